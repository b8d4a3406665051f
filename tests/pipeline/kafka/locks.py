"""Certificates and accounts for the test broker's secured listeners."""

from pathlib import Path

import trustme
from cryptography.hazmat.primitives import serialization

from tools.broker import free_port

USER = "alice"
PASSWORD = "correct-horse-battery"
KEY_PASSWORD = "open-sesame-key"
GUEST = "bob"
"""Has the same password under PLAIN, and no permission until a test grants it."""
SCOPE = "kafka"

_MODULES = "org.apache.kafka.common.security"
_SCRAMS = ("SCRAM-SHA-256", "SCRAM-SHA-512")


class Locks:
    """The SSL listener demands a client certificate, and the two SASL listeners a password or a token."""

    def __init__(self, directory: Path) -> None:
        self.ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
        authority = trustme.CA()
        self.authority = directory / "authority.pem"
        authority.cert_pem.write_to_path(self.authority)
        self.issue = authority.issue_cert
        self.client = _keystore(directory / "client.pem", authority.issue_cert(USER), KEY_PASSWORD)
        self.format_options = [f"--add-scram={name}=[name={USER},password={PASSWORD}]" for name in _SCRAMS]
        self.broker_config = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": _keystore(directory / "broker.pem", authority.issue_cert("127.0.0.1")),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.authority,
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": ",".join(["PLAIN", "OAUTHBEARER", *_SCRAMS]),
            # So that a connection ends with its token.
            "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{USER}",
            "ssl.principal.mapping.rules": f"RULE:^.*$/{USER}/",
        }
        logins = {
            "plain": f"{_MODULES}.plain.PlainLoginModule required "
            f'user_{USER}="{PASSWORD}" user_{GUEST}="{PASSWORD}";',
            # Kafka's validator for tests checks a token's times and scope, and wants no signature.
            "oauthbearer": f"{_MODULES}.oauthbearer.OAuthBearerLoginModule required "
            f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{SCOPE}";',
            **{name.lower(): f"{_MODULES}.scram.ScramLoginModule required;" for name in _SCRAMS},
        }
        for listener in ("sasl_ssl", "sasl_plaintext"):
            for mechanism, login in logins.items():
                self.broker_config[f"listener.name.{listener}.{mechanism}.sasl.jaas.config"] = login

    def address(self, protocol: str) -> str:
        return f"127.0.0.1:{self.ports[protocol]}"


def _keystore(path: Path, leaf: trustme.LeafCert, password: str = "") -> Path:
    """A key and its certificate in one file. Kafka reads keys in PKCS #8 only."""
    key = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None)
    lock = (
        serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    )
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    path.write_bytes(pem + leaf.cert_chain_pems[0].bytes())
    return path
