"""A stand-in for a schema registry, with as much of Confluent's API as serializers and readers use."""

import json
import ssl
import threading
import urllib.parse
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self


class StandInRegistry:
    """It gives each schema back as it was registered, and checks no compatibility."""

    def __init__(self, *, authorization: str | None = None, tls: ssl.SSLContext | None = None) -> None:
        self.authorization = authorization
        self.outage: tuple[int, dict[str, Any]] | None = None
        """While it is set, the answer to every request."""
        self.requests: list[str] = []
        self._schemas: list[dict[str, Any]] = []
        self._subjects: dict[str, list[dict[str, Any]]] = {}
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (_Handler,), {"registry": self}))
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def register(self, subject: str, schema: str, **fields: Any) -> dict[str, Any]:
        versions = self._subjects.setdefault(subject, [])
        if known := next((version for version in versions if version["schema"] == schema), None):
            return known
        entry = {"schema": schema, "id": len(self._schemas) + 1, "guid": str(uuid.uuid4()), **fields}
        self._schemas.append(entry)
        versions.append(entry | {"subject": subject, "version": len(versions) + 1})
        return versions[-1]

    def answer(self, path: list[str], posted: dict[str, Any] | None) -> tuple[int, Any]:
        match path:
            case ["subjects", subject, "versions"] | ["subjects", subject] if posted:
                return 200, self.register(subject, **posted)
            case ["schemas", "ids" | "guids" as kind, wanted]:
                found, code = [s for s in self._schemas if str(s[kind[:-1]]) == wanted], 40403
            case ["subjects", subject, "versions", version]:
                found, code = (
                    [s for s in self._subjects.get(subject, []) if str(s["version"]) == version],
                    40402,
                )
            case _:
                found, code = [], 404
        return (200, found[0]) if found else (404, {"error_code": code, "message": "not found"})


class _Handler(BaseHTTPRequestHandler):
    registry: StandInRegistry

    def do_GET(self) -> None:
        self._respond(None)

    def do_POST(self) -> None:
        self._respond(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def log_message(self, *_: Any) -> None:
        pass

    def _respond(self, posted: dict[str, Any] | None) -> None:
        self.registry.requests.append(self.path)
        path = [urllib.parse.unquote(part) for part in self.path.partition("?")[0].split("/")[1:]]
        if self.registry.authorization not in (None, self.headers["Authorization"]):
            status, answer = 401, {"error_code": 401, "message": "Unauthorized"}
        else:
            status, answer = self.registry.outage or self.registry.answer(path, posted)
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
        self.send_header("Content-Length", str(len(body)))
        if 300 <= status < 400:
            self.send_header("Location", f"{self.registry.url}/elsewhere")
        self.end_headers()
        self.wfile.write(body)
