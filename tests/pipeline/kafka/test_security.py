from pathlib import Path

import pytest

from tests.pipeline.kafka.locks import KEY_PASSWORD, PASSWORD, USER, Locks
from tools.edges import write_edges
from tools.plain_client import PlainClient
from tools.rig import Rig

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
