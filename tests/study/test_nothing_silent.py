"""The order of rows, unused settings, dates, encodings and digits."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.base.wording import told_apart
from spckit.charts.methods import METHODS
from spckit.cli import app
from spckit.study.shaping.order import time_order


@pytest.fixture
def plant():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(50, 1, (1200, 3)).round(2), columns=["a", "b", "c"])
    table.loc[1100:, "a"] += 6
    times = pd.date_range("2004-09-01", periods=1200, freq="h")
    return table.assign(time=times, lot=[f"L{n // 24}" for n in range(1200)])


def study(table, file, date_format=None, **settings):
    table.to_csv(file, index=False, date_format=date_format)
    return spc.Study.from_parameters(data=file, **settings)


SHAPES = [
    {"method": "shewhart", "phase1_count": 600},
    {"method": "streams", "subgroup": 4, "phase1_count": 200},
    {"method": "streams", "subgroup": "lot", "phase1_count": 40},
    {"id": "lot", "t": "time", "variables": "a", "phase1_count": 40},
    {"id": "lot", "t": "row_order", "variables": "a", "phase1_count": 40},
    {"variables": "a", "phase1_count": 40},
]


@pytest.mark.parametrize("settings", SHAPES)
def test_the_order_of_rows_does_not_matter(plant, tmp_path, settings):
    expected = study(plant, tmp_path / "a.csv", **settings).run().result.table
    for rows in (plant[::-1], plant.sample(frac=1, random_state=1)):
        other, names = study(rows, tmp_path / "a.csv", **settings), {}
        exec(other.to_python(), names)
        pd.testing.assert_frame_equal(names["result"].table, expected)


@pytest.mark.parametrize("settings", SHAPES)
def test_a_saved_chart_finds_new_rows_on_top(plant, tmp_path, settings):
    expected = study(plant, tmp_path / "a.csv", **settings).run().result.table
    study(plant[:1080][::-1], tmp_path / "a.csv", **settings).fit().save(tmp_path / "m.spc")
    later = study(plant[::-1], tmp_path / "a.csv", saved_chart=tmp_path / "m.spc", new_only=True)
    again = spc.Study.from_parameters(**later.parameters())
    pd.testing.assert_frame_equal(again.run().result.table, expected)


def test_a_repeated_hour_stays_as_logged():
    times = pd.date_range("2024-10-27", periods=30, freq="15min", tz="Europe/Berlin")
    for stamps in (times, times.tz_localize(None)):
        assert time_order(stamps).tolist() == list(range(30))
        assert time_order(stamps[::-1]).tolist() == list(range(30))[::-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "shewhart", "subgroup": 5}, "does not use subgroup.*stream-group"),
        ({"method": "streams", "period": "8h"}, "does not use period.*pca"),
        ({"method": "forecast", "fractions": [0.5, 1]}, "does not use fractions"),
        ({"stream": "head"}, "does not use stream"),
        ({"id": "lot", "offset": "6h"}, "offset has no effect beside id"),
        ({"alpha_per": "fraction"}, "without fractions"),
    ],
)
def test_a_setting_without_effect_is_refused(settings, message):
    with pytest.raises(spc.DataError, match=message):
        spc.Study.from_parameters(data="a.csv", **settings)


@pytest.mark.parametrize(
    ("form", "end", "hours"),
    [
        ("%d/%m/%Y %H:%M", "01/10/2004", 31 * 24),
        ("%m/%d/%Y %H:%M", "10/01/2004", 31 * 24),
        ("%d.%m.%Y %H:%M", "01.10.2004 00:00", 30 * 24 + 1),
        (None, "5 Oct 2004", 35 * 24),
    ],
)
def test_dates_follow_the_file(plant, tmp_path, form, end, hours):
    chart = study(plant, tmp_path / "a.csv", form, method="shewhart", phase1_end=end).fit()
    assert len(chart.train_) == hours
    chart = study(plant, tmp_path / "a.csv", form, method="shewhart", where=f"time < '{end}'").fit()
    assert len(chart.train_) == (hours - 1) // 24 * 24


def test_an_open_date_is_refused(plant, tmp_path):
    with pytest.raises(spc.DataError, match="day or the month first"):
        study(plant, tmp_path / "a.csv", method="shewhart", phase1_end="01/10/2004").run()


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_study_files_in_any_encoding(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('data = "a.csv"\r\ntitle = "Öl in °C"\r\n'.encode(encoding))
    assert spc.Study.from_file(tmp_path / "s.toml").title == "Öl in °C"


def test_limits_keep_their_digits():
    assert told_apart([1000012.31, 1000012.52], np.nan) == ["1,000,012.31", "1,000,012.52", "–"]
    assert told_apart([-3.0, 3.0], 3.0004) == ["-3.0000", "3.0000", "3.0004"]
    assert told_apart([0.0, np.inf], 0.0) == ["0", "∞", "0"]
    rings = pd.DataFrame({"bore": np.random.default_rng(0).normal(74, 0.01, 200)})
    result = spc.ShewhartChart().fit(rings).monitor(pd.DataFrame({"bore": [74.2]}))
    limit = f"{result.table.filter(like='ucl').iloc[0, 0]:.3f}"
    assert f"limit of {limit}, at 74.200" in result.explain(0).text
    assert limit in result.summary()


@pytest.mark.parametrize("command", ["report", "fit"])
def test_help_is_short_and_a_method_shows_its_options(command):
    def shown(*words):
        return CliRunner().invoke(app, [command, *words], terminal_width=100, catch_exceptions=False).stdout

    assert "--phase1-end" in shown("--help")
    assert len(shown("--help").splitlines()) <= 90
    for method, chart in METHODS.items():
        text = shown("--help", f"--method={method}").replace("[no-]", "")
        assert all(f"--{field.name.replace('_', '-')}" in text for field in dataclasses.fields(chart))
