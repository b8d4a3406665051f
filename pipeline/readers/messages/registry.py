"""A client of the Confluent schema registry's API, as far as reading schemas goes."""

import base64
import http.client
import ssl
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import orjson

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.readers.messages.values import SchemaError

_TIMEOUT_SECONDS = 5
_MAX_ANSWER_BYTES = 16 << 20
_MAX_REFERENCES = 1000
_NO_SUBJECT, _NO_VERSION, _NO_SCHEMA = 40401, 40402, 40403

SchemaId = int | uuid.UUID


class RegistryUnavailableError(UserError):
    """The registry has not said whether it knows a schema. The messages must wait, and are not at fault."""


@dataclass(frozen=True)
class Registered:
    format: str
    """AVRO, PROTOBUF or JSON."""
    texts: dict[str, str]
    """The schemas that it refers to by their names, each after those that it needs, and last itself."""


def checked_registry_url(url: str) -> str:
    try:
        parts = urllib.parse.urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    # Not quoted back, since people paste URLs that hold a password.
    if not valid or parts.query or parts.fragment or not all("!" <= letter <= "~" for letter in url):
        raise UserError("--schema-registry takes a URL like https://HOST:PORT")
    if "@" in parts.netloc:
        raise UserError("a registry's URL is stored with the job; give the password as basic.auth.user.info")
    return url.rstrip("/")


def authorization(properties: Mapping[str, str]) -> dict[str, str]:
    """The request headers for `basic.auth.user.info` or `bearer.auth.token`."""
    user, token = properties.get("basic.auth.user.info"), properties.get("bearer.auth.token")
    if user and token:
        raise UserError("a schema registry takes basic.auth.user.info or bearer.auth.token, not both")
    if user and ":" not in user:
        raise UserError("basic.auth.user.info must be USER:PASSWORD")
    if token and not all("!" <= letter <= "~" for letter in token.strip()):
        raise UserError("bearer.auth.token must be printable ASCII without spaces")
    if user:
        return {"Authorization": f"Basic {base64.b64encode(user.encode()).decode()}"}
    return {"Authorization": f"Bearer {token.strip()}"} if token else {}


class Registry:
    def __init__(
        self, url: str, headers: Mapping[str, str] | None = None, tls: ssl.SSLContext | None = None
    ) -> None:
        self.url = checked_registry_url(url)
        self._headers = {
            "Accept": "application/vnd.schemaregistry.v1+json, application/json",
            **(headers or {}),
        }
        self._opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=tls), _NoRedirects)

    def fetch(self, schema_id: SchemaId) -> Registered:
        """Raises SchemaError only if the registry itself says that it has no such schema."""
        path = f"schemas/{'ids' if isinstance(schema_id, int) else 'guids'}/{schema_id}"
        answer = self._get(path)
        format_ = _format_of(answer)
        query = {"format": "serialized"} if format_ == "PROTOBUF" else {}
        answer = self._get(path, **query) if query else answer
        texts: dict[str, str] = {}
        if format_ != "JSON":  # JSON describes itself.
            self._add_references(answer, query, texts, set())
        return Registered(format_, texts | {f"schema-{schema_id}": answer["schema"]})

    def _add_references(
        self, answer: dict[str, Any], query: dict[str, str], texts: dict[str, str], seen: set[str]
    ) -> None:
        for reference in answer.get("references") or ():
            try:
                name, subject, version = (str(reference[key]) for key in ("name", "subject", "version"))
            except (KeyError, TypeError):
                raise self._unavailable("its answer has a malformed reference") from None
            if len(seen) == _MAX_REFERENCES:
                raise SchemaError(f"made of over {_MAX_REFERENCES} others")
            if name not in seen:
                seen.add(name)
                subject, version = (urllib.parse.quote(part, safe="") for part in (subject, version))
                other = self._get(f"subjects/{subject}/versions/{version}", deleted="true", **query)
                self._add_references(other, query, texts, seen)
                texts[name] = other["schema"]

    def _get(self, path: str, **query: str) -> dict[str, Any]:
        url = f"{self.url}/{path}" + (f"?{urllib.parse.urlencode(query)}" if query else "")
        try:
            try:
                response = self._opener.open(
                    urllib.request.Request(url, None, self._headers), None, _TIMEOUT_SECONDS
                )
            except urllib.error.HTTPError as error:
                response = error
            with response:
                status, answer = response.status, _document(response.read(_MAX_ANSWER_BYTES))
        except (OSError, http.client.HTTPException) as error:
            raise self._unavailable(str(getattr(error, "reason", error))) from error
        if status == 200 and isinstance(answer.get("schema"), str):
            return answer
        # A bare 404 may come from a proxy or a wrong path, and would reject every message.
        if status == 404 and answer.get("error_code") in (_NO_SUBJECT, _NO_VERSION, _NO_SCHEMA):
            raise SchemaError(
                "not in the registry" if path.startswith("schemas/") else f"missing its part {path}"
            )
        hint = "; check basic.auth.user.info or bearer.auth.token" if status in (401, 403) else ""
        raise self._unavailable(f"it answers {path} with HTTP {status} and no schema{hint}")

    def _unavailable(self, cause: str) -> RegistryUnavailableError:
        return RegistryUnavailableError(f"cannot read the schema registry at {self.url}: {cause}")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would take the credentials elsewhere."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _document(body: bytes) -> dict[str, Any]:
    try:
        answer = orjson.loads(body)
    except orjson.JSONDecodeError:
        return {}
    return answer if isinstance(answer, dict) else {}


def _format_of(answer: dict[str, Any]) -> str:
    format_ = answer.get("schemaType") or "AVRO"
    if format_ not in ("AVRO", "PROTOBUF", "JSON"):
        raise SchemaError(f"of the unknown type {quoted(str(format_))}")
    return format_
