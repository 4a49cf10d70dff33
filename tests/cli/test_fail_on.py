import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def codes(*arguments):
    """Without the flag, and then with alarm, act and watch."""
    flags = [[], *(["--fail-on", level] for level in ("alarm", "act", "watch"))]
    return [run(*arguments, *flag).exit_code for flag in flags]


def readings(n, seed):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, 2)), columns=["flow", "heat"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spc.ShewhartChart(alpha=0.01).fit(readings(1000, 0)).save("chart.spc")


def quiet():
    return readings(100, 1) * 0.6


def with_heat(value):
    table = quiet()
    table.loc[50, "heat"] = value
    return table


@pytest.mark.parametrize(
    ("table", "level", "expected"),
    [
        (quiet(), "in control", [0, 0, 0, 0]),
        (with_heat(3.2), "in control", [3, 3, 0, 0]),
        (quiet().assign(heat=0.25), "watch", [0, 0, 0, 3]),
        (with_heat(50), "act", [3, 3, 3, 3]),
    ],
    ids=["quiet", "a chance alarm", "a frozen sensor", "a gross value"],
)
def test_monitor_exits_with_3_from_the_level_named(table, level, expected):
    table.to_csv("new.csv", index=False)
    verdict = json.loads(run("monitor", "chart.spc", "new.csv", "--json").stdout)["verdict"]
    assert verdict["level"] == verdict["findings"][0]["level"] == level
    assert codes("monitor", "chart.spc", "new.csv") == expected


def test_a_frozen_sensor_is_named_on_standard_error_or_in_the_findings():
    quiet().assign(heat=0.25).to_csv("new.csv", index=False)
    said = run("monitor", "chart.spc", "new.csv").stderr
    assert said.startswith("Watch: ") and "heat is frozen: it reads 0.25" in said
    done = run("monitor", "chart.spc", "new.csv", "--json")
    assert "frozen" in [finding["name"] for finding in json.loads(done.stdout)["verdict"]["findings"]]
    assert not done.stderr


def test_fit_goes_by_the_verdict_on_phase_one():
    readings(1000, 0).to_csv("old.csv", index=False)
    assert codes("fit", "old.csv", "--method", "shewhart", "--alpha", 0.01)[:3] == [3, 3, 0]
    readings(200, 0).assign(heat=lambda t: t.heat + 6 * (t.index >= 100)).to_csv("old.csv", index=False)
    assert run("fit", "old.csv", "--method", "xbar", "--variables", "heat", "--fail-on", "act").exit_code == 3


@pytest.mark.parametrize(("days_ago", "expected"), [(0, [0, 0, 0, 0]), (5, [0, 0, 0, 3])])
def test_a_dead_feed_is_to_be_watched(days_ago, expected):
    last = pd.Timestamp.now().floor("h") - pd.Timedelta(days=days_ago)
    table = readings(224, 0).set_index(pd.date_range(end=last, periods=224, freq="h", name="time"))
    table[:200].to_csv("old.csv")
    table[200:].to_csv("new.csv")
    run("fit", "old.csv", "--method", "shewhart")
    update = ("monitor", "model.spc", "new.csv", "--update")
    run(*update)
    assert codes(*update) == expected
    verdict = json.loads(run(*update, "--json").stdout)["verdict"]
    if days_ago:
        assert verdict["level"] == "watch" and verdict["findings"][0]["name"] == "dead feed"
    else:
        assert verdict is None


def test_errors_keep_their_codes():
    assert run("monitor", "chart.spc", "new.csv", "--fail-on", "never").exit_code == 2
    with pytest.raises(spc.DataError, match="absent"):
        run("monitor", "chart.spc", "absent.csv", "--fail-on", "act")


@pytest.mark.slow
@pytest.mark.parametrize(("level", "expected"), [("alarm", 3), ("act", 0)])
def test_a_report_with_a_chance_alarm(level, expected):
    with_heat(3.2).to_csv("new.csv", index=False)
    assert run("report", "new.csv", "--saved-chart", "chart.spc", "--fail-on", level).exit_code == expected


@pytest.mark.slow
@pytest.mark.parametrize(("other", "expected"), [("quiet.csv", 3), ("absent.csv", 1)])
def test_a_fleet_goes_by_its_gravest_report_and_an_error_comes_first(other, expected):
    quiet().to_csv("quiet.csv", index=False)
    with_heat(50).to_csv("gross.csv", index=False)
    pd.DataFrame({"data": [other, "gross.csv"], "saved_chart": "chart.spc"}).to_csv("sets.csv", index=False)
    assert run("report", "--sets", "sets.csv", "--fail-on", "act").exit_code == expected
