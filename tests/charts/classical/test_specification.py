import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from spckit.cli.log import Circumstances, append
from spckit.display.account import Account
from spckit.display.answers import Answers


def calm(n, centre=10.0):
    """Readings that raise no alarm, with a standard deviation of about 0.7."""
    return pd.DataFrame({"x": centre + np.resize([0.4, -0.7, 1.0, 0.1, -1.1, 0.6, -0.3], n)})


def names(result):
    return [finding.name for finding in result.verdict.findings if finding.is_of_specification]


@pytest.mark.parametrize("kind", [spc.XbarChart, spc.EWMAChart, spc.CusumChart])
def test_scrap_inside_the_control_limits_needs_attention(kind):
    new = calm(70)
    new.loc[9, "x"] = 12.4
    new.loc[12, "x"] = np.nan
    result = kind(spec=(7, 12.3)).fit(calm(70)).monitor(new)
    assert result.alarms.empty
    assert result.table.index[result.table["out_of_spec"].fillna(False)].tolist() == [9]
    assert result.table["out_of_spec"][12] is pd.NA
    assert result.verdict.level == "act"
    assert "1 of 69 readings is outside the specification" in result.verdict.headline


def test_a_subgroup_is_out_if_one_reading_is_and_a_reading_on_the_end_is_in():
    new = calm(15)
    new.loc[[2, 7], "x"] = [12, 12.01]
    result = spc.XbarChart(subgroup=5, spec=(None, 12)).fit(calm(100)).monitor(new)
    assert result.table["out_of_spec"].tolist() == [False, True, False]


def test_the_indices_and_the_parts_per_million_are_those_of_the_new_data():
    x = np.random.default_rng(0).normal(10.5, 1, 200)
    result = spc.XbarChart(spec=(8, 12)).fit(calm(70)).monitor(pd.DataFrame({"x": x}))
    sd = x.std(ddof=1)
    sigma = np.abs(np.diff(x)).mean() * np.sqrt(np.pi) / 2
    room = 12 - x.mean()
    expected = [4 / 6 / sigma, room / 3 / sigma, 4 / 6 / sd, room / 3 / sd]
    assert result.capability["estimate"].tolist() == pytest.approx(expected)
    law = stats.norm(x.mean(), sd)
    shares = [np.mean((x < 8) | (x > 12)), law.cdf(8) + law.sf(12)]
    assert (result.ppm / 1e6).tolist() == pytest.approx(shares)


@pytest.mark.parametrize("n", [1, 70])
def test_a_stable_process_that_is_not_capable_is_to_be_watched(n):
    result = spc.XbarChart(spec=(8.5, 11.5)).fit(calm(70)).monitor(calm(n))
    assert names(result) == ["not capable"]
    assert (result.verdict.level, result.verdict.stability) == ("watch", "in control")


def test_without_a_specification_there_is_no_column_and_no_capability():
    result = spc.XbarChart().fit(calm(70)).monitor(calm(7))
    assert "out_of_spec" not in result.table
    with pytest.raises(spc.DataError, match="needs a specification"):
        _ = result.capability


@pytest.mark.parametrize("options", [{}, {"subgroup": 2}, {"subgroup": 2, "variable": "x"}], ids=str)
def test_columns_may_hold_the_ends_and_are_not_taken_for_the_variable(tmp_path, options):
    table = calm(84).assign(lsl=np.nan, usl=np.resize([14.0, 16.0], 84))
    table.loc[83, "usl"] = 9
    table.to_csv(tmp_path / "parts.csv", index=False)
    study = spc.Study.from_parameters(
        data=tmp_path / "parts.csv", method="xbar", spec="lsl,usl", phase1_count=28, **options
    )
    outcome = study.run()
    assert outcome.chart.schema_ == "x"
    assert outcome.chart.capability_.index.tolist() == ["Cpk", "Ppk"]
    assert np.flatnonzero(outcome.result.table["out_of_spec"]).tolist() == [len(outcome.result) - 1]
    assert "9" in outcome.result.summary()


def test_columns_in_the_wrong_order_are_refused():
    with pytest.raises(spc.DataError, match="row 1 has 14 and 6"):
        spc.XbarChart(spec=("usl", "lsl")).fit(calm(30).assign(lsl=6, usl=14))


def test_of_several_stages_the_last_gives_the_capability_and_all_give_their_scrap(tmp_path):
    table = pd.concat([calm(35, centre=12).assign(tool="old"), calm(35).assign(tool="new")])
    table.to_csv(tmp_path / "parts.csv", index=False)
    study = spc.Study.from_parameters(
        data=tmp_path / "parts.csv", method="xbar", spec=[5, 12.9], stages="tool"
    )
    result = study.run().result
    assert result.table["out_of_spec"].sum() == 5
    assert result.capability.loc["Ppk", "estimate"] == pytest.approx(2.9 / 3 / calm(35)["x"].std())
    assert "out of specification" in names(result)


def test_page_one_answers_stable_and_capable_apart(tmp_path):
    calm(140).to_csv(tmp_path / "parts.csv", index=False)
    study = spc.Study.from_parameters(
        data=tmp_path / "parts.csv", method="xbar", spec=[8.5, 11.5], phase1_count=70
    )
    account = Account(study.run().result)
    answers = Answers(account)
    assert answers.stable() == ["Yes: no alarm in 70 readings."]
    assert account.shown.conformance()[0].startswith("No. Ppk is 0.72")
    assert answers.advice()[0].startswith("The process itself.")


def test_a_log_from_before_the_column_keeps_its_columns(tmp_path):
    table = spc.XbarChart(spec=(5, 15)).fit(calm(70)).monitor(calm(6)).table
    log = tmp_path / "log.csv"
    append(log, table[:3].drop(columns="out_of_spec"), Circumstances())
    append(log, table[3:], Circumstances())
    logged = pd.read_csv(log, index_col=0)
    assert logged.columns.tolist() == table.columns.drop("out_of_spec").tolist()
    assert len(logged) == 6
