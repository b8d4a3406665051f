import base64
import os
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.connection import Connection

SASL = "security.protocol=SASL_PLAINTEXT\nsasl.username=ann\n"
OAUTH = (
    SASL
    + 'sasl.mechanism=OAUTHBEARER\nsasl.jaas.config=M clientId="a" clientSecret="s3cret";\nsasl.oauthbearer.'
)


def configured(directory: Path, text: str, address: str | None = None, **environment: str) -> Connection:
    file = directory / "client.properties"
    file.write_text(text)
    return Connection.configure(address, file, environment)


def test_the_flag_beats_the_environment_which_beats_the_file(tmp_path: Path) -> None:
    text = "bootstrap.servers=127.0.0.1:1\nlinger.ms=5"
    environment = {"CUTSTREAM_KAFKA_BOOTSTRAP_SERVERS": "127.0.0.1:2, [::1]:2"}

    assert configured(tmp_path, text).address == "127.0.0.1:1"
    assert configured(tmp_path, text, **environment).address == "127.0.0.1:2,[::1]:2"
    assert configured(tmp_path, text, "127.0.0.1:3", **environment).address == "127.0.0.1:3"


def test_a_jaas_password_may_hold_quotes_and_is_never_shown(tmp_path: Path) -> None:
    connection = configured(tmp_path, SASL + r'sasl.jaas.config=Module required password="s3 \\"cret;";')

    assert connection.security["sasl_plain_password"] == 's3 "cret;'
    assert "cret" not in repr(connection)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sasl.password=s3cret", "need a security.protocol"),
        ("security.protocol=TLS", "no security.protocol 'TLS'"),
        (SASL, "SASL needs sasl.username and sasl.password"),
        (SASL + "sasl.mechanism=GSSAPI", "no sasl.mechanism 'GSSAPI'"),
        (SASL + r"sasl.password=s3cret\uXY", "is not a properties file"),
        (SASL + "sasl.pasword=s3cret", "'sasl.pasword' is not supported"),
        ("security.protocol=SSL\nssl.truststore.type=JKS", "must be PEM"),
        ("security.protocol=SSL\nssl.ca.location=missing.pem", "cannot read PEM certificates"),
        (SASL + "sasl.mechanism=OAUTHBEARER", "OAUTHBEARER needs sasl.oauthbearer.token.endpoint.url"),
        (OAUTH + "token.endpoint.url=https://ann:s3cret@127.0.0.1/token", "without a user or password"),
        (OAUTH + "token.endpoint.url=file:///token", "must be an http"),
        (OAUTH + "method=default", "'sasl.oauthbearer.method' is not supported"),
        (SASL + "sasl.mechanism=AWS_MSK_IAM", "needs aws.region"),
        ("session.timeout.ms=soon", "must be a whole number"),
        ("bootstrap.servers=kafka://ann:s3cret@127.0.0.1:9092", "takes HOST:PORT"),
        ("bootstrap.servers=127.0.0.1:99999", "takes HOST:PORT"),
    ],
)
def test_mistakes_are_named_without_the_secret(tmp_path: Path, text: str, complaint: str) -> None:
    with pytest.raises(UserError, match=complaint) as raised:
        configured(tmp_path, text)
    assert "s3cret" not in str(raised.value)


async def test_an_msk_token_is_a_request_signed_for_the_brokers_region(tmp_path, monkeypatch):
    """Signing needs no network. With made-up keys and no files, AWS's library looks nowhere else."""
    pytest.importorskip("aws_msk_iam_sasl_signer")
    for name in [name for name in os.environ if name.startswith(("AWS_", "BOTO_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "ACCESS_KEY_ID": "MADEUPKEY",
        "SECRET_ACCESS_KEY": "made-up-secret",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": str(tmp_path / "absent"),
        "SHARED_CREDENTIALS_FILE": str(tmp_path / "absent"),
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    text = "security.protocol=SASL_SSL\nsasl.mechanism=AWS_MSK_IAM"
    security = configured(
        tmp_path, text, "b-1.made-up.c2.kafka.eu-west-3.amazonaws.com.invalid:9098"
    ).security

    token = await security["sasl_oauth_token_provider"].token()

    query = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "==").decode()).query)
    key, _, region, service, _ = query["X-Amz-Credential"][0].split("/")
    assert (key, region, service) == ("MADEUPKEY", "eu-west-3", "kafka-cluster")
    assert (security["sasl_mechanism"], query["Action"]) == ("OAUTHBEARER", ["kafka-cluster:Connect"])
