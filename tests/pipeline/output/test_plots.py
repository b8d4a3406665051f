import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.core.picture import Bars, HeatMap, Scatter
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.output.plots import plot_answer, plot_series
from cutstream.pipeline.output.plots.figure import short_number
from cutstream.pipeline.output.plots.series import _with_gaps

EDGES = "ann,shop\nbob,shop\nshop,bob\ncy,shop\n"
ANSWER = Answer("exact", 2, 1, 3, 1, "", 4)


def texts(path):
    return [found.text for found in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_run_and_merge_draw_the_same_picture_and_print_the_same_result(cli, write, tmp_path):
    edges, state = write(EDGES), tmp_path / "state"
    plain = cli("run", "dicut", edges, "--json", "--save", state).json

    assert cli("run", "dicut", edges, "--json", "--plot", tmp_path / "run.svg").json == plain
    assert cli("merge", state, "--json", "--plot", tmp_path / "merge.svg").json == plain

    assert "Estimate 3, bounds 3 to 3, total 4. Method offline." in texts(tmp_path / "run.svg")
    assert (tmp_path / "run.svg").read_bytes() == (tmp_path / "merge.svg").read_bytes()


def test_a_result_in_python_draws_a_png(tmp_path):
    cutstream.run("dicut", [("a", "b")]).plot(str(tmp_path / "cut.PNG"))
    assert (tmp_path / "cut.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_bad_name_is_refused_before_any_work(cli, write, tmp_path):
    edges = write(EDGES, "edges.svg")
    refused = cli("run", "dicut", edges, "--plot", tmp_path / "cut.jpg")
    assert "must end in .png or .svg" in refused.error and not refused.out
    assert "folder is missing" in cli("run", "dicut", edges, "--plot", tmp_path / "no" / "cut.png").error
    assert "would be overwritten" in cli("run", "dicut", edges, "--plot", edges).error
    assert "would be overwritten" in cli("merge", edges, "--plot", edges).error


def test_a_method_without_a_picture_shows_its_bounds(cli, write, tmp_path):
    assert cli("run", "dicut", write(EDGES), "--method", "bias", "--plot", tmp_path / "b.svg").status == 0
    assert {"lower bound", "estimate", "upper bound"} <= set(texts(tmp_path / "b.svg"))


def test_text_is_neither_markup_nor_a_formula(tmp_path):
    names = ["<script>", r"$\nonsense$", "_hidden", "日本"]
    picture = [
        Bars("$a$ \x00", "", "", names, [1, 2, 3, 4]),
        HeatMap("", "$b$", "", names, [[None, -1, 0, 2]] * 4, "$c$"),
        Scatter("", "", "$d$", {name: ([1], [2]) for name in names}),
    ]
    plot_answer(replace(ANSWER, picture=lambda: picture), "A cut", tmp_path / "names.svg")

    shown = texts(tmp_path / "names.svg")
    assert [shown.count(name) for name in names] == [4] * 4
    assert {"$a$ �", "$b$", "$c$", "$d$"} <= set(shown)


def test_windows_are_drawn_as_a_series(cli, write, tmp_path):
    rows = "".join(f"a{day % 3},b,{1_700_000_000 + 86_400 * day}\n" for day in range(12))
    ran = cli(
        "run", "dicut", write("u,v,time\n" + rows), "--window", "2d", "--json", "--plot", tmp_path / "s.svg"
    )

    shown = texts(tmp_path / "s.svg")
    assert f"{len(ran.out.splitlines())} windows of 2d." in shown
    assert {"estimate", "bounds on the optimum", "part of the total"} <= set(shown)
    assert any("2023" in text for text in shown)


@pytest.mark.parametrize("ends", [[], [60], [60, 120, 10**12]], ids=["none", "one", "beyond the calendar"])
def test_odd_series_are_drawn(tmp_path, ends):
    figures = {"final": False, "estimate": 0, "lower": 0, "upper": None, "total": 0}
    windows = [{"window_start": end - 60, "window_end": end, **figures} for end in ends]
    plot_series(windows, find_topology("dicut"), tmp_path / "series.svg")
    assert any(("still open" if ends else "no windows") in text for text in texts(tmp_path / "series.svg"))


def test_the_line_does_not_bridge_windows_without_events():
    values = _with_gaps(np.array([[10.0, 1], [20, 2], [50, 3]]))[:, 1]
    np.testing.assert_array_equal(values, [1, 2, np.nan, 3])


def test_short_numbers():
    assert [*map(short_number, [0.123, 999, 999.9, -1234, 2.5e6])] == ["0.12", "999", "1k", "-1.23k", "2.5M"]


def test_help_loads_no_heavy_library():
    code = "import sys, cutstream.cli; print({'matplotlib', 'aiohttp', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
