import asyncio
import json
import time

import numpy as np
import pytest

from cutstream import Producer
from cutstream.pipeline.kafka.wire.routed_batch import event_ids
from tests.pipeline.windows.streams import START, as_csv, plain_windows, tallies, timed_edges
from tools.feeding import make_plan
from tools.rig import cutstream, eventually

pytestmark = pytest.mark.kafka

SETTINGS = ("dicut", "--method", "snapshot", "--memory", "64KiB")
HOUR = 3600


def lines(finished):
    return [json.loads(line) for line in finished.out.splitlines()]


def series(job, *flags):
    return lines(job.attempt("result", "--json", *flags))


def messages(columns, rows):
    return [json.dumps({name: int(column[row]) for name, column in columns.items()}).encode() for row in rows]


def test_each_window_is_a_plain_run_with_a_worker_killed(job, kafka):
    topic, rows = kafka.new_topic(3), 6000  # The third partition stays idle.
    sources = [timed_edges(rows, 20 * HOUR, jitter=600, seed=number) for number in range(2)]
    job.run("deploy", *SETTINGS, "--topic", topic, "--window", "2h", "--every", "1h", "--grace", "10m")
    assert "--grace (10m and 0)" in job.attempt("deploy", *SETTINGS, "--window", "2h", "--every", "1h").err

    def send(half):
        for number, columns in enumerate(sources):
            kafka.send(topic, messages(columns, range(half * rows // 2, (half + 1) * rows // 2)), number)

    # Both stop at the same time, as otherwise the pause would close what the slower one has yet to fill.
    sources[1]["time"] = sources[0]["time"]
    first = job.worker()
    send(0)
    eventually(lambda: sum(window["final"] for window in series(job)) >= 2)
    send(1)
    first.kill()
    job.worker()
    windows = series(job, "--wait")

    columns = {name: np.concatenate([source[name] for source in sources]) for name in sources[0]}
    ids = np.concatenate([event_ids(number, np.arange(rows)) for number in range(2)])
    assert tallies(windows) == plain_windows(make_plan(*SETTINGS[::2]), columns, ids, 2 * HOUR, HOUR)
    assert all(window["final"] for window in windows[:-3]) and not windows[-1]["final"]
    last = json.loads(kafka.read(job.topic("results"))[-1].value)
    assert (last["positions"][f"{topic}/0"], last["positions"][f"{topic}/2"]) == (rows, 0)
    assert "--save writes one result" in job.attempt("result", "--save", "/dev/null").err
    assert "--window 2h --every 1h --grace 10m" in job.run("status").out


def test_fed_files_give_the_windows_of_a_run_with_their_late_events(job, kafka, write):
    columns = timed_edges(3000, 6 * HOUR, jitter=900)
    halves = [{name: np.array_split(column, 2)[half] for name, column in columns.items()} for half in (0, 1)]
    files = [write(as_csv(half), f"{number}.csv") for number, half in enumerate(halves)]
    flags = (*SETTINGS, "--window", "1h", "--grace", "1m")
    job.run("deploy", *flags)
    job.run("feed", *files)
    job.worker()
    windows, expected = series(job, "--wait"), lines(cutstream("run", *flags, *files, "--json"))
    assert tallies(windows) == tallies(expected)
    assert [window["late"] for window in windows] == [window["late"] for window in expected]
    letters = [json.loads(record.value) for record in kafka.read(job.topic("dead-letters"))]
    assert len(letters) == sum(window["late"] for window in windows) > 0
    assert all(
        letter["reason"].startswith("late") and "time" in json.loads(letter["text"]) for letter in letters
    )


def test_a_quiet_topic_closes_its_window_on_the_records_times(job, kafka):
    job.run("deploy", *SETTINGS, "--window", "2s", "--partitions", 2)
    job.worker()
    kafka.send(job.topic("input"), [b"junk"])
    assert [(window["rejected"], window["final"]) for window in series(job, "--wait")] == [(1, False)]
    sent = time.time()
    kafka.send(job.topic("input"), [b'{"u": 1, "v": 2}', b'{"u": 1, "v": 2, "time": "2999-01-01"}'])
    (window,) = eventually(lambda: [window for window in series(job) if window["final"]])
    assert (window["events"], window["rejected"]) == (1, 2)
    assert sent < window["window_end"] < time.time()

    kafka.send(job.topic("input"), [json.dumps({"u": 3, "v": 4, "time": window["window_start"]}).encode()], 1)
    assert sum(window["late"] for window in series(job, "--wait")) == 1
    letter = json.loads(kafka.read(job.topic("dead-letters"))[-1].value)
    assert (letter["partition"], letter["offset"], json.loads(letter["text"])["u"]) == (1, 0, 3)


def test_following_a_producer_shows_each_window_closed_once(job):
    async def send(columns):
        async with Producer(job.name, kafka=job.address) as producer:
            await producer.send(columns)

    def closed():
        results = [json.loads(line) for line in follower.output.split("\n")[:-1] if line.startswith("{")]
        return [result for result in results if result["final"]]

    columns = timed_edges(500, 4 * HOUR)
    job.run("deploy", *SETTINGS, "--window", "1h", "--partitions", 2)
    job.worker()
    follower = job.start("result", "--follow", "--json")
    asyncio.run(send(columns))
    *expected, _ = plain_windows(make_plan(*SETTINGS[::2]), columns, np.arange(500), HOUR)
    eventually(lambda: len(closed()) >= len(expected))
    assert tallies(closed()) == expected


def test_times_a_year_ahead_are_dead_letters_and_provisional_results_leave_room_for_final_ones(job, kafka):
    def send(partition, *times):
        values = [json.dumps({"u": n, "v": n + 1, "time": when}).encode() for n, when in enumerate(times)]
        kafka.send(job.topic("input"), values, partition)
        return series(job, "--wait")

    def stored():
        return [json.loads(record.value)["final"] for record in kafka.read(job.topic("results"))]

    first = START // HOUR * HOUR
    job.run(
        "deploy", *SETTINGS, "--window", "1h", "--partitions", 2, "--topic-config", "results:segment.ms=100"
    )
    job.worker()
    send(0, *[first] * 5, *[time.time() + 365 * 24 * HOUR] * 3, *[first + HOUR] * 3)
    for _ in range(8):
        windows = send(1, first + HOUR)

    assert [(w["final"], w["events"], w["rejected"]) for w in windows] == [(True, 5, 3), (False, 11, 0)]
    letters = [json.loads(record.value) for record in kafka.read(job.topic("dead-letters"))]
    # Each routed partition writes its own letters, so they come in no fixed order.
    assert sorted((letter["offset"], letter["reason"][:5]) for letter in letters) == [
        (n, "ahead") for n in (5, 6, 7)
    ]
    eventually(lambda: stored().count(False) <= 4)
    assert stored().count(True) == 1
