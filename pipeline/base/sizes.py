"""Byte counts as people write them."""

import re

from cutstream.pipeline.base.errors import UserError, quoted

_SIZE = re.compile(r"\s*(\d{1,20}(?:\.\d+)?)\s*(?:([kmgt])(i?))?(b?)\s*", re.IGNORECASE)


def parse_size(text: str) -> int:
    """Read `16MiB`, `1.5GB` or `4096`. MB is 10^6 bytes; MiB and a bare M are 2^20."""
    match = _SIZE.fullmatch(text)
    if not match:
        raise UserError(f"{quoted(text)} is not a size; write it like 16MiB or 512KiB")
    number, prefix, binary, byte = match.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return int(float(number) * (1000 if byte and not binary else 1024) ** power)


def format_size(size: float) -> str:
    """Write a size for reading, to about three digits."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.0f}{unit}" if size >= 100 else f"{size:.3g}{unit}"
        size /= 1024
    return f"{size:.3g}TiB"
