import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import spckit as spc
from spckit.core.evidence import Rate, chance_of_sizes, densest_stretch
from spckit.core.findings import FALSE_ACT
from tests.processes import arches, curves, sensors, subgroups


def column(values):
    return pd.DataFrame({"x": values})


@pytest.fixture(scope="module")
def chart():
    return spc.ShewhartChart(alpha=0.05).fit(
        column(stats.norm.ppf((np.random.default_rng(0).permutation(399) + 1) / 400))
    )


@pytest.mark.parametrize("alarms", [1, 55, 80, 120])
def test_the_count_follows_the_beta_binomial_law(alarms):
    exact = stats.betabinom.sf(alarms - 1, 1000, 20, 380)
    assert Rate(0.05, 399, 1).chance_of(alarms, 1000, 1) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("places", "value", "level", "words"),
    [
        ([], 0, "in control", "no alarm"),
        ([3, 50, 90], 2.2, "in control", "no more than chance"),
        ([99], 2.2, "watch", "is beyond its limit, which may be the start"),
        (range(0, 90, 10), 2.2, "watch", "rather many"),
        (range(0, 90, 5), 2.2, "act", "more than chance"),
        (range(40, 45), 2.2, "act", "5 of them in a row"),
        ([40], 9, "act", "far beyond Phase I"),
        (range(50), np.nan, "watch", "50 readings could not be assessed"),
        (range(100), np.nan, "watch", "x has no reading in 100 of 100"),
    ],
)
def test_the_levels(chart, places, value, level, words):
    values = np.random.default_rng(0).uniform(-1.5, 1.5, 100)
    values[list(places)] = value
    verdict = chart.monitor(column(values)).verdict
    assert verdict.level == level and words in verdict.text
    levels = [finding.level for finding in verdict.findings]
    assert levels[0] == level and levels == sorted(levels, key=["act", "watch", "in control"].index)


@pytest.mark.parametrize("law", ["normal", "heavy", "skewed", "autocorrelated"])
@pytest.mark.parametrize("n", [100, 1000])
def test_a_process_in_control_seldom_calls_for_action(law, n):
    rng, levels = np.random.default_rng(0), []
    for _ in range(200):
        x = rng.standard_t(5, n + 1000) if law == "heavy" else rng.normal(size=n + 1000)
        x = np.exp(x) if law == "skewed" else x
        x = lfilter([1], [1, -0.8], x) if law == "autocorrelated" else x
        levels.append(spc.ShewhartChart(alpha=0.05).fit(column(x[:n])).monitor(column(x[n:])).verdict.level)
    assert levels.count("act") <= 20


def test_a_saturated_probability_still_shows_how_far_out_a_subgroup_is():
    rng = np.random.default_rng(0)
    chart, new = (
        spc.StreamNetworkChart().fit(spc.Streams.from_array(subgroups(rng, 500))),
        subgroups(rng, 500),
    )
    new[250, 3] += 1000
    assert "most of all 250" in chart.monitor(spc.Streams.from_array(new)).verdict.text


def test_flags_at_the_end_are_not_in_control():
    rng = np.random.default_rng(0)
    chart, new = spc.MultiStatePCAChart().fit(sensors(rng, 2000)), sensors(rng, 300)
    assert chart.monitor(new).verdict.level == "in control"
    new.loc[297:, "a"] += 3
    assert chart.monitor(new).alarms.empty and chart.monitor(new).verdict.level != "in control"


def test_doubts_about_the_limits_come_first():
    rng = np.random.default_rng(0)
    chart = spc.FunctionalPCAChart().fit(curves(arches(rng, 100) + 20 * (np.arange(100) >= 50)[:, None]))
    verdict = chart.monitor(curves(arches(rng, 5))).verdict
    assert verdict.level == "watch" and verdict.text.startswith(
        "The limits are in doubt. The curves' main pattern steps"
    )


def named(verdict):
    return {finding.name: finding for finding in verdict.findings}


def slow_tags(rng, n, coefficient):
    """Four sensors, each with a standard deviation of 1."""
    noise = rng.normal(size=(n + 100, 4))
    values = lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], noise, axis=0)[100:]
    return pd.DataFrame(50 + values, columns=["flow", "level", "pressure", "heat"])


def test_the_stated_chance_of_a_false_act_is_one_in_twenty():
    assert pytest.approx(0.05) == FALSE_ACT


def test_the_scan_for_a_stretch_and_simes_test_keep_their_level():
    rng = np.random.default_rng(0)
    stretches = [densest_stretch(rng.random(1000) < 0.02, Rate(0.02, 1000, 1))[2] for _ in range(2000)]
    sizes = [chance_of_sizes(rng.random(50))[1] for _ in range(2000)]
    assert 0.01 < np.mean(np.less(stretches, 0.05)) < 0.06
    assert np.mean(np.less(sizes, 0.05)) == pytest.approx(0.05, abs=0.015)


def test_alarms_that_crowd_together_call_for_action(chart):
    values = np.random.default_rng(0).uniform(-1.5, 1.5, 1000)
    values[700:800:4] = 2.2
    verdict = chart.monitor(column(values)).verdict
    assert named(verdict)["number of alarms"].level == "in control"  # 25, where 50 are expected
    assert verdict.level == "act" and "from 700 to 7" in named(verdict)["alarms in one stretch"].text


def test_alarms_that_gather_in_one_variable_name_it():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(6000, 10))).add_prefix("tag")
    table.loc[5000::50, "tag7"] = 3.2
    verdict = spc.ShewhartChart(alpha=0.03).fit(table[:5000]).monitor(table[5000:]).verdict
    assert verdict.level == "act" and "tag7" in named(verdict)["alarms in one variable"].text


def test_separate_spikes_are_not_excused_as_a_cluster():
    rng = np.random.default_rng(0)
    for _ in range(10):
        table = slow_tags(rng, 1000, 0.9)
        table.iloc[510::20, 0] += 8
        assert spc.ShewhartChart().fit(table[:500]).monitor(table[500:]).verdict.level == "act"


def test_a_lasting_step_in_one_slow_sensor_is_not_in_control():
    rng = np.random.default_rng(0)
    texts = []
    for _ in range(20):
        table = slow_tags(rng, 1030, 0.8)
        table.loc[930:, "pressure"] += 2.4
        verdict = spc.ShewhartChart().fit(table[:400]).monitor(table[400:]).verdict
        texts.append(verdict.text if verdict.level != "in control" else "")
    assert sum("pressure" in text for text in texts) >= 18


def test_a_rise_that_stays_under_the_limit_is_watched(chart):
    values = np.random.default_rng(0).uniform(-1.5, 1.5, 200)
    values[120:] = np.random.default_rng(1).uniform(0.3, 1.7, 80)
    verdict = chart.monitor(column(values)).verdict
    assert verdict.headline == "Watch: no alarm in 200 readings, but x stays above its usual values."


@pytest.mark.parametrize(("every", "level"), [(20, "watch"), (4, "act")])
def test_suspects_are_weighed_against_their_share_in_phase_one(every, level):
    rng = np.random.default_rng(0)
    train = rng.normal(size=1000) + 12 * (np.arange(1000) % 20 == 7)
    new = np.where(np.arange(400) % every == 3, 11 + rng.random(400), rng.uniform(-2, 2, 400))
    verdict = spc.ShewhartChart().fit(column(train)).monitor(column(new)).verdict
    assert verdict.level == named(verdict)["suspects"].level == level
    assert ("were those faults?" in verdict.text) == (level == "watch")
    assert "Needs attention: no alarm" not in verdict.text


@pytest.mark.parametrize(
    "kind", [spc.StreamRangeChart, spc.StreamCusumChart, spc.StreamGroupChart, spc.StreamShewhartChart]
)
def test_one_stream_nine_standard_errors_off_calls_for_action(kind):
    rng = np.random.default_rng(0)
    levels = []
    for _ in range(20):
        values = subgroups(rng, 500)
        values[400, 3] += 9 / np.sqrt(5)
        streams = spc.Streams.from_array(values)
        levels.append(kind().fit(streams[:200]).monitor(streams[200:]).verdict.level)
    assert levels.count("act") >= 18


def test_gross_flags_without_an_alarm_are_not_worded_as_no_alarm():
    rng = np.random.default_rng(0)
    chart, new = spc.MultiStatePCAChart().fit(sensors(rng, 2000)), sensors(rng, 300)
    new.loc[20::60, "a"] += 50
    result = chart.monitor(new)
    assert result.alarms.empty and result.verdict.level == "act" and "no alarm" not in result.verdict.headline


def test_a_large_lasting_step_under_the_limit_calls_for_action():
    rng = np.random.default_rng(0)
    result = spc.XbarChart().fit(column(rng.normal(size=200))).monitor(column(rng.uniform(1.5, 2.3, 50)))
    assert result.alarms.empty
    assert result.verdict.headline == "Needs attention: x stays above its usual values."
