"""An OAuth token endpoint on 127.0.0.1, whose tokens last a few seconds."""

import base64
import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote

from tests.pipeline.kafka.locks import USER

CLIENT, SECRET = "cutstream", "s3cret:with+signs/"
LIFE_SECONDS = 8


class TokenServer(ThreadingHTTPServer):
    def __init__(self, locks):
        super().__init__(("127.0.0.1", 0), _Handler)
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        locks.issue("127.0.0.1").configure_cert(context)
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"https://127.0.0.1:{self.server_port}/token"
        self.down, self.refused, self.last_expiry = False, 0, 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def all_expired(self):
        return time.time() > self.last_expiry


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        account = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        if self.server.down:
            self.server.refused += 1
            self._answer(503, {})
        elif list(map(unquote, account.split(":"))) != [CLIENT, SECRET]:
            self._answer(401, {"error": "invalid_client", "error_description": unquote(account)})
        elif form["grant_type"] == "client_credentials":
            self.server.last_expiry = expiry = time.time() + LIFE_SECONDS
            parts = [{"alg": "none"}, {"sub": USER, "scope": form["scope"], "exp": expiry}]
            token = b"".join(
                base64.urlsafe_b64encode(json.dumps(p).encode()).rstrip(b"=") + b"." for p in parts
            )
            self._answer(200, {"access_token": token.decode(), "expires_in": LIFE_SECONDS})

    def _answer(self, status, fields):
        body = json.dumps(fields).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
