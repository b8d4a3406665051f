import subprocess
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from tests.pipeline.kafka.locks import KEY_PASSWORD, PASSWORD, SCOPE, USER, Locks
from tests.pipeline.kafka.token_server import CLIENT, SECRET, TokenServer
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Rig, eventually

pytestmark = pytest.mark.kafka


def connect(job: Rig, locks: Locks, directory: Path, protocol: str, *lines: str) -> tuple[str, Path]:
    """Point the job at a secured listener, and return the flag that gives its properties."""
    job.address = locks.address(protocol)
    file = directory / "client.properties"
    text = "\n".join([f"security.protocol={protocol}", *lines])
    file.write_text(text.format(ca=locks.authority, client=locks.client))
    return "--kafka-config", file


TRUST = "ssl.ca.location={ca}"
LOGIN = (f"sasl.username={USER}", f"sasl.password={PASSWORD}")
JAAS = f'sasl.jaas.config=some.LoginModule required \\\n  username="{USER}" password="{PASSWORD}";'


@pytest.mark.parametrize(
    "properties",
    [
        ("SSL", TRUST, "ssl.certificate.location={client}", f"ssl.key.password={KEY_PASSWORD}"),
        ("SASL_PLAINTEXT", "sasl.mechanism=PLAIN", *LOGIN),
        ("SASL_PLAINTEXT", "sasl.mechanism=SCRAM-SHA-256", *LOGIN),
        ("SASL_SSL", "sasl.mechanism=PLAIN", JAAS, "ssl.truststore.type=PEM", "ssl.truststore.location={ca}"),
    ],
    ids=["mutual TLS", "PLAIN", "SCRAM-SHA-256", "Java spelling"],
)
def test_logging_in(job: Rig, locks: Locks, tmp_path: Path, properties: tuple[str, ...]) -> None:
    config = connect(job, locks, tmp_path, *properties)

    job.run("deploy", "dicut", "--partitions", 1, *config)
    job.run("feed", write_edges(tmp_path / "edges.csv", 10), *config)

    assert job.run("status", "--json", *config).json()["lag"]["router"] > 0


def test_a_whole_job_set_up_from_the_environment_leaks_no_secret(
    job: Rig, kafka: PlainClient, locks: Locks, edges: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    job.address = locks.address("SASL_SSL")
    for name, value in {
        "SECURITY_PROTOCOL": "SASL_SSL",
        "SSL_CA_LOCATION": str(locks.authority),
        "SASL_MECHANISM": "SCRAM-SHA-512",
        "SASL_USERNAME": USER,
        "SASL_PASSWORD": PASSWORD,
    }.items():
        monkeypatch.setenv(f"CUTSTREAM_KAFKA_{name}", value)

    commands = [job.run("deploy", "dicut", "--partitions", 1, "--memory", "256KiB"), job.run("feed", edges)]
    worker = job.worker()
    assert job.result()["events"] > 0
    commands += [job.run("result", "--json"), job.run("status", "--json")]
    worker.terminate()

    assert PASSWORD not in worker.output + "".join(command.out + command.err for command in commands)
    stored = [record for topic in kafka.topics() if job.name in topic for record in kafka.read(topic)]
    assert stored
    assert not [record for record in stored if PASSWORD.encode() in (record.value or b"")]


@pytest.mark.parametrize(
    ("properties", "complaint"),
    [
        (("SSL", TRUST), "client certificate"),
        (("SASL_SSL", *LOGIN), "its certificate is not trusted"),
        (("SASL_SSL", TRUST, LOGIN[0], f"sasl.password={PASSWORD}-not"), "Authentication failed"),
        (
            ("SSL", TRUST, "ssl.certificate.location={client}", f"ssl.key.password={PASSWORD}"),
            "ssl.key.password",
        ),
    ],
)
def test_a_refused_login_is_one_line_without_the_secret(
    job: Rig, locks: Locks, tmp_path: Path, properties: tuple[str, ...], complaint: str
) -> None:
    refused = job.attempt("status", *connect(job, locks, tmp_path, *properties))

    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert complaint in refused.err
    assert PASSWORD not in refused.err


def test_logging_in_with_pkcs12_stores(job, locks, tmp_path):
    trusted, own = tmp_path / "truststore.p12", tmp_path / "keystore.p12"
    store = ["-keystore", trusted, "-storetype", "PKCS12", "-storepass", PASSWORD]
    subprocess.run(["keytool", "-importcert", "-noprompt", "-file", locks.authority, *store], check=True)
    key = serialization.load_pem_private_key(locks.client.read_bytes(), KEY_PASSWORD.encode())
    certificate = x509.load_pem_x509_certificate(locks.client.read_bytes())
    lock = serialization.BestAvailableEncryption(KEY_PASSWORD.encode())
    own.write_bytes(pkcs12.serialize_key_and_certificates(b"client", key, certificate, None, lock))
    lines = [f"ssl.truststore.location={trusted}", f"ssl.truststore.password={PASSWORD}"]
    lines += [f"ssl.keystore.location={own}", "ssl.keystore.type=PKCS12"]

    job.run(
        "deploy", "dicut", *connect(job, locks, tmp_path, "SSL", *lines, f"ssl.key.password={KEY_PASSWORD}")
    )

    refused = job.attempt("status", *connect(job, locks, tmp_path, "SSL", *lines, "ssl.keystore.password=no"))
    assert f"cannot open {own} as PKCS12; check the file and ssl.keystore.password" in refused.err


@pytest.fixture
def tokens(locks):
    with TokenServer(locks) as server:
        yield server


def oauth(tokens, secret=SECRET, scope=SCOPE, trust="https.ca.location={ca}"):
    settings = {
        "token.endpoint.url": tokens.url,
        "client.id": CLIENT,
        "client.secret": secret,
        "scope": scope,
    }
    lines = [f"sasl.oauthbearer.{name}={value}" for name, value in settings.items()]
    return "SASL_SSL", TRUST, trust, "sasl.mechanism=OAUTHBEARER", "sasl.oauthbearer.method=oidc", *lines


def test_a_worker_outlives_its_tokens_and_an_outage_of_their_server(job, kafka, locks, tokens, tmp_path):
    job.run("deploy", "dicut", "--partitions", 1, "--memory", "64KiB")
    plain, config = job.address, connect(job, locks, tmp_path, *oauth(tokens))
    worker = job.start("worker", "--snapshot-interval", 0.3, *config)
    job.address = plain
    kafka.send(job.topic("input"), edge_messages(10))
    assert job.result()["events"] == 10

    tokens.down = True
    eventually(lambda: tokens.refused and tokens.all_expired)
    kafka.send(job.topic("input"), edge_messages(10, first=10))
    tokens.down = False

    assert job.result()["events"] == 20
    assert worker.running and SECRET not in worker.output


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        ({"secret": f"{SECRET}-not"}, "status 401 'invalid_client'"),
        ({"scope": "other"}, "whether it accepts the token"),
        ({"trust": ""}, "check https.ca.location"),
    ],
)
def test_a_refused_token_is_one_line_without_the_secret(job, locks, tokens, tmp_path, mistake, complaint):
    refused = job.attempt("status", *connect(job, locks, tmp_path, *oauth(tokens, **mistake)))

    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert complaint in refused.err and SECRET not in refused.err
