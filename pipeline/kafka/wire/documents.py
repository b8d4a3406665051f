"""The versioned JSON objects that this runtime stores in topics."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import orjson

from cutstream.pipeline.base.errors import UserError

VERSION = 1


def versioned(fields: Mapping[str, Any], version: int = VERSION) -> dict[str, Any]:
    return {"version": version, **fields}


def dump(fields: Mapping[str, Any], version: int = VERSION) -> bytes:
    """Equal fields give equal bytes. A later `version` keeps out the releases that would misread them."""
    return orjson.dumps(versioned(fields, version), option=orjson.OPT_SORT_KEYS)


@contextlib.contextmanager
def reading(what: str, stored: bytes | dict[str, Any], newest: int = VERSION) -> Iterator[dict[str, Any]]:
    """Give a document's fields, and turn any trouble in using them into one line about `what`."""
    try:
        fields = orjson.loads(stored) if isinstance(stored, bytes) else stored
        if fields["version"] not in range(VERSION, newest + 1):
            version = int(fields["version"])
            raise UserError(f"{what} has format version {version}; upgrade cutstream to read it")
        yield fields
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise UserError(f"{what} is damaged, or was not written by cutstream") from error
