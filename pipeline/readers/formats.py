"""Hands an input to the reader of its format."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers import npy
from cutstream.pipeline.readers.parts import ZIP_MAGICS, is_tar, tar_parts, zip_parts
from cutstream.pipeline.readers.raw import RawRows, ReadOptions
from cutstream.pipeline.readers.refusals import refuse_known_binary
from cutstream.pipeline.readers.source import Source
from cutstream.pipeline.readers.text import read_text
from cutstream.pipeline.readers.workbook import is_workbook, sheet_as_csv

_PARQUET_MAGIC = b"PAR1"
_ARROW_MAGICS = (b"ARROW1\0", b"\xff\xff\xff\xff")
_AVRO_MAGIC = b"Obj\x01"
_MAX_NESTING = 2


def read_source(source: Source, events: EventKind, options: ReadOptions, depth: int = 0) -> Iterator[RawRows]:
    """`depth` is the number of archives around it."""
    if is_tar(source.opening) or source.opening.startswith(ZIP_MAGICS):
        return _read_archive(source, events, options, depth)
    if source.opening.startswith(_PARQUET_MAGIC):
        from cutstream.pipeline.readers.parquet import read_parquet

        return read_parquet(source, events, options)
    if source.opening.startswith(_ARROW_MAGICS):
        from cutstream.pipeline.readers.tables import read_arrow

        return read_arrow(source, events, options)
    if source.opening.startswith(npy.MAGIC):
        return npy.read_npy(source.name, source.chunks(), events, options)
    if source.opening.startswith(_AVRO_MAGIC):
        from cutstream.pipeline.readers.avro_files import read_avro

        return read_avro(source.name, source.chunks(), events, options)
    refuse_known_binary(source.name, source.opening)
    return read_text(source.name, source.chunks(), events, options)


def read_parts(
    parts: Iterable[Source], events: EventKind, options: ReadOptions, depth: int = 0
) -> Iterator[RawRows]:
    options = replace(options, told=set())
    for part in parts:
        yield from read_source(part, events, options, depth)


def _read_archive(source: Source, events: EventKind, options: ReadOptions, depth: int) -> Iterator[RawRows]:
    name = source.name
    if depth > _MAX_NESTING:
        raise UserError(f"{name}: archives are nested too deeply; unpack them first")
    with source.seekable() as (file, progress):
        if is_tar(source.opening):
            yield from read_parts(tar_parts(name, file, progress), events, options, depth + 1)
        elif is_workbook(name, file):
            yield from read_text(
                name, sheet_as_csv(name, file, events), events, replace(options, format="csv", encoding=None)
            )
        else:
            yield from read_parts(zip_parts(name, file, progress), events, options, depth + 1)
