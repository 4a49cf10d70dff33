import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.study.proposal.preview import best_reading
from spckit.study.proposal.trial import propose
from tests.outside import outside

T = np.arange(12)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def curves(rng):
    return 5 + rng.normal(size=(60, 1)) * np.sin(T / 4 + 0.5) + rng.normal(0, 0.05, (60, 12))


def of_file(data):
    reading, settings, _ = best_reading(str(data), {})
    proposal = propose(reading.table, str(data), **settings)
    return proposal, proposal.study.run().result


@pytest.fixture
def proposed(tmp_path):
    """The proposal for a table as a file, and its result."""

    def proposed(table, **saving):
        table.to_csv(tmp_path / "data.csv", index=False, **saving)
        return of_file(tmp_path / "data.csv")

    return proposed


@pytest.mark.parametrize(
    ("name", "method", "mode"),
    [
        ("i94_traffic_hourly", "scan", "weekend"),
        ("bike_hourly", "scan", "working_day"),
        ("house_rooms_10min", "scan", None),
        ("petrobras_plant_5min", "forecast", None),
    ],
)
def test_bundled_sets_have_each_column_used_or_accounted_for(name, method, mode):
    proposal, result = of_file(name)
    study = proposal.study
    assert (study.method, study.options.get("mode")) == (method, mode)
    assert {*study.variables, *proposal.left_out, "time", mode} >= set(spc.datasets.load(name))
    assert result.table["alarm"].notna().mean() > 0.8


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("exports/AirQualityUCI.csv", {"method": "scan", "missing": ["-200"]}),
        ("exports/tenDayData_v2.csv", {"method": "forecast"}),
        ("published/O3#PAT2016-2020.dat", {"method": "scan", "id": "c0"}),
        ("published/LDPE.csv", {"method": "forecast"}),
        ("published/d00.dat", {"method": "forecast", "transpose": True}),
        ("published/nylon.csv", {"id": "batch_id", "t": "row_order", "align": "stretch"}),
        ("published/HVAC_data.csv", {"method": "streams", "where": "`Vehicle` == 'Train_1'"}),
        ("textbook/pistonrings.txt", {"method": "xbar", "subgroup": "sample"}),
        ("textbook/orangejuice.txt", {"method": "proportion", "phase1_where": "`trial` == True"}),
        ("textbook/circuit.txt", {"method": "count"}),
    ],
)
def test_real_files(file, expected):
    proposal, result = of_file(outside("data", file))
    assert expected.items() <= proposal.study.parameters().items()
    assert result.table["alarm"].notna().mean() > 0.6


def test_one_row_a_reading(rng, proposed):
    table = pd.DataFrame({"batch": np.repeat(range(60), 12), "s": np.tile(T, 60), "y": curves(rng).ravel()})
    study = proposed(table)[0].study
    assert (study.id, study.t, study.variables, study.phase1_count) == ("batch", "s", ["y"], 30)


def test_one_row_a_curve(rng, proposed):
    table = pd.DataFrame(curves(rng)).add_prefix("h").assign(part=[f"p{n}" for n in range(60)])
    study = proposed(table)[0].study
    assert (study.method, study.id, study.t) == ("scan", "part", None)


@pytest.mark.parametrize("name", ["{}", "spectrum {}", "AB{}x"])
def test_one_column_a_curve(rng, proposed, name):
    nm = np.linspace(700, 400, 80)
    values = np.exp(-(((nm[:, None] - 550) / 60) ** 2)) + rng.normal(0, 0.01, (80, 40))
    values[30:36, -1] += 0.2
    table = pd.DataFrame(values, columns=[name.format(f"s{n}") for n in range(40)])
    proposal, result = proposed(pd.concat([pd.Series(nm, name="nm"), table], axis=1))
    assert proposal.study.t == "nm"
    assert table.columns[-1] in result.alarms.index


def test_batches_without_a_clock_and_of_unequal_length(rng, proposed):
    lengths, products = [*rng.integers(40, 60, 59), 120], rng.choice(["A", "B"], 60)
    table = pd.concat(
        pd.DataFrame(
            {"charge": n, "product": kind, "heat": np.sin(np.linspace(0, 3, k)) * 9 + (kind == "A") * 4}
        )
        for n, (k, kind) in enumerate(zip(lengths, products, strict=True))
    )
    proposal, result = proposed(table.assign(heat=table["heat"] + rng.normal(0, 0.2, len(table))))
    study = proposal.study
    assert (study.id, study.t, study.align, study.options["mode"]) == (
        "charge",
        "row_order",
        "stretch",
        "product",
    )
    assert 59 in result.alarms.index


def test_streams_in_columns_and_in_rows(rng, proposed):
    wide = pd.DataFrame(rng.normal(500, 1, (200, 4)), columns=["w1", "w2", "w3", "w4"])
    assert proposed(wide)[0].study.streams == list(wide)
    long = wide.assign(sample=np.arange(200) // 5).melt("sample", var_name="head", value_name="grams")
    study = proposed(long.sort_values("sample"))[0].study
    assert (study.stream, study.subgroup, study.variables) == ("head", "sample", ["grams"])


@pytest.mark.parametrize("prefix", ["x", "valve"])
def test_numbered_sensors_at_unlike_levels_are_no_streams(rng, proposed, prefix):
    table = pd.DataFrame(rng.normal([5, 80, 400, 2], [1, 1, 2, 1], (300, 4))).add_prefix(prefix)
    assert proposed(table)[0].study.method == "forecast"


def test_few_days_are_cut_into_shifts_and_machines_are_not_mixed(rng, proposed):
    times = pd.date_range("2024-01-01", periods=14 * 48, freq="30min")
    lines = [pd.DataFrame({"at": times, "line": x, "kw": rng.normal(times.hour % 8)}) for x in "AB"]
    study = proposed(pd.concat(lines))[0].study
    assert (study.period, study.where, study.phase1_end) == ("8h", "`line` == 'A'", "2024-01-07")


def test_a_plain_table_says_why_columns_are_left_out(rng, proposed):
    table = pd.DataFrame(rng.normal(size=(120, 3)), columns=list("abc")).assign(n=range(120), on=1)
    table = table.assign(late=table["a"].where(table.index > 100, 0), rare=table["b"][::4])
    proposal, _ = proposed(table)
    assert (proposal.study.method, proposal.next_best.study.method) == ("forecast", "shewhart")
    assert list(proposal.left_out) == ["n", "on", "late", "rare"]
    assert "Left out: rare (mostly empty)." in proposal.omissions()


def test_one_column_gets_individuals_unless_it_wanders(rng, proposed):
    noise = rng.normal(0, 2, 400)
    noise[350] = 20
    proposal, result = proposed(pd.DataFrame({"weight": 500 + noise}))
    assert (proposal.study.method, 351 in result.alarms.index) == ("xbar", True)  # rows count from 1
    assert (
        proposed(pd.DataFrame({"level": pd.Series(noise).ewm(alpha=0.1).mean()}))[0].study.method
        == "forecast"
    )


@pytest.mark.parametrize(("name", "method"), [("rejects", "proportion"), ("defects", "count")])
def test_counts_follow_their_sizes(rng, proposed, name, method):
    sizes = rng.integers(150, 300, 60)
    study = proposed(pd.DataFrame({"inspected": sizes, name: rng.binomial(sizes, 0.05)}))[0].study
    assert (study.method, study.options) == (method, {"count": name, "size": "inspected"})


def test_phase_one_ends_before_a_lasting_change_or_a_marked_fault(rng, proposed):
    table = pd.DataFrame(rng.normal(size=(1000, 4)), columns=list("abcd"))
    assert proposed(table)[0].study.phase1_count == 500
    table.loc[300:, "b"] += 3
    proposal, result = proposed(table)
    assert 270 <= proposal.study.phase1_count <= 300
    assert result.table["alarm"].mean() > 0.9
    assert proposed(table.assign(anomaly=(table.index >= 300).astype(int)))[0].study.phase1_count == 300


def test_dates_that_read_two_ways_are_taken_as_days_in_a_row(rng, proposed):
    times = pd.date_range("2024-03-01", periods=200, freq="h")
    table = pd.DataFrame({"at": times, "x": rng.normal(size=200)})
    assert proposed(table, date_format="%d/%m/%Y %H:%M")[0].study.dayfirst is True
    assert proposed(table, date_format="%m/%d/%Y %H:%M")[0].study.dayfirst is False


@pytest.mark.parametrize(("cells", "words"), [(["a", "b"], "no column of numbers"), ([0.5, 2.0], "2 rows")])
def test_refusals_say_why(cells, words):
    with pytest.raises(spc.DataError, match=words):
        propose(pd.DataFrame({"x": cells}), "data.csv")


def test_hundreds_of_unlike_measurements_are_charted_each_on_its_own():
    values = np.random.default_rng(0).normal(20, 1, (60, 301)) * np.geomspace(1, 100, 301)
    proposal = propose(pd.DataFrame(values).add_prefix("tag"), "a.csv")
    assert (proposal.study.method, len(proposal.study.variables)) == ("shewhart", 301)
