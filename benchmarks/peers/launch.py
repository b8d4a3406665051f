"""The peers' command lines. What they need is built or installed at first use, outside git."""

import functools
import subprocess
import sys
from pathlib import Path

_HERE = Path(__file__).parent
_QUIX = _HERE.parents[1] / ".cache" / "quix"
_QUIX_REQUIREMENT = "quixstreams>=3.23,<4"

# The parallel collector has the best throughput, and Arrow needs to reach into java.nio.
_JVM_OPTIONS = [
    "-Xms1g",
    "-XX:+UseParallelGC",
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
]


def python(script: str) -> list[str]:
    return [sys.executable, str(_HERE / f"{script}.py")]


def quix() -> list[str]:
    """It pins its dependencies tightly, so it has an environment of its own."""
    interpreter = _QUIX / "bin" / "python"
    if not any(_QUIX.glob("lib/*/site-packages/quixstreams")):
        subprocess.run([sys.executable, "-m", "venv", _QUIX], check=True)
        subprocess.run([interpreter, "-m", "pip", "install", "--quiet", _QUIX_REQUIREMENT], check=True)
    return [str(interpreter), str(_HERE / "quix_app.py")]


def java(main_class: str, project: str = "java") -> list[str]:
    return ["java", *_JVM_OPTIONS, "-cp", _class_path(_HERE / project), main_class]


@functools.cache
def _class_path(project: Path) -> str:
    target = project / "target"
    stamp = target / "built"
    sources = [project / "pom.xml", *project.glob("src/*.java")]
    if not stamp.exists() or any(source.stat().st_mtime > stamp.stat().st_mtime for source in sources):
        goals = ["compile", "dependency:copy-dependencies"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", *goals], cwd=project, check=True, stdout=sys.stderr)
        stamp.touch()
    return f"{target / 'classes'}:{target / 'dependency'}/*"
