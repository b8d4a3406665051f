"""`--debezium` against the real thing: PostgreSQL, and Debezium in Kafka Connect.

    python -m benchmarks.debezium

A table gets a snapshot, and then inserts, updates, changes of key and deletes. A job on its change events
must end with the very state that `cutstream run` gets from the table as it stands, with and without the
schema wrapper. A table without REPLICA IDENTITY FULL must give dead letters that say so. It needs
PostgreSQL's server programs, besides Java and Maven.
"""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import print_table
from benchmarks.peers import launch
from tools.broker import Cluster, free_port
from tools.plain_client import PlainClient
from tools.rig import Rig, embedded, eventually

COLUMNS = ("--columns", "u=payer,v=payee,w=amount")
TABLES = ("payments", "keys_only")
CONNECTORS = {
    "wrapped": {"value.converter.schemas.enable": "true"},
    "plain": {"value.converter.schemas.enable": "false", "decimal.handling.mode": "string"},
}
ROWS = """INSERT INTO {table} SELECT n, md5((n % 97)::text)::uuid, n % 89 + 1, (n % 997 * 79 + 1) / 100.0
          FROM generate_series({first}, {last}) n"""
CREATE = """CREATE TABLE {table}
            (id int PRIMARY KEY, payer uuid NOT NULL, payee bigint, amount numeric(12, 2) NOT NULL)"""
CHANGES = (
    "UPDATE {table} SET amount = amount + 0.5, payee = payee + 100 WHERE id % 3 = 0",
    "UPDATE {table} SET id = id + 100000 WHERE id % 50 = 0",
    "DELETE FROM {table} WHERE id % 7 = 0",
    ROWS.replace("{first}", "999999").replace("{last}", "999999"),  # It tells when all has arrived.
)

Sql = Callable[[str], str]


@contextlib.contextmanager
def running(command: list[str], log: Path, **options: object) -> Iterator[None]:
    with log.open("wb") as file, subprocess.Popen(command, stdout=file, stderr=file, **options) as process:
        try:
            yield
        except BaseException:
            print(log.read_text()[-3000:])
            raise
        finally:
            process.terminate()


@contextlib.contextmanager
def postgres(port: int) -> Iterator[Sql]:
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs = Path(found).resolve().parent
    with tempfile.TemporaryDirectory() as scratch:
        account = {"cwd": scratch}
        if os.getuid() == 0:  # PostgreSQL does not run as root.
            shutil.chown(scratch, account.setdefault("user", "nobody"))
        data = f"{scratch}/data"
        subprocess.run(
            [programs / "initdb", "-A", "trust", "-U", "app", data],
            check=True,
            stdout=subprocess.DEVNULL,
            **account,
        )
        server = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        client = ["-h", "127.0.0.1", "-p", str(port), "-U", "app", "-d", "postgres"]
        with running([*server, "-c", "wal_level=logical"], Path(scratch, "log"), **account):
            eventually(lambda: not subprocess.run([programs / "pg_isready", "-q", *client]).returncode)
            yield lambda sql: subprocess.check_output([programs / "psql", *client, "-Atc", sql], text=True)


def connect(address: str, port: int, directory: Path) -> contextlib.AbstractContextManager[None]:
    converter = "org.apache.kafka.connect.json.JsonConverter"
    files = {
        "worker": {
            "bootstrap.servers": address,
            "listeners": f"http://127.0.0.1:{free_port()}",
            "key.converter": converter,
            "value.converter": converter,
            "offset.storage.file.filename": directory / "offsets",
            "plugin.discovery": "service_load",
        }
    }
    for name, settings in CONNECTORS.items():
        files[name] = settings | {
            "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
            "database.hostname": "127.0.0.1",
            "database.port": port,
            "database.user": "app",
            "database.dbname": "postgres",
            "plugin.name": "pgoutput",
            "value.converter": converter,
            "topic.creation.default.partitions": 3,
            "topic.creation.default.replication.factor": 1,
            **dict.fromkeys(("name", "topic.prefix", "slot.name", "publication.name"), name),
        }
    paths = [directory / f"{name}.properties" for name in files]
    for path, settings in zip(paths, files.values(), strict=True):
        path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    command = launch.java("org.apache.kafka.connect.cli.ConnectStandalone", "connect")
    return running([*command, *map(str, paths)], directory / "connect.log")


def messages(kafka: PlainClient, topic: str) -> list[bytes | None]:
    known = topic in kafka.topics()
    return [record.value for partition in range(3 * known) for record in kafka.read(topic, partition)]


def capture(address: str, directory: Path) -> Path:
    """Fill the topics, and give the table as it stands at the end."""
    kafka, port = PlainClient(address), free_port()
    topics = [f"{name}.public.{table}" for name in CONNECTORS for table in TABLES]
    with postgres(port) as sql:
        for table in TABLES:
            sql(CREATE.format(table=table))
            sql(ROWS.format(table=table, first=1, last=1000))
        sql("ALTER TABLE payments REPLICA IDENTITY FULL")
        with connect(address, port, directory):
            eventually(lambda: all(len(messages(kafka, topic)) == 1000 for topic in topics), 600, pause=10)
            for table in TABLES:
                for change in (ROWS, *CHANGES):
                    sql(change.format(table=table, first=1001, last=2000))
            last = b'"id":999999'
            eventually(
                lambda: all(any(last in (m or b"") for m in messages(kafka, t)) for t in topics), pause=5
            )
        (directory / "table.csv").write_text(sql("COPY payments TO STDOUT CSV HEADER"))
    return directory / "table.csv"


def rows() -> Iterator[tuple[object, ...]]:
    with tempfile.TemporaryDirectory() as scratch, Cluster(Path(scratch), [free_port()]) as cluster:
        kafka = PlainClient(cluster.address)
        expected = embedded("dicut", capture(cluster.address, Path(scratch)), "--deletes", *COLUMNS)
        for name, table in (("wrapped", "payments"), ("plain", "payments"), ("plain", "keys_only")):
            with Rig(cluster.address, Path(scratch), 0.5) as job:
                topic = f"{name}.public.{table}"
                job.run("deploy", "dicut", "--topic", topic, "--debezium", *COLUMNS)
                job.worker()
                result = job.result()
                reasons = [
                    json.loads(letter.value)["reason"] for letter in kafka.read(job.topic("dead-letters"))
                ]
            same = result["state_digest"] == expected["state_digest"]
            named = sum("REPLICA IDENTITY FULL" in reason for reason in reasons)
            yield topic, len(messages(kafka, topic)), result["events"], same, len(reasons), named
            assert (same and not reasons) if table == "payments" else named == len(reasons) > 0, set(reasons)


if __name__ == "__main__":
    print_table(
        ("topic", "messages", "events", "the table's state", "dead letters", "naming the cure"), rows()
    )
