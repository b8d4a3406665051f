import csv
import gzip
import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from cutstream.pipeline.windows.spec import SECOND, format_duration, parse_duration
from tests.pipeline.windows.streams import as_csv, plain_windows, tallies, timed_edges
from tools.feeding import data_file, make_plan


def series(ran):
    assert ran.status == 0, ran.err
    return [json.loads(line) for line in ran.out.splitlines()]


def test_college_messages_by_the_week(cli):
    path, week = data_file("directed/CollegeMsg.txt.gz"), 7 * 86_400
    weeks = series(cli("run", "dicut", path, "--window", "7d", "--method", "snapshot", "--json"))
    with gzip.open(path) as file:
        columns = dict(zip(("u", "v", "time"), np.loadtxt(file, np.int64, unpack=True), strict=True))
    assert tallies(weeks) == plain_windows(make_plan("dicut", "snapshot"), columns, np.arange(59_835), week)
    assert sum(result["total"] for result in weeks) == 59_835
    assert all(r["final"] and r["total"] / 4 <= r["lower"] <= r["upper"] <= r["total"] for r in weeks)


def test_late_events_are_counted_and_kept(cli, write, tmp_path):
    times = ["09:00", "09:30", "10:01", "10:02", "10:03", "09:59", "10:04"]
    path = write("from,to,Timestamp\n" + "".join(f"a,b,2024-01-31 {time}\n" for time in times))
    ran = cli("run", "dicut", path, "--window", "1h", "--json", "--rejects", tmp_path / "late.csv")
    assert [(r["events"], r["rejected"], r["late"]) for r in series(ran)] == [(2, 0, 0), (4, 1, 1)]
    _, (place, reason, row) = csv.reader((tmp_path / "late.csv").read_text().splitlines())
    assert (place, row) == (f"{path}, line 7", "a,b,2024-01-31 09:59")
    assert reason.startswith("late") and "--grace" in ran.err

    table = cli("run", "dicut", path, "--window", "1h", "--grace", "5m").out.splitlines()
    assert table[-2].split() == ["2024-01-31T09:00:00Z", "2024-01-31T10:00:00Z", "3", "3", "3", "3"]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("ts,a,b\n{0},0,0\n{0},3,4\n{1},1,1\n", []),
        ("0,0,{0}\n3,4,{0}\n1,1,{1}\n", []),
        ("{0},0,9,0\n{0},3,9,4\n{1},1,9,1\n", ["--columns", "time,a,_,b"]),
        ('{{"x":[0,0],"at":{0}}}\n{{"x":[3,4],"at":{0}}}\n{{"x":[1,1],"at":{1}}}', ["--columns", "time=at"]),
    ],
)
def test_a_time_is_not_a_coordinate(cli, write, text, flags):
    path = write(text.format(1_700_000_000, 1_700_000_100))
    windows = series(cli("run", "euclidean", path, "--window", "1m", "--json", *flags))
    assert [(result["total"], result["estimate"]) for result in windows] == [(2, 5), (1, 0)]


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("u,v\n1,2\n", "--window 1h", "no column was read as that"),
        ("u,v,time\n1,2,\n", "--window 1h", "line 2: time is missing"),
        ("u,v,date\n1,2,01/02/2024\n", "--window 1h", "line 2: time '01/02/2024' is ambiguous"),
        ("u,v,date,time\n1,2,2024-01-02,10:00\n", "--window 1h", "in two columns"),
        ("u,v,date\n1,2,45293.5\n", "--window 1h", "a spreadsheet's count of days"),
        ("u,v,date\n1,2,20240131\n", "--window 1h", "dates without dashes"),
        ("", "--window 10", "is not a duration"),
        ("", "--window 0s", "--window must be"),
        ("", "--every 1m", "--every needs --window"),
        ("", "--grace 0", "--grace needs --window"),
        ("", "--window 1m --every 1h", "fall between windows"),
        ("", "--window 7d --every 1s", "604,800 panes"),
        ("", "--window 1h --deletes", "another window than its insertion"),
        ("", "--window 1h --save /dev/null", "--save writes one result"),
        ("", "--window 1h --out /dev/null", "--out writes one result"),
    ],
)
def test_mistakes(cli, write, text, flags, cause):
    assert cause in cli("run", "dicut", write(text), *flags.split()).error


def test_a_time_is_read_only_for_windows(cli, write):
    assert cli("run", "dicut", write("u,v,time\n1,2,soon\n"), "--json").json["events"] == 1


def test_empty_input_says_so(cli, write):
    ran = cli("run", "dicut", write("u,v,time\n"), "--window", "1h", "--json")
    assert series(ran) == [] and "no windows" in ran.err


def test_durations():
    assert {parse_duration(text) for text in ("90m", "1.5h", "1h30m", "5400s", "90 min")} == {5400 * SECOND}
    assert [format_duration(parse_duration(text)) for text in ("2w", "0", "1500ms")] == ["14d", "0", "1500ms"]


def test_explain_gives_the_memory(cli):
    assert (
        "13 panes × 4MiB = 52MiB"
        in cli(*["explain", "--window", "1h", "--every", "5m", "--memory", "4MiB"]).out
    )


@pytest.fixture
def pipe():
    """Start `run dicut -`, with a short interval, on some text that does not end."""
    started = []

    def start(text, *flags):
        program = "from cutstream import _flow, cli; _flow.INTERIM_SECONDS = 0.2; cli.main()"
        command = [sys.executable, "-c", program, "run", "dicut", "-", "--json", *map(str, flags)]
        started.append(process := subprocess.Popen(command, text=True, stdin=-1, stdout=-1, stderr=-1))
        process.stdin.write(text)
        process.stdin.flush()
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def test_an_endless_pipe_reports_and_ctrl_c_gives_the_result_so_far(pipe, cli, write, tmp_path):
    text = as_csv(timed_edges(100, 10))
    process = pipe(text + "7,8,17000", "--workers", 2, "--save", tmp_path / "state")
    interim = json.loads(process.stdout.readline())
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()  # This closes the pipe, in the middle of a row.
    whole = cli("run", "dicut", write(text), "--json").json
    assert (interim, json.loads(out)) == (whole | {"final": False}, whole)
    assert process.returncode == 130 and "interrupted" in err and "Traceback" not in err
    assert cli("merge", tmp_path / "state", "--json").json == whole


def test_a_quiet_pipe_closes_a_window_and_ctrl_c_gives_the_open_one(pipe):
    process = pipe("u,v,time\n" + "1,2,1700000009\n" * 3, "--window", "10s")
    closed = json.loads(process.stdout.readline())
    process.stdin.write("1,2,1700000010\n" * 4)
    process.stdin.flush()
    next(line for line in process.stderr if line.startswith("after 4 events"))
    process.send_signal(signal.SIGINT)
    windows = [closed, json.loads(process.communicate()[0])]
    assert [(r["window_start"] % 100, r["events"], r["final"]) for r in windows] == [
        (0, 3, True),
        (10, 4, False),
    ]
