"""A user's own module, for `--flow`. Its step is steered by files in the folder that FLOW_FOLDER names."""

import asyncio
import os
from pathlib import Path

import pyarrow.compute as pc

import cutstream

at_once = 0


async def in_cents(rows):
    global at_once
    folder = Path(os.environ["FLOW_FOLDER"])
    if (folder / "broken").exists():
        raise ConnectionError("the model server is away")
    at_once += 1
    with (folder / "calls").open("a") as calls:
        print(at_once, len(rows), file=calls)
    while (folder / "slow").exists():  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    at_once -= 1
    return rows.append_column("w", pc.multiply(rows["amount"], 100))


async def guess_sides(rows):
    guesses = {f"y{end}": [1 if int(name) < 40 else -1 for name in rows[end].to_pylist()] for end in "uv"}
    return rows.to_pydict() | guesses


steps = cutstream.Flow().where("currency == 'EUR'").map(in_cents, concurrency=3).where("w > 200")
flow = steps.into("dicut", memory="256KiB")
rivals = cutstream.Flow().map(guess_sides).where("u != 7").into("maxcut", memory="256KiB", window="5m")
other = cutstream.Flow().map(len)
