"""Writing files, so that a mistake or a failure loses nothing."""

import contextlib
import io
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from cutstream.pipeline.base.errors import UserError

STANDARD = Path("-")
"""Standard input among the inputs, and standard output among the outputs."""

Destination = str | os.PathLike[str] | IO[bytes]


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace another file in use."""
    in_use = {_identity(path) for path in map(Path, inputs)}
    paths = list(filter(None, outputs))
    if paths.count(STANDARD) > 1:
        raise UserError("only one output can be -, which is standard output")
    for path in paths:
        if path == STANDARD or _is_device(path):
            continue
        folder = path.resolve().parent
        if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            cause = "it is a folder" if path.is_dir() else "its folder is missing or read-only"
            raise UserError(f"{path}: cannot be written: {cause}")
        if _identity(path) in in_use:
            raise UserError(f"{path}: is also an input or another output, and would be overwritten")
        if not in_use.isdisjoint(map(_identity, path.resolve().parents)):
            raise UserError(f"{path}: is inside a folder that is read as input; write it elsewhere")
        in_use.add(_identity(path))


@contextlib.contextmanager
def replacing(path: Path, mode: str) -> Iterator[IO[Any]]:
    """Write a file whole or not at all: a failure leaves the old one as it was. It keeps its permissions."""
    if path == STANDARD:
        yield from _standard_output(mode)
        return
    direct = _is_device(path)
    target = path.resolve()
    draft = path if direct else target.with_name(f".{target.name}.{os.getpid()}.part")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        with draft.open(mode, **text) as file:
            if not direct and target.exists():
                shutil.copymode(target, draft)  # Before any content, which may be private.
            yield file
        if not direct:
            draft.replace(target)
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        if not direct:
            draft.unlink(missing_ok=True)


def write_bytes(destination: Destination, data: bytes) -> None:
    if not isinstance(destination, str | os.PathLike):
        destination.write(data)
        return
    with replacing(Path(destination), "wb") as file:
        file.write(data)


def _standard_output(mode: str) -> Iterator[IO[Any]]:
    sys.stdout.flush()
    if "b" not in mode:
        yield sys.stdout
    elif hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
    else:  # A notebook's output, or one that is being captured, takes only text.
        yield (written := io.BytesIO())
        sys.stdout.write(written.getvalue().decode(errors="replace"))
    sys.stdout.flush()


def _identity(path: Path) -> object:
    """Equal for all the names of one file, and for standard input if that is the file."""
    try:
        found = os.fstat(sys.stdin.fileno()) if path == STANDARD else path.stat()
    except (OSError, ValueError, AttributeError):
        return path.resolve()
    return found.st_dev, found.st_ino


def _is_device(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()
