import os
import re
import socket
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spckit as spc
from spckit.base.jobs import run_jobs
from spckit.reports.fleet import file_stem
from spckit.reports.members import by_each
from spckit.reports.rendering import Template
from spckit.reports.report import _for_sets
from spckit.reports.summary import print_summary
from spckit.study.shaping.source import Source
from tests.reports.reading import text

AWKWARD = [
    "a",
    "A",
    "index",
    "Index",
    "con",
    "NUL",
    "com1.txt",
    "..",
    "../a",
    "a/b",
    "a\\b",
    "a b",
    "a\n",
    "",
]
AWKWARD += ['it\'s "x" `y`', "None", "北京", "上海", "x" * 300, "x" * 301, "é", "e\u0301", "a=1,b"]


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.setattr("spckit.reports.rendering.run_notebook", lambda *_, **__: pytest.fail("it started"))


def notebook(path, *sources):
    cells = [nbformat.v4.new_code_cell(source) for source in ("study = {}", *sources)]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


@given(st.lists(st.text()))
def test_file_names_are_safe_and_distinct(more):
    names = {*AWKWARD, *more, *map(file_stem, AWKWARD)}
    stems = {file_stem(name).casefold() for name in names}
    assert len(stems) == len(names) and not stems & {"index", "con", "nul"}
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,60}", stem) for stem in stems)


@pytest.mark.parametrize(
    "values",
    [
        # The reader trims cells, and takes the two spellings of é for one word.
        [name or None for name in AWKWARD if name == name.strip() and name != "e\u0301"],
        [1, 2.5, None],
        [True, False],
        pd.to_datetime(["2024", None]),
    ],
)
def test_every_row_is_in_one_group(tmp_path, values):
    file = tmp_path / "plant.parquet"
    pd.DataFrame({"line": values, "x": range(len(values))}).to_parquet(file)
    studies = by_each(spc.Study(data=file), "Line").named().values()
    assert [Source.read(study, file).table["x"].item() for study in studies] == list(range(len(values)))


def test_padding_does_not_make_another_group(tmp_path):
    (file := tmp_path / "plant.csv").write_text("line,x\nA,1\nA  ,2\nB,3\n")
    assert list(by_each(spc.Study(data=file), "line").named()) == ["A", "B"]


@pytest.mark.parametrize(
    "shape", [{"id": "id"}, {"id": "id", "t": "0"}, {"method": "streams"}, {"method": "adpca"}], ids=str
)
def test_the_grouping_column_is_not_monitored(tmp_path, shape):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 6))).rename(columns=str)
    if "t" in shape:
        table["id"], table["0"] = table.index // 10, table.index % 10
    elif "id" in shape:
        table["id"] = table.index
    table.to_csv(tmp_path / "alone.csv", index=False)
    pd.concat([table.assign(line=7), table.assign(line=8)]).to_csv(tmp_path / "both.csv", index=False)
    settings = {**shape, "phase1_count": 40 if "t" in shape else 400}
    both = spc.Study.from_parameters(data=tmp_path / "both.csv", phase1_where="line == 7", **settings)
    alone = spc.Study.from_parameters(data=tmp_path / "alone.csv", **settings)
    pd.testing.assert_frame_equal(
        by_each(both, "line").named()["7"].run().result.table, alone.run().result.table
    )


def test_sets_change_only_their_filled_cells(tmp_path):
    (tmp_path / "b.csv").touch()
    rows = [
        "name,Alpha,phase1-end,data,details",
        "a,0.01,2017-12-31,,2",
        ",,,b.csv,",
        "c,5,,,",
        "d,,2017-06,,",
    ]
    (tmp_path / "sets.csv").write_text("\n".join(rows))
    base = {"data": "a.csv", "alpha": 0.1, "phase1_end": "2016"}
    studies, _ = _for_sets(Template.read(), None, base, tmp_path / "sets.csv")
    a, b = studies["a"], studies["set-2"]
    assert (a.data, a.options, a.phase1_end, a.details) == ("a.csv", {"alpha": 0.01}, "2017-12-31", 2)
    assert (b.data, b.options, b.phase1_end) == (str(tmp_path / "b.csv"), {"alpha": 0.1}, "2016")
    assert "alpha must lie" in str(studies["c"]) and studies["d"].phase1_end == "2017-06"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sets": pd.DataFrame({"alhpa": [0.1]})}, "Did you mean 'alpha'"),
        ({"sets": pd.DataFrame({"name": ["a", "a"]})}, "more than once"),
        ({"sets": pd.DataFrame({"alpha": []})}, "no rows"),
        ({"sets": "s.csv", "each": "holiday"}, "not both"),
        ({"each": "holliday"}, "Did you mean 'holiday'"),
        ({"each": "holiday", "format": "html,doc"}, "no report format 'doc'"),
        ({"each": "holiday", "output": "r.pdf"}, "into a folder"),
        ({"each": "holiday", "jobs": 0}, "jobs must be"),
        ({"each": "holiday", "template": "no.ipynb"}, "Cannot read no.ipynb"),
        ({"template": "empty.ipynb"}, "tag 'parameters'"),
        ({"jobs": 2}, "need each or sets"),
    ],
)
def test_mistakes_fail_before_a_kernel_starts(tmp_path, monkeypatch, no_kernel, settings, message):
    monkeypatch.chdir(tmp_path)
    nbformat.write(nbformat.v4.new_notebook(), "empty.ipynb")
    with pytest.raises(spc.DataError, match=message):
        spc.report("i94_traffic_hourly", phase1_end="2017", **settings)


def test_a_fleet_on_a_cluster_with_a_template_that_has_no_result(tmp_path, scheduler):
    name = '<b>it\'s "$x$" 北京\\'
    source = "assert study['group']['line'], 'no line'\nprint(study['group']['line'])"
    with pytest.warns(UserWarning, match=r"No report for \(empty\)"):
        fleet = spc.report(
            pd.DataFrame({"line": [None, name], "x": [1, 2]}),
            each="line",
            output=tmp_path,
            template=notebook(tmp_path / "my.ipynb", source),
            scheduler=scheduler,
        )
    assert fleet["status"].to_dict() == {"": "failed", name: "unknown"} and fleet["alarms"].isna().all()
    assert text(fleet.loc[name, "html"]).lstrip("> ") == name
    assert name in text(tmp_path / "index.html") and "AssertionError: no line" in text(
        tmp_path / "index.html"
    )


def test_a_template_needs_no_sections_to_have_its_alarms_counted(capsys):
    chart = spc.FunctionalPCAChart().fit(spc.simulate.profiles(50).data)
    result = chart.monitor(spc.simulate.profiles(80, random_state=1).data)
    print_summary({"mine": result, "again": result})
    assert f'"alarms": {len(result.alarms)}, "assessed": 80' in capsys.readouterr().out
    print_summary({"mine": result, "other": chart.phase1_})
    assert capsys.readouterr().out == "{}\n"


def test_run_lengths_on_a_cluster_equal_the_serial_ones(scheduler, capsys):
    chart = spc.StreamRangeChart(alpha=0.05).fit(spc.simulate.streams(300).data)
    serial, spread = (
        spc.simulate.run_length(
            chart, spc.simulate.streams, shifts=[0, 1, 3], runs=50, scheduler=address
        ).table
        for address in (None, scheduler)
    )
    pd.testing.assert_frame_equal(serial, spread, check_exact=True)
    assert dict(run_jobs([os.getpid], scheduler=scheduler))[0] != os.getpid()
    assert "estimate" not in capsys.readouterr().err


def test_a_terminal_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    list(run_jobs([int, int]))
    assert "0/2" in capsys.readouterr().err


def test_a_scheduler_that_cannot_be_used_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("spckit.base.jobs._PATIENCE", 0.3)
    with socket.socket() as ours:  # bound, so that nothing else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(spc.DataError, match="Cannot reach a Dask scheduler"):
            list(run_jobs([int], scheduler=address))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(spc.DataError, match=r"dask\[distributed\]"):
            list(run_jobs([int], scheduler=address))
