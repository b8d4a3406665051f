import datetime as dt

import numpy as np
import pyarrow as pa
import pytest

from cutstream.pipeline.events.arrow import from_arrow
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.times import NO_TIME, decode_times

MOMENT = 1_706_736_600 * 10**6  # 2024-01-31 21:30 UTC
MIDNIGHT = MOMENT - 77_400 * 10**6


def decode(column):
    faults = Faults()
    return decode_times(column, faults).tolist(), faults.reasons


SPELLINGS = {
    MOMENT: [
        *("1706736600", "1706736600000", "1706736600000000", "1706736600000000999"),
        *("1706736600.0", "1.7067366e9", "1.7067366E+12", "+1706736600"),
        *("2024-01-31T21:30:00Z", "2024-01-31t21:30:00z", "2024-01-31 21:30:00", "2024-01-31T21:30"),
        *("2024-01-31T22:30:00+01:00", "2024-01-31 16:30:00-0500", "2024-02-01 03:00:00 +05:30"),
        *("2024-01-31 23:30:00+02", "2024-01-31 21:30:00 UTC", "2024/1/31 9:30 PM", "2024.01.31 21:30"),
        *("20240131T213000Z", "Wed, 31 Jan 2024 21:30:00 GMT", "January 31, 2024 9:30:00 pm"),
        *("31-JAN-2024 21:30", "2024-01-31 22:30 GMT+01:00"),
    ],
    MOMENT + 250_000: [
        "1706736600.25",
        "1706736600250",
        "2024-01-31T21:30:00,25",
        "2024-01-31 21:30:00.250000999Z",
    ],
    MOMENT - 1: ["1706736599999999999"],  # As a float it would be in the next second.
    MIDNIGHT: ["2024-01-31", "31 January 2024", "Jan 31st, 2024", "2024-01-31 12:00 AM"],
    0: ["0", "1970-01-01"],
    -(10**6): ["-1", "1969-12-31T23:59:59"],
}


@pytest.mark.parametrize(("time", "texts"), SPELLINGS.items())
def test_the_usual_spellings(time, texts):
    times, faults = decode(Text.of(texts))
    assert dict(zip(texts, times, strict=True)) == dict.fromkeys(texts, time)
    assert not faults


def test_dates_agree_with_numpy():
    first, last = np.array(["0001-01-01", "9999-12-31"], "M8[us]").astype(np.int64)
    times = np.random.default_rng(0).integers(first, last, 20_000)
    assert decode(Text.of(times.astype("M8[us]").astype(str))) == (times.tolist(), {})


def test_numbers_in_any_unit():
    counts = [MOMENT // 10**6, MOMENT // 1000, MOMENT, MOMENT * 1000]
    assert decode(np.array(counts)) == decode(np.array(counts, float)) == ([MOMENT] * 4, {})


@pytest.mark.parametrize(
    "kind", [pa.timestamp("s"), pa.timestamp("ns", "Asia/Kolkata"), pa.timestamp("ms", "UTC")]
)
def test_arrow_timestamps(kind):
    moment = dt.datetime.fromtimestamp(MOMENT // 10**6, dt.UTC)
    assert decode(from_arrow(pa.array([moment, None], kind), "time")) == ([MOMENT, NO_TIME], {})


@pytest.mark.parametrize("text", ["01/02/2024", "1.2.2024 10:00", "25/12/2024", "01-02-24"])
def test_a_date_that_ends_with_its_year_is_ambiguous(text):
    assert decode(Text.of([text]))[1][0].startswith(f"time '{text}' is ambiguous")


def test_what_is_no_time():
    texts = [
        *(
            "2023-02-29",
            "1900-02-29",
            "2024-13-01",
            "2024-01",
            "2024-01/31",
            "2024-01-31T",
            "2024-01-31 25:00",
        ),
        *("2024-01-31 10:60", "2024-01-31 10:00:0", "2024-01-31 10:00 CET", "2024-01-31 10:00+1"),
        *("2024-01-31 13:00 PM", "21:30:00", "soon", "nan", "1e30", "9" * 19, "9" * 25, "31 Janus 2024"),
    ]
    times, faults = decode(Text.of(texts))
    assert set(times) == {NO_TIME}
    assert all(repr(text) in faults[row] for row, text in enumerate(texts))
    assert len(decode(np.array([np.nan, np.inf, -1e300]))[1]) == 3
