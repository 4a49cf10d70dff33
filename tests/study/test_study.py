import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.base.paths import asset
from spckit.study.shaping.filters import matching

TRAFFIC = {"data": "i94_traffic_hourly", "variables": "vehicles"}


def test_the_demo_finds_snow_and_holidays():
    outcome = spc.Study.from_file(asset("reports", "studies", "traffic.toml")).run()
    alarms = set(outcome.result.alarms.index.strftime("%m-%d"))
    assert {"01-22", "03-05", "01-01", "05-28", "07-04"} <= alarms and len(alarms) <= 20
    assert len(outcome.result) == 195
    reference = outcome.chart.phase1_.table.index
    assert (
        set(reference.year) == {2017} and reference.day_of_week.max() == 4 and "2017-07-04" not in reference
    )


@pytest.mark.parametrize(
    ("settings", "phase1", "phase2"),
    [
        ({"phase1_end": "2016-12"}, ("2016-01-01", "2016-12-31"), ("2017-01-01", "2018-09-30")),
        (
            {"phase1_start": 2017, "phase1_count": 40},
            ("2017-01-01", "2017-02-09"),
            ("2017-02-10", "2018-09-30"),
        ),
        (
            {"phase2_start": "2018", "phase2_end": "2018-01"},
            ("2016-01-01", "2017-12-31"),
            ("2018-01-01", "2018-01-31"),
        ),
        (
            {"phase1_where": "time.dt.year == 2018"},
            ("2018-01-01", "2018-09-30"),
            ("2016-01-01", "2017-12-31"),
        ),
    ],
)
def test_phases(settings, phase1, phase2):
    outcome = spc.Study.from_parameters(**TRAFFIC, **settings).run()
    for result, ends in ((outcome.chart.phase1_, phase1), (outcome.result, phase2)):
        assert tuple(result.table.index[[0, -1]].strftime("%Y-%m-%d")) == ends


def test_a_long_table_with_a_second_file_and_a_tuning_set(tmp_path):
    train, new = (spc.simulate.profiles(n, n_points=20, random_state=n).data for n in (80, 7))
    for name, curves in (("train", train), ("new", new)):
        curves.to_long().to_csv(tmp_path / f"{name}.csv", index=False)
    file = tmp_path / "study.toml"
    file.write_text(
        'data = "train.csv"\nnew_data = "new.csv"\nid = "id"\nt = "t"\ntuning_share = 0.5\nalpha = 0.2'
    )
    expected = spc.FunctionalPCAChart(alpha=0.1).fit(train[:40], train[40:]).monitor(new).table
    pd.testing.assert_frame_equal(spc.Study.from_file(file, alpha="0.1").run().result.table, expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alhpa": 0.01}, "no parameter 'alhpa'. Did you mean 'alpha'"),
        ({"phase1end": "2017"}, "Did you mean 'phase1_end'"),
        ({"method": "pac"}, "no method 'pac'"),
        ({"alpha": "small"}, "alpha must be a number"),
        ({"weekdays": "mon-fry"}, "no weekday 'fry'"),
        ({"where": "a ="}, "Cannot understand the filter"),
        ({"phase2_end": "2030"}, "Say which observations"),
        ({"phase1_end": "01/02/2017"}, "Write a date like"),
        ({"phase1_end": "2015"}, "Phase I is empty; the data run from 2016-01-01 to 2018-09-30"),
        ({"phase2_start": "2019"}, "No observations are left"),
        ({"phase1_end": "2017", "where": "vehicles < 0"}, "None of the .* passes"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(spc.DataError, match=message):
        spc.Study.from_parameters(**TRAFFIC, **settings).run()


ROWS = pd.DataFrame({"line": ["A", "B", None], "flow rate": [1, 5, np.nan]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("line == 'A'", [1, 0, 0]),
        ("line.isna() or `flow rate` > 2", [0, 1, 1]),
        ("0 < flow_rate <= 5 and not line in ['B']", [1, 0, 0]),
        ("~line.isna() & (`flow rate` * 2 != 2)", [0, 1, 0]),
    ],
)
def test_filters(text, expected):
    assert matching(ROWS, text).tolist() == expected


@pytest.mark.parametrize(
    "text", ["line.to_csv('x')", "print(1)", "line.__class__", "line == A", "line", "1 == 1"]
)
def test_a_filter_is_not_code(text):
    with pytest.raises(spc.DataError, match="filter"):
        matching(ROWS, text)


def test_a_study_of_the_whole_plant_watches_every_tag_that_moves():
    outcome = spc.Study(data="petrobras_plant_5min", phase1_end="2017-12-30", method="forecast").run()
    tags = spc.datasets.petrobras_plant_5min().set_index("time")[:"2017-12-30"]
    variables = outcome.chart.schema_.variables
    assert {*variables.names, *(own.column for own in variables.plant if own.is_watched)} == set(
        tags.columns[tags.nunique() > 1]
    )
    # The upset takes tag62 far outside all of Phase I; the night before it is quiet.
    alarms = outcome.result.table["alarm"]
    assert alarms["2017-12-31 09:00":"2017-12-31 11:00"].all()
    assert not alarms[:"2017-12-31 06:00"].any()
    assert "tag62" in str(outcome.result.explain("2017-12-31 09:50"))
