"""The review of many characteristics. The reports' kernels are left out, but for one test."""

import contextlib
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import scipy

import spckit as spc
from spckit.reports.summary import print_summary
from spckit.reports.thumbnail import trace_of
from tests.reports.reading import text

XBAR = {"method": "xbar", "phase1_count": 60}


@pytest.fixture
def review(monkeypatch, tmp_path):
    def fill(self, study, suffixes, **_):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            print_summary({"outcome": spc.Study.from_parameters(**study).run()})
        return [b"" for _ in suffixes], json.loads(printed.getvalue())

    monkeypatch.setattr("spckit.reports.rendering.Template.fill", fill)
    return lambda table, **settings: spc.report(table, output=tmp_path, **XBAR | settings)


def parts(*names):
    """Columns of the same calm readings: normal scores, shuffled, of which the last 40 stay within 2 sigma."""
    rng = np.random.default_rng(0)
    reference = rng.permutation(scipy.stats.norm.ppf((np.arange(60) + 0.5) / 60))
    new = rng.permutation(scipy.stats.norm.ppf(np.linspace(0.03, 0.97, 40)))
    return pd.DataFrame(dict.fromkeys(names, 10 + np.r_[reference, new]))


def specs(**limits):
    return pd.DataFrame([(name, *ends) for name, ends in limits.items()], columns=["name", "LSL", "USL"])


def test_the_index_ranks_by_need_and_its_head_agrees(review, tmp_path):
    table = parts("wide", "fair", "late", "tight", "scrap", "free", "twisted").assign(part=range(100))
    table.loc[99, ["late", "scrap"]] = 13.9
    limits = specs(
        wide=(0, 20),
        fair=(None, 15),
        late=(0, 20),
        tight=(7.9, 12.1),
        scrap=(0, 13.8),
        twisted=(12, 8),
        gone=(1, 2),
    )
    with pytest.warns(UserWarning, match="No spec|no report|No report") as warned:
        fleet = review(table, specs=limits, format="html,pdf")
    assert list(fleet.index) == ["twisted", "scrap", "tight", "late", "fair", "wide", "free"]
    assert fleet.loc["scrap", ["out_of_spec", "ppm_observed"]].tolist() == [1, 25_000]
    new = table["tight"][60:]
    assert fleet.loc["tight", "ppk"] == pytest.approx(2.1 / (3 * new.std()))
    assert fleet.loc["fair", "ppk"] == pytest.approx(5 / (3 * new.std()))
    assert fleet.loc["tight", "ppm_expected"] == pytest.approx(2e6 * scipy.stats.norm.sf(2.1 / new.std()))
    mismatches = ["No specification for free.", "A specification but no report for gone."]
    assert set(mismatches) < {str(warning.message) for warning in warned}
    head = "Of 7 reports, 1 failed, 1 needs attention, 1 is not capable, 1 is to be watched and 3 are in control."
    for page in (text(tmp_path / "index.html"), text(tmp_path / "index.pdf")):
        assert all(words in page for words in (head, *mismatches, "Columns with no report: part."))
        assert re.search(rf"tight Not capable 0 {fleet.loc['tight', 'ppk']:.2f} ", page)
    assert (tmp_path / "index.html").read_text(encoding="utf-8").count("<img") == 6


def test_a_long_table_gives_what_columns_side_by_side_do(review):
    wide = parts("bore", "pin").assign(pin=lambda table: table["pin"] / 2)
    limits = specs(bore=(6, 14), pin=(None, 6.1))
    long = wide.melt()  # its column is called "variable"
    with_limits = long.merge(limits.rename(columns={"name": "variable"}))
    expected = review(wide, each="variable", specs=limits)
    assert list(expected.index) == ["pin", "bore"]
    pd.testing.assert_frame_equal(review(long, each="variable", specs=limits), expected)
    pd.testing.assert_frame_equal(review(with_limits, each="variable", spec="lsl,usl"), expected)


def test_several_keys_take_specifications_by_some_or_all(review):
    wide = pd.concat([parts("bore", "pin").assign(plant=plant, part=range(100)) for plant in (1, 2)])
    by_name = review(wide, each="plant,variable", specs=specs(BORE=(1, 19), pin=(2, 18)))
    assert by_name["lsl"].to_dict() == {"1 · bore": 1, "2 · bore": 1, "1 · pin": 2, "2 · pin": 2}
    long = wide.drop(columns="part").melt("plant", var_name="product")
    limits = pd.DataFrame({"Product": ["bore", "pin"] * 2, "plant": [1, 1, 2, 2], "min": [1, 2, 3, 4]})
    by_both = review(long, each=["plant", "product"], specs=limits)
    assert by_both["lsl"].to_dict() == {"1 · bore": 1, "1 · pin": 2, "2 · bore": 3, "2 · pin": 4}


@pytest.mark.parametrize(
    ("content", "spec", "ends"),
    [
        ("Merkmal;Einheit;von;bis\nbore;mm;4,5;15,5\n", None, [4.5, 15.5]),
        ("name,Nominal,Upper limit (mm)\nbore,10,15\n", None, [0, 15]),
        ("name,a,b,c\nbore,10,16,4\n", "c,b", [4, 16]),
    ],
)
def test_the_columns_of_limits_are_found_or_named(review, tmp_path, content, spec, ends):
    (file := tmp_path / "specs.csv").write_text(content)
    assert review(parts("bore"), specs=file, spec=spec).loc["bore", ["lsl", "usl"]].fillna(0).tolist() == ends


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"specs": pd.DataFrame({"name": ["bore"], "size": [10], "tolerance": [1]})}, "hold the limits"),
        ({"specs": pd.DataFrame({"name": ["bore"], "lsl": [1], "oben": [20]})}, "hold the limits"),
        ({"specs": specs(slot=(1, 2))}, "No column of the table of specifications names bore"),
        ({"specs": specs(bore=(1, 2)), "spec": [1, 2]}, "spec names its columns"),
        ({"specs": specs(bore=(1, 2)), "method": "shewhart"}, "no option 'spec'"),
        ({"specs": specs(bore=(1, 2)), "sets": "sets.csv"}, "not both"),
        ({"each": "variable", "variable": "bore"}, "use variables"),
    ],
)
def test_mistakes_are_named(review, settings, message):
    with pytest.raises(spc.DataError, match=message):
        review(parts("bore"), **settings)


def test_a_bad_specification_fails_only_its_own_report(review):
    limits = pd.concat([specs(a=(1, 19), b=("see drawing", 19), c=(1, 19)), specs(a=(1, 19), c=(2, 19))])
    with pytest.warns(UserWarning, match="No report for b and c"):
        errors = review(parts("a", "b", "c"), specs=limits)["error"]
    assert "'see drawing'" in errors["b"] and "several rows" in errors["c"]


def test_skewed_readings_get_the_ppk_that_the_verdict_goes_by(review):
    scores = scipy.stats.norm.ppf((np.arange(400) + 0.5) / 400)
    runout = np.exp(0.5 * np.random.default_rng(0).permutation(scores))
    fleet = review(pd.DataFrame({"runout": runout}), specs=specs(runout=(None, 4)), phase1_count=None)
    assert (4 - runout.mean()) / (3 * runout.std()) > 1.5
    assert fleet["ppk"].item() == pytest.approx((4 - 1) / (np.exp(0.5 * 3) - 1), abs=0.03)
    assert not fleet["capable"].item()


def test_names_stay_text(review, tmp_path):
    name = '<b>Ø, "$x$" #panic()'
    fleet = review(parts(name, "pin"), each="variable", variables=[name], format="pdf")
    assert list(fleet.index) == [name] and fleet["status"].item() == "ok"
    assert name in text(tmp_path / "index.html") and "#panic()" in text(tmp_path / "index.pdf")


def test_a_small_chart_of_a_long_history_keeps_its_alarm():
    chart = spc.XbarChart().fit(parts("bore"))
    new = pd.DataFrame({"bore": 10 + np.sin(np.arange(5000))})
    new.loc[1234, "bore"] = 6
    trace = trace_of(chart.monitor(new).assessment)
    assert len(trace["heights"]) < 200 and any(trace["alarms"])
    assert max(map(abs, trace["heights"])) > 1


@pytest.mark.slow
def test_a_review_in_real_kernels(tmp_path):
    fleet = spc.report(parts("bore"), specs=specs(bore=(7.9, 12.1)), output=tmp_path, **XBAR)
    assert not fleet.loc["bore", "capable"] and "not capable" in text(fleet.loc["bore", "html"])
