"""Where Kafka is and how to log in. None of this is ever stored with a job, or logged."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import javaproperties

from cutstream.pipeline.base.errors import UserError, quoted, unknown
from cutstream.pipeline.kafka.client import sasl, tls

DEFAULT_ADDRESS = "127.0.0.1:9092"
ENVIRONMENT_PREFIX = "CUTSTREAM_KAFKA_"

_REGISTRY = "schema.registry."
_REGISTRY_LOGINS = ("basic.auth.user.info", "bearer.auth.token")
_REGISTRY_PROPERTIES = (*(_REGISTRY + name for name in ("url", *tls.PROPERTIES)), *_REGISTRY_LOGINS)
_ALIASES = {**sasl.ALIASES, **{_REGISTRY + name: name for name in _REGISTRY_LOGINS}}

PROPERTIES = (
    "bootstrap.servers",
    "session.timeout.ms",
    "security.protocol",
    *sasl.PROPERTIES,
    *tls.PROPERTIES,
    *_REGISTRY_PROPERTIES,
)
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_SERVER = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})")

Properties = Mapping[str, str]


@dataclass(frozen=True)
class Connection:
    address: str = DEFAULT_ADDRESS
    session_timeout_ms: int = 10_000
    """How long a silent worker keeps its partitions."""
    security: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Keyword arguments for aiokafka's clients."""
    registry: Properties = field(default_factory=dict, repr=False)
    """The schema registry's properties, without `schema.registry.` before them."""

    @classmethod
    def configure(
        cls, address: str | None = None, file: Path | None = None, environment: Properties = os.environ
    ) -> Self:
        """Combine a client properties file, the environment and `--kafka`, of which later ones win."""
        properties = _read(file) if file else {}
        for name in PROPERTIES:
            variable = ENVIRONMENT_PREFIX + name.upper().replace(".", "_")
            if variable in environment:
                properties[name] = environment[variable]
        timeout = properties.get("session.timeout.ms", str(cls.session_timeout_ms))
        if not re.fullmatch("[1-9][0-9]{2,6}", timeout):
            raise UserError("session.timeout.ms must be a whole number from 100 to 9999999")
        address = _checked_address(address or properties.get("bootstrap.servers", DEFAULT_ADDRESS))
        registry = {n.removeprefix(_REGISTRY): properties[n] for n in _REGISTRY_PROPERTIES if n in properties}
        return cls(address, int(timeout), _security(properties, address), registry)


def _read(file: Path) -> dict[str, str]:
    try:
        stored = javaproperties.loads(file.read_text(encoding="utf-8"))
    except OSError as error:
        raise UserError(f"cannot read {file}: {error.strerror}") from error
    except ValueError:
        # The parser's message would quote the text, which may be a password.
        raise UserError(f"{file} is not a properties file in UTF-8") from None
    properties = {_ALIASES.get(name, name): value for name, value in stored.items()}
    for name, value in properties.items():
        if name in sasl.IMPLIED and value.strip().lower().endswith(sasl.IMPLIED[name].lower()):
            continue
        # Other clients' tuning can be ignored. A security setting that had no effect would mislead.
        if name.startswith(("security.", "sasl.", "ssl.", _REGISTRY + "ssl.")) and name not in PROPERTIES:
            raise UserError(f"{file}: {quoted(name)} is not supported; see docs/kafka-security.md")
    return properties


def _checked_address(address: str) -> str:
    servers = [server.strip() for server in address.split(",")]
    for server in servers:
        match = _SERVER.fullmatch(server)
        if not match or not 0 < int(match[1]) < 65536:
            # Not quoted back, since people paste URLs that hold a password.
            raise UserError("--kafka takes HOST:PORT, or several of them joined by commas")
    return ",".join(servers)


def _security(properties: Properties, address: str) -> dict[str, Any]:
    protocol = properties.get("security.protocol", "PLAINTEXT").strip().upper()
    if protocol not in _PROTOCOLS:
        raise unknown("security.protocol", protocol, _PROTOCOLS)
    if "security.protocol" not in properties and any(n.startswith(("sasl.", "ssl.")) for n in properties):
        raise UserError(f"SASL and TLS settings need a security.protocol: {', '.join(_PROTOCOLS[1:])}")
    options: dict[str, Any] = {"security_protocol": protocol}
    if protocol.endswith("SSL"):
        options["ssl_context"] = tls.tls_context(properties)
    if protocol.startswith("SASL"):
        options |= sasl.sasl_options(properties, address)
    return options
