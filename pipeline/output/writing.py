"""Writing files, so that a mistake or a failure loses nothing."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from cutstream.pipeline.base.errors import UserError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace another file in use."""
    in_use = {Path(path).resolve() for path in inputs}
    for path in filter(None, outputs):
        if _is_device(path):
            continue
        folder = path.resolve().parent
        if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            cause = "it is a folder" if path.is_dir() else "its folder is missing or read-only"
            raise UserError(f"{path}: cannot be written: {cause}")
        if path.resolve() in in_use:
            raise UserError(f"{path}: is also an input or another output, and would be overwritten")
        in_use.add(path.resolve())


@contextlib.contextmanager
def replacing(path: Path, mode: str) -> Iterator[IO[Any]]:
    """Write a file whole or not at all: a failure leaves the old one as it was."""
    direct = _is_device(path)
    target = path.resolve()
    draft = path if direct else target.with_name(f".{target.name}.{os.getpid()}.part")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        with draft.open(mode, **text) as file:
            yield file
        if not direct:
            draft.replace(target)
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        if not direct:
            draft.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path, "wb") as file:
        file.write(data)


def _is_device(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()
