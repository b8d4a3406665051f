"""Fetch Kafka's jars with Maven, once, and build the commands that run them."""

import fcntl
import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

POM = Path(__file__).with_name("pom.xml")
CACHE = Path(__file__).parents[2] / ".cache" / "kafka"

# These favour a quick start and a small footprint over peak throughput.
JVM_OPTIONS = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]


def missing_tools() -> str | None:
    """Why no broker can run here, or None if one can."""
    if shutil.which("java") is None:
        return "Apache Kafka needs Java 17 or later, and `java` is not on the PATH"
    if not _jar_directory().exists() and shutil.which("mvn") is None:
        return "Maven fetches Apache Kafka, and `mvn` is not on the PATH"
    return None


def java_command(main_class: str, *arguments: str, log_level: str = "warn") -> list[str]:
    """The command line that runs one of Kafka's main classes."""
    logging = [
        f"-Dorg.slf4j.simpleLogger.defaultLogLevel={log_level}",
        "-Dorg.slf4j.simpleLogger.showDateTime=true",
    ]
    return ["java", *JVM_OPTIONS, *logging, "-cp", f"{_jars()}/*", main_class, *arguments]


def _jar_directory() -> Path:
    return CACHE / hashlib.sha256(POM.read_bytes()).hexdigest()[:12]


def _jars() -> Path:
    jars = _jar_directory()
    if jars.exists():
        return jars
    CACHE.mkdir(parents=True, exist_ok=True)
    # The directory gets its name only when it is whole, so an interrupted download is never used.
    with POM.open() as lock, tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Maven's own cache is not safe for two downloads at once.
        download = Path(scratch) / "jars"
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={download}"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", str(POM), *goal], check=True)
        if not jars.exists():
            download.rename(jars)
    return jars
