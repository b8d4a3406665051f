"""From TLS properties to a context. A store is PEM or PKCS #12, as its content shows."""

import contextlib
import os
import secrets
import ssl
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cutstream.pipeline.base.errors import UserError

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.serialization.pkcs12 import PKCS12KeyAndCertificates

PROPERTIES = (
    "ssl.ca.location",
    "ssl.certificate.location",
    "ssl.key.location",
    "ssl.key.password",
    *(f"ssl.{store}store.{name}" for store in ("trust", "key") for name in ("location", "type", "password")),
    "ssl.endpoint.identification.algorithm",
)
_DER = b"\x30"
_JKS = (b"\xfe\xed\xfe\xed", b"\xce\xce\xce\xce")
_CONVERT = "must be PEM or PKCS12; docs/kafka-security.md shows how to convert a store"


def tls_context(properties: Mapping[str, str]) -> ssl.SSLContext:
    for name in ("ssl.truststore.type", "ssl.keystore.type"):
        if properties.get(name, "PEM").strip().upper() not in ("PEM", "PKCS12"):
            raise UserError(f"{name} {_CONVERT}")
    authority = properties.get("ssl.ca.location") or properties.get("ssl.truststore.location")
    context = trusting(authority, properties.get("ssl.truststore.password"))
    if certificate := properties.get("ssl.certificate.location") or properties.get("ssl.keystore.location"):
        key_password = properties.get("ssl.key.password")
        if store := _pkcs12(certificate, properties.get("ssl.keystore.password", key_password), "keystore"):
            _identify_by_store(context, store, certificate)
        else:
            _identify(context, certificate, properties.get("ssl.key.location"), key_password)
    algorithm = properties.get("ssl.endpoint.identification.algorithm", "https")
    context.check_hostname = algorithm.strip().lower() not in ("", "none")
    return context


def trusting(path: str | None, password: str | None = None) -> ssl.SSLContext:
    """A context that trusts the certificates in this file, or else the system's."""
    if path and (store := _pkcs12(path, password, "truststore")):
        if not (certificates := _certificates(store)):
            raise UserError(f"{path} holds no certificate")
        return ssl.create_default_context(cadata=certificates.decode())
    try:
        return ssl.create_default_context(cafile=path)
    except OSError as error:
        raise UserError(f"cannot read PEM certificates from {path}: {error.strerror}") from error


def _identify(context: ssl.SSLContext, certificate: str, key: str | None, password: str | None) -> None:
    try:
        # Given no password at all, OpenSSL would ask for one on the terminal.
        context.load_cert_chain(certificate, key, password or "")
    except OSError as error:
        raise UserError(
            f"cannot load the PEM certificate {certificate} with the key in {key or certificate}; "
            f"check both files and ssl.key.password ({error.strerror})"
        ) from error


def _identify_by_store(context: ssl.SSLContext, store: "PKCS12KeyAndCertificates", path: str) -> None:
    from cryptography.hazmat.primitives import serialization

    if store.key is None or store.cert is None:
        raise UserError(f"{path} holds no key with its certificate")
    password = secrets.token_hex().encode()
    encryption = serialization.BestAvailableEncryption(password)
    key = store.key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
    with _as_file(key + _certificates(store)) as name:
        context.load_cert_chain(name, password=password)


def _pkcs12(path: str, password: str | None, role: str) -> "PKCS12KeyAndCertificates | None":
    """None for a file that is no such store."""
    try:
        data = Path(path).read_bytes()
    except OSError:
        return None  # Reading it as PEM will say why.
    if data.startswith(_JKS):
        raise UserError(f"{path} {_CONVERT}")
    if not data.startswith(_DER) or b"-----BEGIN" in data:
        return None
    from cryptography.hazmat.primitives.serialization.pkcs12 import load_pkcs12

    try:
        return load_pkcs12(data, password.encode() if password else None)
    except ValueError as error:
        raise UserError(f"cannot open {path} as PKCS12; check the file and ssl.{role}.password") from error


def _certificates(store: "PKCS12KeyAndCertificates") -> bytes:
    from cryptography.hazmat.primitives.serialization import Encoding

    held = filter(None, [store.cert, *store.additional_certs])
    return b"".join(each.certificate.public_bytes(Encoding.PEM) for each in held)


@contextlib.contextmanager
def _as_file(data: bytes) -> Iterator[str]:
    """Python's `ssl` reads keys only from files. Disks may be read-only, so prefer one in memory."""
    if hasattr(os, "memfd_create"):
        with os.fdopen(os.memfd_create("key"), "wb", buffering=0) as file:
            file.write(data)
            yield f"/proc/self/fd/{file.fileno()}"
    else:
        with tempfile.TemporaryDirectory() as directory:
            (path := Path(directory, "key.pem")).write_bytes(data)
            yield str(path)
