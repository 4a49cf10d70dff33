import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import spckit as spc
from benchmarks.validation._processes import faulty, rows
from benchmarks.validation.multi_state import weeks
from spckit.core.phase_one import at_warning_limits

WEEK = spc.simulate.plant(3000, fault="B1", start=2700).data


def fitted(table=WEEK[:1500], **options):
    return spc.MultiStatePCAChart(**{"state": "state", "window": 900, "update_every": 150, **options}).fit(
        table
    )


def test_the_defaults_over_twenty_weeks():
    shares, delays = weeks(20)
    assert np.mean(shares) <= 0.1 and (delays.drop(columns=["none", "A3"]).count() >= 19).all()
    medians = delays.median()
    assert medians[["A1", "B1", "C1"]].tolist() == [4, 4, 85]
    assert (medians[["A2", "B2", "C2", "B3", "C3"]] <= [500, 500, 500, 200, 100]).all()


@pytest.mark.parametrize(
    "options", [{}, {"forget": True, "lag_across_states": True, "limits": "kde", "lags": 2, "runs": "time"}]
)
def test_one_by_one_in_chunks_or_at_once(options):
    new = WEEK[1500:].drop(WEEK.index[1700:1720])
    new.loc[new.index[[50, 51, 400]], "y"] = np.nan
    new.loc[new.index[600:700], "state"] = 7
    whole = fitted(**options).update(new).table
    for cuts in (range(len(new) + 1), [0, 1, 1, 333, 1203, len(new)]):
        chart = fitted(**options)
        parts = [chart.update(new[a:b]).table for a, b in itertools.pairwise(cuts)]
        pd.testing.assert_frame_equal(pd.concat(part for part in parts if len(part)), whole, check_freq=False)
    assert whole["t2_ucl"].nunique() > 10 and whole["alarm"].sum() > 200


def test_a_window_that_never_forgets_is_the_pca_of_all_accepted_rows():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        rng.normal(size=(20_001, 2)) @ [[1, 2, 0], [0, 1, 1]] + rng.normal(size=(20_001, 3)) + 1e4
    )
    chart = spc.MultiStatePCAChart(window=2000, update_every=3000, lags=0, variance=0.8).fit(table)
    z = ((table - table[:-1].mean()) / table[:-1].std()).to_numpy()
    values, vectors = np.linalg.eigh(np.cov(z[:-1].T))
    last = chart.phase1_.table.iloc[-1]
    assert (last["t2"], last["spe"]) == pytest.approx(
        (((z[-1] @ vectors[:, 1:]) ** 2 / values[1:]).sum(), (z[-1] @ vectors[:, 0]) ** 2)
    )
    assert chart.models_["rows"].item() == 20_000


def test_default_limits_keep_alpha_with_many_variables_and_few_rows():
    rng = np.random.default_rng(0)
    rates = []
    for _ in range(20):
        table = pd.DataFrame(
            rng.normal(size=(1300, 4)) @ rng.normal(size=(4, 25)) + rng.normal(size=(1300, 25))
        )
        result = (
            spc.MultiStatePCAChart(window=300, alpha=0.05, variance=0.9).fit(table[:300]).monitor(table[300:])
        )
        rates.append(result.table[["t2_signal", "spe_signal"]].mean())
    assert (np.mean(rates, axis=0) < 0.06).all() and (np.mean(rates, axis=0) > 0.015).all()


def test_monitor_is_frozen_and_first_windows_are_not_assessed():
    chart = fitted()
    before, result = chart.models_, chart.monitor(WEEK[1500:2600])
    pd.testing.assert_frame_equal(chart.models_, before)
    assert result.table.groupby("state")["t2_ucl"].nunique().tolist() == [1, 1, 1]
    assert chart.phase1_.not_assessed.value_counts().to_dict() == {
        f"in the first window of state {s}": n for s, n in ((1, 324), (2, 288), (3, 288))
    }
    assert fitted(adapt=False).models_["rows"].tolist() == [324, 288, 288]


def test_lags_stop_at_a_long_gap_and_at_a_change_of_state():
    chart, row = fitted(), WEEK[1530:1531]

    def spe(before):
        return chart.monitor(pd.concat([before, row])).table["spe"].iloc[-1]

    wild = WEEK[1529:1530].assign(x=50.0)
    assert spe(wild) > 100 * spe(row.shift(-1, "min"))
    assert [spe(wild.shift(-1, "h")), spe(wild.assign(state=1))] == pytest.approx(
        [spe(row.shift(-1, "min"))] * 2
    )


def test_labels_units_and_column_order_do_not_matter():
    other = WEEK.assign(state=WEEK["state"].map({1: "idle", 2: "fill", 3: "drain"}), x=WEEK["x"] * 1000 + 5)
    table = fitted(other[:1500].reset_index()).update(other[1500:].iloc[:, ::-1]).table
    pd.testing.assert_frame_equal(
        table.drop(columns="state"),
        fitted().update(WEEK[1500:]).table.drop(columns="state"),
        check_freq=False,
    )


def test_unknown_rare_and_missing_states():
    history = WEEK[:1500].copy()
    history.iloc[700:705, 0] = 9
    chart = fitted(history)
    assert "too few rows for a model of state 9" in chart.phase1_.summary()
    notes = chart.monitor(WEEK[1500:1503].assign(state=[9, 4, None])).table["note"].tolist()
    assert notes == ["state 9 has no model yet", "state 4 has no model yet", "no value of state"]
    assert chart.update(WEEK[1500:1900].assign(state=4)).table["alarm"].notna().iloc[-1]


def test_a_subset_for_one_state_ignores_the_other_variables_there():
    chart, new = fitted(subsets={2: ["y", "z"]}), WEEK[1500:1620].assign(x=np.nan)
    assert chart.monitor(new).table["alarm"].notna().tolist() == (new["state"] == 2).tolist()
    with pytest.raises(spc.DataError, match="no state '5'"):
        fitted(subsets={5: ["x"]})


def test_stamps_that_repeat_or_follow_a_clock_change_work_and_unsorted_ones_do_not():
    zoned = WEEK.set_axis(pd.date_range("2026-10-24", periods=3000, freq="min", tz="Europe/Rome"))
    expected = fitted(WEEK).phase1_.table["t2"]
    np.testing.assert_allclose(fitted(zoned).phase1_.table["t2"], expected)
    np.testing.assert_allclose(fitted(WEEK.set_axis(WEEK.index.floor("5min"))).phase1_.table["t2"], expected)
    assert fitted(zoned.tz_localize(None)).phase1_.table["t2"].count() == expected.count()
    with pytest.raises(spc.DataError, match="not in time order"):
        fitted(WEEK[::-1])


def test_a_stuck_model_says_so_and_accepts_the_new_normal():
    moved = spc.simulate.plant(3000, fault="B1", start=1800).data
    chart = fitted(moved[:1800], window=1500)
    result = chart.update(moved[1800:2400])
    assert "state 1 has stopped updating" in result.summary() and chart.models_["stuck"].all()
    episode = result.episodes.iloc[0]
    assert (
        len(result.episodes) == 1 and episode["start"] == moved.index[1804] and episode["state"] == "1, 2, 3"
    )
    assert chart.accept(moved[1800:2400]).update(moved[2400:2460]).table["alarm"].mean() < 0.2
    assert not chart.models_["stuck"].any()
    with pytest.raises(spc.DataError, match="needs 20 complete rows"):
        chart.accept(moved[:5])


def test_contributions_add_up_and_name_the_variable():
    result = fitted(WEEK[:2700]).monitor(WEEK[2700:])
    explanation = result.explain(WEEK.index[2720])
    np.testing.assert_allclose(
        explanation.table[["t2", "spe"]].sum(), result.table.iloc[20][["t2", "spe"]].astype(float)
    )
    assert explanation.table.loc["x", "spe_signal"] and "mostly in x (+" in explanation.text


def test_one_variable_has_no_residual_space():
    chart = spc.MultiStatePCAChart(lags=0).fit(WEEK[["x"]])
    assert "SPE is switched off" in chart.phase1_.summary() and not chart.phase1_.table["spe_signal"].any()


def test_the_bundled_plant_runs_as_it_is():
    plant = spc.datasets.petrobras_plant_5min()
    chart = spc.MultiStatePCAChart().fit(plant[plant["time"] < "2017-12-31"])
    assert "(constant)" in chart.phase1_.summary() and len(chart.variables_) <= 94
    later = plant[plant["time"] >= "2017-12-31"]
    result = chart.update(later)
    assert f"{result.episodes['start'][0]:%m-%d}" == "12-31" and "stopped updating" in result.summary()
    pair = spc.MultiStatePCAChart().fit(plant.drop(later.index)[["time", "tag100", "tag102"]]).update(later)
    assert pair.episodes["start"].between("2018-01-02 06:00", "2018-01-02 09:00").tolist() == [True]


def test_the_explorer_switches_faults_and_features():
    chart = spc.MultiStatePCAChart(state="state", window=4320, update_every=1440).fit(
        spc.simulate.plant().data[:4320]
    )
    explorer, seen = spc.explore(chart, spc.simulate.plant), set()
    for name, value in {"fault": "B1", "states": "off", "lags": "off", "adaptation": "off"}.items():
        explorer.sliders[name].value = value
        seen.add(explorer._overview._figure)
        assert not explorer.error
    assert len(seen) == 4 and "view.update(new)" in explorer.code


def single_flags(**options):
    return spc.MultiStatePCAChart(alpha=0.05, run_length=1, variance=0.9, **options)


@pytest.mark.parametrize("forget", [False, True])
def test_single_flags_keep_alpha_over_many_refits(forget):
    rng, rates = np.random.default_rng(0), []
    for _ in range(8):
        data = rows(3000, "normal", rng)
        table = single_flags(window=250, forget=forget).fit(data[:2000]).monitor(data[2000:]).table
        rates.append(table[["t2_signal", "spe_signal"]].mean())
    assert np.mean(rates) == pytest.approx(0.05, abs=0.015)


def test_a_fault_that_comes_and_goes_does_not_widen_the_limits():
    data = rows(3000, "normal", np.random.default_rng(0))
    data.iloc[1000::6, 0] += 4
    chart = single_flags().fit(data[:1000])
    assert chart.update(data[1000:]).table["alarm"][::6][-100:].mean() > 0.95


@pytest.mark.parametrize("forget", [False, True])
def test_brief_alarms_carry_over_between_calls(forget):
    data = rows(600, "normal", np.random.default_rng(0))
    whole, parts = (single_flags(forget=forget).fit(data[:200]) for _ in range(2))
    tables = [parts.update(data[start : start + 20]).table for start in range(200, 600, 20)]
    pd.testing.assert_frame_equal(pd.concat(tables), whole.update(data[200:]).table)


def test_a_window_worth_few_rows_says_so():
    noise = np.random.default_rng(0).normal(size=(60, 4))
    for values, warns in ((noise, False), (lfilter([1], [1, -0.95], noise, axis=0), True)):
        checks = single_flags(window=60).fit(pd.DataFrame(values)).checks_
        assert any(check.name == "Rate of flags" for check in checks) == warns


@pytest.mark.parametrize("where", ["scattered", "late", "opening"])
def test_faults_anywhere_in_phase_one_are_set_aside(where):
    runs = []
    for rng in map(np.random.default_rng, range(10)):
        dirty = {
            "scattered": rng.permutation(500),
            "late": 250 + rng.permutation(250),
            "opening": np.arange(500),
        }[where][:75]
        chart = spc.MultiStatePCAChart().fit(faulty(rows(500, "normal", rng), dirty, 6, rng))
        good, aside = rows(200, "normal", rng), chart.set_aside_.index
        bad = chart.monitor(faulty(good, np.arange(200), 6, rng)).table
        shares = [chart.monitor(good).table["alarm"].mean(), (bad["alarm"] | bad["suspect"]).mean()]
        # A lagged row holds the one before it too.
        runs.append([*shares, np.isin(dirty, aside).mean(), (~aside.isin([*dirty, *(dirty + 1)])).sum()])
    false, found, caught, others = np.mean(runs, axis=0)
    assert false < 0.01 and found > 0.85 and caught > 0.85 and others < 5


def test_single_flags_on_heavy_tails_seldom_call_for_action():
    rng, chart = np.random.default_rng(0), spc.MultiStatePCAChart(alpha=0.05, run_length=1, variance=0.9)
    tables = (rows(1500, "heavy tails", rng) for _ in range(60))
    assert [chart.fit(t[:500]).monitor(t[500:]).verdict.level for t in tables].count("act") <= 6


def test_each_state_is_screened_apart_and_alike_after_a_save(tmp_path):
    rng, dirty = np.random.default_rng(0), np.arange(603, 1200, 8)
    table = (
        faulty(rows(1200, "normal", rng), dirty, 6, rng)
        .add_prefix("x")
        .assign(mode=np.arange(1200) // 100 % 2)
    )
    table["x0"] += 30 * table["mode"]
    chart = spc.MultiStatePCAChart(state="mode").fit(table)
    assert np.isin(dirty, chart.set_aside_.index).all() and len(chart.set_aside_) < 2 * len(dirty) + 10
    chart.save(tmp_path / "chart.spc")
    pd.testing.assert_frame_equal(spc.load(tmp_path / "chart.spc").phase1_.table, chart.phase1_.table)
    for options in ({"remove_outliers": False}, {"limits": "kde"}):
        assert spc.MultiStatePCAChart(state="mode", **options).fit(table).set_aside_.empty


def with_nightly_job(n, rng):
    """Rows in two states, of which 10 in every 200 are far off; and a mask of those."""
    job = np.arange(n) % 200 >= 190
    table = faulty(rows(n, "normal", rng), np.flatnonzero(job), 6, rng).add_prefix("x")
    return table.assign(mode=np.arange(n) // 100 % 2), job


def test_a_nightly_job_stays_suspect_over_many_refits_and_alarms_if_it_was_a_fault():
    table, job = with_nightly_job(8000, np.random.default_rng(0))
    chart = spc.MultiStatePCAChart(state="mode").fit(table[:2000])
    assert np.isin(np.flatnonzero(job[:2000]), chart.calibration_.recurring).all()
    result = chart.update(table[2000:])
    fifth_row_on = (np.arange(8000) % 200 >= 194)[2000:]
    assert result.alarms.empty and result.table["suspect"][fifth_row_on].all()
    window = chart.memory_.states[1].window.moments
    assert window.mean[0] == pytest.approx(table["x0"][~job & (table["mode"] == 1)].mean(), abs=0.05)
    assert result.assessment.warning.alarmed[fifth_row_on].all()

    worse = table[:200].assign(x0=table["x0"][:200] + 20 * table["x0"][~job].std())
    assert chart.monitor(worse).table["alarm"].mean() > 0.9
    told = spc.MultiStatePCAChart(state="mode", remove_outliers=True).fit(table[:2000])
    assert not told.set_aside_["recurs"].any()
    assert told.update(table[2000:]).table["alarm"][fifth_row_on].all()


def test_action_limits_keep_alpha_for_flags_with_a_nightly_job():
    rates = []
    for rng in map(np.random.default_rng, range(6)):
        table, _ = with_nightly_job(6000, rng)
        result = spc.MultiStatePCAChart(alpha=0.01, state="mode").fit(table[:2000]).update(table[2000:])
        rates.append(result.table[["t2_signal", "spe_signal"]].mean())
    assert np.mean(rates) == pytest.approx(0.01, abs=0.005)


@pytest.mark.parametrize("excursion", [[700], range(700, 730)])
def test_a_glitch_or_one_excursion_leaves_the_limits(excursion):
    rng = np.random.default_rng(0)
    chart = spc.MultiStatePCAChart().fit(faulty(rows(2000, "normal", rng), np.array(excursion), 30, rng))
    assert not chart.set_aside_["recurs"][list(excursion)].any()
    assert chart.monitor(faulty(rows(200, "normal", rng), np.arange(200), 5, rng)).table["alarm"].mean() > 0.9


@pytest.mark.parametrize("runs", ["state", "time"])
def test_suspects_are_the_same_one_by_one_and_after_a_save(runs, tmp_path):
    table, _ = with_nightly_job(1700, np.random.default_rng(0))
    table.loc[1490:1510, "x0"] += 100
    whole, chart = (
        spc.MultiStatePCAChart(state="mode", update_every=100, runs=runs).fit(table[:1300]) for _ in range(2)
    )
    parts = [chart.update(table[n : n + 1]).table for n in range(1300, 1493)]
    chart.save(tmp_path / "chart.spc")
    chart = spc.load(tmp_path / "chart.spc")
    parts += [chart.update(table[n : n + 1]).table for n in range(1493, 1700)]
    expected = whole.update(table[1300:]).table
    pd.testing.assert_frame_equal(pd.concat(parts), expected)
    pd.testing.assert_frame_equal(chart.phase1_.table, whole.phase1_.table)
    assert expected["suspect"].any() and expected["alarm"].any()


def test_a_suspect_is_explained_at_the_warning_limits():
    table, _ = with_nightly_job(2200, np.random.default_rng(0))
    chart = spc.MultiStatePCAChart(state="mode").fit(table[:2000])
    found = chart.monitor(table[2000:]).assessment
    twin = at_warning_limits(chart)
    assert "mostly in x0 (+" in spc.Result(twin, found.warning).explain(2198).text
    assert (twin.monitor(table[2000:]).table["alarm"] == found.suspect).all()
