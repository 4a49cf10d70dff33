"""The forecast error chart: closed forms, faults, and a historian's export as it is."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.linear_model import Ridge

import spckit as spc
from spckit.charts.multivariate.forecast.model import Forecaster

N, START = 1500, 1600  # the rows of Phase I, and where faults begin


def plant(n=2500, tags=6, memory=0.7, shared=0.5, seed=0):
    """AR(1) tags about 50 with standard deviation 1 and correlation `shared`, a row a minute."""
    rng = np.random.default_rng(seed)
    shocks = np.sqrt(shared) * rng.normal(size=(n, 1)) + np.sqrt(1 - shared) * rng.normal(size=(n, tags))
    values = 50 + signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)
    times = pd.date_range("2024-01-01", periods=n, freq="min", name="time")
    return pd.DataFrame(values, times, [f"t{tag}" for tag in range(tags)])


def shifted(table, tag, size, rows=slice(START, START + 200)):
    table = table.copy()
    table.iloc[rows, table.columns.get_loc(tag)] += size
    return table


def alarms(result):
    return result.table["alarm"].fillna(False).to_numpy(bool)


def blamed(result, id):
    return result.explain(id).table.query("blamed")


def assert_works(chart, table, tag="t0", size=5):
    """Quiet on good rows, and loud for the right tag on faulty ones."""
    assert alarms(chart.monitor(table[N:])).mean() < 0.04
    result = chart.monitor(shifted(table, tag, size)[START : START + 200])
    assert alarms(result).mean() > 0.9
    assert blamed(result, result.alarms.index[5]).index[0] == tag


def with_states(table):
    table = table.assign(mode=np.where(np.arange(len(table)) // 90 % 2, "high", "low"))
    table.loc[table["mode"] == "high", ["t0", "t1"]] += [20, -8]
    return table


@pytest.fixture(scope="module")
def chart():
    return spc.ForecastErrorChart().fit(plant()[:N])


@pytest.mark.parametrize("weight", [0.1, 0.4, 1])
def test_without_lags_the_shift_is_lowrys_mewma(weight):
    table = plant(memory=0)
    chart = spc.ForecastErrorChart(lags=0, weight=weight, remove_outliers=False).fit(table[:N])
    inverse, z, expected = np.linalg.inv(table[:N].cov() * weight / (2 - weight)), 0, []
    for row in (table[N:] - table[:N].mean()).to_numpy():
        z = weight * row + (1 - weight) * z
        expected.append(z @ inverse @ z)
    np.testing.assert_allclose(chart.monitor(table[N:]).table["shift"], expected, rtol=1e-8)


def test_with_weight_one_too_every_statistic_is_hotellings():
    table = plant(6000, memory=0)
    train, new = table[:5000], shifted(table, "t0", 100, slice(5500, 5510))[5000:]
    found = spc.ForecastErrorChart(lags=0, weight=1, remove_outliers=False).fit(train).monitor(new).table
    centred, (n, p) = (new - train.mean()).to_numpy(), train.shape
    t2 = (centred * np.linalg.solve(train.cov(), centred.T).T).sum(axis=1)
    np.testing.assert_allclose(found[["shift", "spread", "jump"]], np.c_[t2, t2, t2], rtol=1e-8)
    limit = p * (n + 1) * (n - 1) / (n * (n - p)) * stats.f.isf(0.01, p, n - p)
    assert found["shift_ucl"].iloc[0] == pytest.approx(limit, rel=0.06)  # three standard errors


def test_the_forecasts_are_scikit_learns_ridge_regression():
    values = plant(n=400, tags=4).to_numpy()
    model = Forecaster.of(values, np.arange(400), lags=2, resolution=np.full(4, 1e-9), like=None)
    z = (values - values.mean(axis=0)) / values.std(axis=0)
    past = np.hstack([z[1:-1], z[:-2]])
    past /= past.std(axis=0)
    errors = z[2:] - Ridge(alpha=model.ridge * len(past)).fit(past, z[2:]).predict(past)
    assert model.errors(values, np.arange(400))[2:] == pytest.approx(errors)
    assert np.cov((errors @ model.whiten).T) == pytest.approx(np.eye(4), abs=1e-9)


def test_false_alarms_are_near_alpha():
    tables = [plant(5000, seed=seed) for seed in range(12)]
    rates = [alarms(spc.ForecastErrorChart().fit(t[:1000]).monitor(t[1000:])).mean() for t in tables]
    assert 0.003 < np.mean(rates) < 0.015


@pytest.mark.parametrize("size", [5, -30, 1e4, 1e30])
def test_a_lasting_fault_keeps_alarming_and_the_alarm_ends_with_it(chart, size):
    said = alarms(chart.monitor(shifted(plant(), "t2", size, slice(START, START + 600))[START:]))
    assert said[:600].mean() > 0.98
    assert not said[640:660].any()


@pytest.mark.parametrize("shared", [0, 0.5, 0.95])
@pytest.mark.parametrize("size", [-600, 600])
def test_an_episode_names_the_tag_its_direction_and_size(shared, size):
    table = shifted(plant(shared=shared) * 100, "t3", size)
    result = spc.ForecastErrorChart(alpha=0.001).fit(table[:N]).monitor(table[N:])
    start = table.index[START]
    assert result.episodes.set_index("start").loc[start, "variables"] == "t3"
    assert blamed(result, start)["difference"].to_dict() == {"t3": pytest.approx(size, rel=0.3)}
    assert ("above" if size > 0 else "below") in str(result.explain(start))
    assert blamed(result, table.index[START + 150]).index[0] == "t3"


def test_two_faulty_tags_are_both_named(chart):
    table = shifted(shifted(plant(), "t1", 8), "t4", -6)
    found = blamed(chart.monitor(table[N:]), table.index[START])["difference"]
    assert found.to_dict() == pytest.approx({"t1": 8, "t4": -6}, rel=0.3)


def test_an_earlier_glitch_is_not_blamed_for_a_new_fault(chart):
    table = shifted(shifted(plant(), "t1", 1e5, [START - 20]), "t4", 8)
    assert blamed(chart.monitor(table[N:]), table.index[START]).index[0] == "t4"


def test_a_noisy_tag_raises_the_spread(chart):
    table = shifted(plant(), "t1", np.resize([2, -2], 200))
    result = chart.monitor(table[START : START + 200])
    assert result.table["spread_signal"].mean() > 0.95
    assert "t1 swings" in str(result.explain(table.index[START + 50]))


def test_constant_coarse_and_duplicated_tags():
    table = plant(tags=8)
    seldom = (table["t7"] > 52.5).astype(float)
    table = table.assign(
        flat=1.0, t5=table["t5"].round(), t7=seldom, copy=table["t1"], empty=np.nan, unit="A"
    )
    table["total"] = table["t2"] + table["t3"]
    chart = spc.ForecastErrorChart().fit(table[:N])
    assert set(table) - set(chart.variables_) == {"flat", "empty", "unit"}
    assert "flat (constant)" in chart.checks_[[c.name for c in chart.checks_].index("Variables")].finding
    assert_works(chart, table)
    assert alarms(chart.monitor(shifted(table, "copy", 0.5)[START : START + 200])).mean() > 0.9


def test_a_tag_that_sticks_is_reported(chart):
    table = plant()
    table.iloc[-100:, 2] = 50.0
    assert "t2 is frozen: it reads 50, 100 times in a row" in str(chart.monitor(table[N:]).summary())


def test_a_tag_stuck_for_part_of_phase_one():
    table = plant()
    table.iloc[300:900, 2] = table.iloc[300, 2]
    assert_works(spc.ForecastErrorChart().fit(table[:N]), table)


@pytest.mark.parametrize("filler", [np.nan, np.inf, "Bad Input"])
def test_blanks_and_status_words_in_both_phases(filler):
    table = plant()
    for n, tag in enumerate(table.columns[1:]):
        cells = table[tag].astype(type(filler) if filler != "Bad Input" else object)
        table[tag] = cells.mask(np.random.default_rng(n).random(len(table)) < 0.1, filler)
    chart = spc.ForecastErrorChart().fit(table[:N])
    assert chart.variables_ == list(table)
    assert chart.monitor(table[N:]).table["alarm"].notna().mean() > 0.99
    assert_works(chart, table)


def test_a_dead_tag_leaves_the_others_watched_and_an_empty_row_is_noted(chart):
    assert_works(chart, plant().assign(t4="I/O Timeout"))
    table = plant()
    table.iloc[START] = np.nan
    row = chart.monitor(table[N:]).table.loc[table.index[START]]
    assert pd.isna(row["alarm"]) and row["note"].startswith("no value of t0")


def test_no_forecast_reaches_across_a_hole_in_time():
    table = plant(9000, memory=0.95)
    table = table[np.arange(len(table)) % 300 < 100]
    chart = spc.ForecastErrorChart(weight=1).fit(table[:N])
    assert alarms(chart.monitor(table[N:]))[::100].mean() < 0.15
    assert alarms(chart.monitor(table[N:].reset_index(drop=True)))[100::100].mean() > 0.7


def test_more_tags_than_rows():
    table = plant(tags=150)
    chart = spc.ForecastErrorChart().fit(table[N - 100 : N])
    assert_works(chart, table, size=15)


@pytest.mark.parametrize("n", [20, 40, 100])
def test_a_short_phase_one_does_not_flood_with_alarms(n):
    tables = [plant(n + 500, seed=seed) for seed in range(20)]
    rates = [alarms(spc.ForecastErrorChart().fit(t[:n]).monitor(t[n:])).mean() for t in tables]
    assert np.mean(rates) < 0.05


def test_the_limits_allow_for_single_large_errors():
    rng, rates = np.random.default_rng(0), []
    chart = spc.ForecastErrorChart(alpha=0.001)
    for _ in range(40):
        table = pd.DataFrame(rng.normal(size=(1500, 8)) / np.sqrt(rng.chisquare(5, (1500, 1))))
        rates.append(alarms(chart.fit(table[:500]).monitor(table[500:])).mean())
    assert np.mean(rates) < 2 * 0.001


def test_a_hundred_rows_find_a_step_and_keep_alpha():
    false, found = [], []
    for seed in range(20):
        table = shifted(plant(800, tags=10, memory=0.5, seed=seed), "t0", 3, slice(600, None))
        said = alarms(spc.ForecastErrorChart().fit(table[:100]).monitor(table[100:]))
        false.append(said[:500].mean())
        found.append(said[500:].mean())
    assert np.mean(false) < 0.02 and np.mean(found) > 0.8


def test_a_restless_plant_keeps_alpha_in_its_own_phase_one():
    history = spc.datasets.petrobras_plant_5min().set_index("time")[:"2017-12-30"]
    chart = spc.ForecastErrorChart().fit(history)
    glitches = chart.set_aside_.query("not recurs").index
    assert chart.phase1_.table["alarm"].drop(glitches).mean() < 1.5 * 0.01


@pytest.mark.parametrize("memory", [0, 0.8])
@pytest.mark.parametrize("law", [stats.t(3), stats.t(5), stats.lognorm(1)], ids=["t3", "t5", "lognormal"])
def test_heavy_tails_stay_within_twice_alpha(law, memory):
    rates = []
    for seed in range(10):
        shocks = law.rvs((3500, 6), random_state=seed) - law.mean()
        table = pd.DataFrame(signal.lfilter([1], [1, -memory], shocks, axis=0))
        rates.append(alarms(spc.ForecastErrorChart().fit(table[:500]).monitor(table[500:])).mean())
    assert np.mean(rates) < 2 * 0.01


@pytest.mark.parametrize("weight", [0.1, 0.5, 1])
def test_the_statistics_together_use_all_of_alpha(weight):
    """By Bonferroni's rule they would use a third of it with weight 1, where they are all the same."""
    table = plant(80_000, tags=3, memory=0)
    chart = spc.ForecastErrorChart(weight=weight).fit(table[:40_000])
    assert alarms(chart.monitor(table[40_000:])).mean() == pytest.approx(0.01, rel=0.25)


def test_states_that_are_rare_new_or_missing_are_noted():
    table = with_states(plant())
    table.iloc[[*range(100, 105), 2000], -1] = "rinse"
    table.iloc[2001, -1] = "new"
    table.iloc[[200, 2002], -1] = None
    chart = spc.ForecastErrorChart(state="mode").fit(table[:N])
    assert chart.monitor(table[2000:2004]).table["note"].tolist() == [
        "Phase I has too few rows in state rinse",
        "Phase I has too few rows in state new",
        "no value of mode",
        "",
    ]
    assert_works(chart, table)


def test_a_tuning_set_gives_the_limits():
    table = plant(4000)
    chart = spc.ForecastErrorChart().fit(table[:N], table[2500:])
    assert_works(chart, table[:2500])
    wider = spc.ForecastErrorChart().fit(table[:N], 50 + 1.5 * (table[2500:] - 50))
    limits = [c.monitor(table[:1]).table["spread_ucl"].iloc[0] for c in (chart, wider)]
    assert limits[1] / limits[0] == pytest.approx(1.5**2, rel=0.1)


@pytest.mark.parametrize(
    ("rows", "size"),
    [
        (np.array([700]), 1e4),
        (np.array([100, 700, 1200]), 1e4),
        (np.flatnonzero(np.random.default_rng(1).random(N) < 0.15), 10),
        (np.arange(600, 700), 6),
        (np.arange(600, 825), 10),
    ],
    ids=["glitch", "glitches", "scattered", "excursion", "long excursion"],
)
def test_a_dirty_phase_one_does_not_blind_the_chart(rows, size):
    table = shifted(plant(), "t0", size, rows)
    chart = spc.ForecastErrorChart().fit(table[:N])
    assert table.index[rows].isin(chart.removed_).mean() > 0.95
    assert_works(chart, table)


def test_the_row_after_an_outlier_is_not_set_aside_with_it():
    rows = np.arange(50, N, 50)
    table = shifted(plant(), "t0", 10, rows)
    removed = spc.ForecastErrorChart().fit(table[:N]).removed_
    assert table.index[rows].isin(removed).all()
    assert table.index[rows + 1].isin(removed).mean() < 0.1


def with_nightly_job(n, seed=0):
    """A plant whose t0 is 12 higher for 6 rows in every 144, and a mask of those rows."""
    job = np.arange(n) % 144 >= 138
    return shifted(plant(n, seed=seed), "t0", 12, np.flatnonzero(job)), job


def test_a_nightly_job_keeps_alpha_and_its_like_is_suspect():
    rates = []
    for seed in range(6):
        table, job = with_nightly_job(6000, seed)
        result = spc.ForecastErrorChart().fit(table[:3000]).monitor(table[3000:])
        rates.append(alarms(result).mean())
        assert (result.table["alarm"] | result.table["suspect"])[job[3000:]].mean() > 0.95
    assert np.mean(rates) < 1.5 * 0.01


def test_a_nightly_job_alarms_if_the_user_says_that_it_was_a_fault():
    table, job = with_nightly_job(4000)
    chart = spc.ForecastErrorChart(remove_outliers=True).fit(table[:3000])
    assert alarms(chart.monitor(table[3000:]))[job[3000:]].all()


def test_a_nightly_job_does_not_hide_a_smaller_jump_in_another_tag():
    table, _ = with_nightly_job(4000)
    chart = spc.ForecastErrorChart().fit(table[:3000])
    row = 3190  # soon after a job
    result = chart.monitor(shifted(table, "t3", 6, [row])[3000:])
    id = table.index[row]
    assert result.table.loc[id, ["shift_signal", "spread_signal", "jump_signal"]].tolist() == [
        False,
        False,
        True,
    ]
    assert blamed(result, id).index[0] == "t3"


def test_suspects_are_the_same_row_by_row_and_phase_one_shows_them_alike(tmp_path):
    table, job = with_nightly_job(3200)
    chart = spc.ForecastErrorChart().fit(table[:3000])
    phase1 = chart.phase1_.table
    assert phase1["alarm"].mean() == pytest.approx(0.01, rel=0.5)
    assert (phase1["alarm"] | phase1["suspect"])[job[:3000]].all()

    new = table[3000:3060]
    whole = chart.monitor(new).table
    parts = [chart.update(new[n : n + 1]).table for n in range(20)]
    chart.save(tmp_path / "chart.spc")
    chart = spc.load(tmp_path / "chart.spc")
    parts += [chart.update(new[n : n + 1]).table for n in range(20, len(new))]
    assert whole["suspect"].sum() > 6
    pd.testing.assert_frame_equal(pd.concat(parts), whole, check_freq=False)
    pd.testing.assert_frame_equal(chart.phase1_.table, phase1, check_freq=False)


@pytest.mark.parametrize("lags", [0, 2, 5])
def test_row_by_row_with_a_save_equals_all_at_once(lags, tmp_path):
    table = shifted(with_states(plant()), "t2", 6, slice(N + 50, N + 80))
    table["t5"] += np.linspace(0, 60, len(table))  # a wandering tag
    table.iloc[N + 20, :-1] = table.iloc[N + 55 : N + 58, 1] = np.nan
    table.iloc[N + 30, -1] = "new"
    new = table[N : N + 120].drop(table.index[N + 60 : N + 70])
    chart = spc.ForecastErrorChart(state="mode", lags=lags).fit(table[:N])
    whole, parts = chart.monitor(new), []
    for n, id in enumerate(new.index):
        if n == 56:
            chart.update(new[:0])
            chart.save(tmp_path / "chart.spc")
            chart = spc.load(tmp_path / "chart.spc")
        parts.append(one := chart.update(new[n : n + 1]))
        if len(one.alarms):
            pd.testing.assert_frame_equal(one.explain(id).table, whole.explain(id).table)
    assert len(whole.alarms) > 15
    pd.testing.assert_frame_equal(pd.concat(part.table for part in parts), whole.table, check_freq=False)


def test_a_long_table_is_judged_as_its_parts():
    table = plant(40_000, tags=3)
    chart = spc.ForecastErrorChart().fit(table[:N])
    whole = chart.monitor(table[N:]).table["shift"]
    parts = [chart.update(table[start : start + 7000]).table["shift"] for start in range(N, 40_000, 7000)]
    np.testing.assert_allclose(pd.concat(parts), whole)


def test_the_pictures_show_the_tag_against_its_forecast(chart):
    table = shifted(plant(), "t2", 8)
    result = chart.monitor(table[N:])
    axes = result.explain(table.index[START]).plot().axes[0]
    assert "t2" in axes.get_title("left") + axes.get_title() + axes.get_ylabel()
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
    for value in (table["t2"].iloc[START], blamed(result, table.index[START]).loc["t2", "forecast"]):
        assert np.isclose(drawn, value, rtol=1e-12).any()
    assert result.plot().axes and chart.plot("errors").axes


def test_bad_input_is_refused_with_a_remedy(chart):
    with pytest.raises(spc.DataError, match="Sort the table"):
        chart.monitor(plant()[::-1])
    with pytest.raises(spc.DataError, match="Is it a state"):
        spc.ForecastErrorChart(state="t0").fit(plant())
    with pytest.raises(spc.DataError, match="t3"):
        chart.monitor(plant().drop(columns="t3"))
