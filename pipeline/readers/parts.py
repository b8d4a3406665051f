"""Folders and archives: one file among its readmes, or the parts of one table."""

import re
import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.readers.source import Progress, Source, open_source

ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")

# KONECT's archives have meta.NAME and ent.NAME beside the edges.
_ASIDE = re.compile(
    r"(readme|licen[cs]e|copying|citation)\b.*|(meta|ent|rel)\..*|.*\.(md|html?|pdf|crc)", re.I
)
_SERIAL = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|\d+")
_NOT_PARTS = {
    "_delta_log": "a Delta Lake table, whose files include removed rows; export it with its own library",
    ".hoodie": "a Hudi table, whose files include removed rows; export it with its own library",
    "metadata/version-hint.text": "an Iceberg table; export it with its own library",
    "_temporary": "the output of a job that has not finished, as it has a folder _temporary",
}


def is_tar(opening: bytes) -> bool:
    return opening[257:263] in (b"ustar\0", b"ustar ") and b"\0" in opening[:157]


def folder_parts(path: str, progress: Progress) -> Iterator[Source]:
    folder = Path(path)
    for marker, what in _NOT_PARTS.items():
        if (folder / marker).exists():
            raise UserError(f"{path}: this is {what}")
    names = (file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    for name in _choose(path, names, "name the files to read"):
        with open_source(str(folder / name), progress) as source:
            yield source


def zip_parts(name: str, file: IO[bytes], progress: Progress) -> Iterator[Source]:
    try:
        with zipfile.ZipFile(file) as archive:
            members = {member.filename: member for member in archive.infolist() if not member.is_dir()}
            for part in _choose(name, members, "unpack it, and name the files to read"):
                if members[part].flag_bits & 1:
                    raise UserError(f"{name}: this zip archive has a password; unpack it first")
                ratio = members[part].compress_size / max(members[part].file_size, 1)
                with archive.open(members[part]) as content:
                    yield Source(f"{name}/{part}", content, lambda n, r=ratio: progress(int(n * r)))  # type: ignore[misc]
    except (zipfile.BadZipFile, NotImplementedError, OSError, UnicodeError) as error:
        raise UserError(f"{name}: this is a zip archive or a workbook, but unreadable: {error}") from error


def tar_parts(name: str, file: IO[bytes], progress: Progress) -> Iterator[Source]:
    try:
        with tarfile.open(fileobj=file, mode="r:") as archive:
            members = {member.name.removeprefix("./"): member for member in archive if member.isfile()}
            file.seek(archive.offset)
            if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):  # tarfile would just stop.
                raise tarfile.ReadError("it has no end mark")
            for part in _choose(name, members, "unpack it, and name the files to read"):
                content = archive.extractfile(members[part])
                assert content
                yield Source(f"{name}/{part}", content, progress)
    except (tarfile.TarError, OSError) as error:
        raise UserError(f"{name}: this tar archive is damaged or cut short: {error}") from error


def _choose(whole: str, names: Iterable[str], remedy: str) -> list[str]:
    """The data files, in order. Their names may differ only in numbers, or else they are not one table."""
    paths = {name: PurePosixPath(name) for name in names}
    paths = {
        name: path
        for name, path in paths.items()
        if not any(step.startswith((".", "_")) and "=" not in step for step in path.parts)
    }
    chosen = sorted((name for name in paths if not _ASIDE.fullmatch(paths[name].name)), key=_naturally)
    if not chosen:
        raise UserError(f"{whole}: there is no data file in it")
    kinds = {_SERIAL.sub("0", paths[name].name): name for name in chosen}
    if len(kinds) > 1:
        shown = ", ".join(map(quoted, list(kinds.values())[:4]))
        raise UserError(f"{whole}: it holds files that are not the parts of one table ({shown}); {remedy}")
    if len(chosen) > 1:
        notes.info("%s: reading %d parts as one input", whole, len(chosen))
    if keys := sorted(
        {step.split("=")[0] for name in chosen for step in paths[name].parts[:-1] if "=" in step}
    ):
        notes.warning(
            "%s: %s is in the folders' names only, and is not read", whole, ", ".join(map(quoted, keys))
        )
    return chosen


def _naturally(name: str) -> tuple[str, str]:
    """Puts part 2 before part 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
