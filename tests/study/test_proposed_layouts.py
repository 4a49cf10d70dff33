"""The proposal for tables as people keep them. The headings are not in English, so the values must decide."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app
from spckit.study.proposal.preview import best_reading
from spckit.study.proposal.trial import propose

DAYS = pd.date_range("2026-01-05", periods=60)
MINUTES = pd.date_range("2026-04-13", periods=240, freq="min")
TAGS = ["Druck", "Temperatur", "Zulauf"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def proposed(tmp_path):
    def proposed(table):
        file = str(tmp_path / "data.csv")
        pd.DataFrame(table).to_csv(file, index=False)
        reading, settings, _ = best_reading(file, {})
        return propose(reading.table, file, **settings)

    return proposed


def across(readings):
    return pd.DataFrame(readings, columns=[f"Messung {n + 1}" for n in range(readings.shape[1])])


def log(rng, delays=0.0):
    values = rng.normal([3.2, 61, 140], [0.05, 0.5, 2], (len(MINUTES), 3))
    values[200, 2] += 40
    times = MINUTES.repeat(3) + pd.to_timedelta(np.resize(delays, values.size), "s").round("ms")
    return pd.DataFrame(
        {"Name": np.tile(TAGS, len(MINUTES)), "Zeit": times, "Wert": values.ravel(), "Güte": 192}
    )


def in_service(study, table, cuts, folder):
    """The ids that a saved chart judges as its file grows to each of these numbers of rows."""
    file = folder / "data.csv"
    first, *later = cuts
    table[:first].to_csv(file, index=False)
    settings = {name: value for name, value in study.parameters().items() if not name.startswith("phase")}
    spc.Study.from_parameters(**settings).fit().save(folder / "chart.spc")
    for rows in later:
        table[:rows].to_csv(file, index=False)
        words = ["monitor", folder / "chart.spc", file, "--update", "--log", folder / "log.csv"]
        assert CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).exit_code in (0, 3)
    return pd.read_csv(folder / "log.csv")


def test_subgroups_across_get_the_textbooks_limits_and_the_files_numbers(rng, proposed):
    readings = rng.normal(25, 0.1, (50, 5))
    readings[42] += 1
    numbers = np.delete(np.arange(101, 152), 7)
    study = proposed(across(readings).assign(Probe=numbers)).study
    result = study.run().result
    reach = 0.577 * np.ptp(readings[:25], axis=1).mean()
    assert result.table["mean_ucl"].iloc[0] == pytest.approx(readings[:25].mean() + reach, abs=1e-3)
    assert numbers[42] in result.alarms.index
    assert list(result.table.index) == list(numbers[25:])


@pytest.mark.parametrize("sign", ["levels", "drifts", "common part"])
def test_columns_that_something_sets_apart_are_streams(rng, proposed, sign):
    added = {
        "levels": np.array([0, 0.15, -0.1, 0]),
        "drifts": 0.2 * np.sin(np.arange(120)[:, None] / 4 + np.arange(4)),
        "common part": rng.normal(0, 0.3, (120, 1)),
    }
    table = across(rng.normal(25, 0.1, (120, 4)) + added[sign]).assign(Probe=np.arange(1, 121))
    study = proposed(table).study
    assert (study.method, study.id) == ("streams", "Probe")


def test_across_alone_makes_each_row_a_subgroup_whatever_is_empty(rng, tmp_path):
    table = across(rng.normal(25, 0.1, (30, 3)))
    table.iloc[24, 1] = np.nan
    table.to_csv(tmp_path / "a.csv", index=False)
    study = spc.Study.from_parameters(
        data=tmp_path / "a.csv", method="xbar", across=list(table), phase1_count=20
    )
    means = study.run().result.table["mean"]
    assert list(means.index) == list(range(21, 31))
    assert np.allclose(means, table[20:].mean(axis=1))


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("shifts", [["matin", "soir", "nuit"], [1, 2, 3]])
def test_shifts_are_never_pooled(rng, proposed, dated, shifts):
    table = pd.DataFrame({"équipe": np.tile(np.repeat(shifts, 4), 20)})
    table = table.assign(poids=rng.normal(50, 1, 240), **({"jour": DAYS[:20].repeat(12)} if dated else {}))
    study = proposed(table).study
    means = study.run().result.table["mean"]
    assert np.allclose(means, table["poids"].to_numpy().reshape(60, 4).mean(axis=1)[30:])


def test_each_stretch_of_a_label_is_a_subgroup_but_readings_listed_in_turns_are_pooled(rng):
    chart = spc.XbarChart(subgroup="día")
    table = pd.DataFrame(
        {"día": np.tile(np.repeat(["lunes", "martes"], [3, 4]), 10), "peso": rng.normal(size=70)}
    )
    assert list(chart.fit(table).phase1_.table.index[:3]) == ["lunes (1)", "martes (1)", "lunes (2)"]
    assert len(chart.fit(table.assign(día=np.tile(np.arange(14), 5))).phase1_) == 14


@pytest.mark.parametrize("delays", ["none", "in turn", "either side", "at half past"])
@pytest.mark.parametrize("by_tag", [False, True])
def test_every_tag_of_a_log_is_watched(rng, proposed, delays, by_tag):
    jitter = rng.uniform(-2, 2, 720)
    table = log(
        rng, {"none": 0, "in turn": [0, 1, 2], "either side": jitter, "at half past": 30 + jitter}[delays]
    )
    proposal = proposed(table.sort_values(["Name", "Zeit"] if by_tag else "Zeit", kind="stable"))
    result = proposal.study.run().result
    assert sorted(proposal.study.variables) == TAGS
    assert result.table["alarm"].notna().all()
    [jump] = [id for id in result.alarms.index if id.floor("min") == MINUTES[200]]
    assert "Zulauf" in result.explain(jump).text
    assert list(proposal.left_out) == ["Güte"]


@pytest.mark.parametrize("weeks", [DAYS, np.arange(1, 61)])
def test_several_keys_name_a_series(rng, proposed, weeks):
    parts = [
        pd.DataFrame(
            {"semana": weeks, "planta": plant, "envase": pack, "quejas": rng.poisson(base * more, 60)}
        )
        for plant, base in (("norte", 10), ("sur", 40))
        for pack, more in (("lata", 1), ("frasco", 3))
    ]
    study = proposed(pd.concat(parts).sort_values("semana", kind="stable")).study
    assert (study.keys, len(study.variables)) == (["planta", "envase"], 4)
    assert list(study.run().result.table.index) == list(weeks[30:])


def test_like_tags_that_are_listed_in_turn_are_all_watched(rng, proposed):
    table = pd.DataFrame(
        {"Name": np.repeat(TAGS, 60), "Tag": np.tile(DAYS, 3), "Wert": rng.normal(5, 1, 180)}
    )
    assert proposed(table).study.variables == TAGS


def test_the_samples_of_all_shifts_are_one_series(rng, proposed):
    table = across(rng.normal(25, 0.1, (60, 5))).assign(Tag=DAYS[:20].repeat(3), Schicht=list("FSN") * 20)
    assert len(proposed(table).study.run().result) == 30


def test_one_series_with_a_label_is_not_spread(rng, proposed):
    study = proposed(
        {"Zeit": MINUTES, "Prüfer": np.tile(list("ABC"), 80), "Wert": rng.normal(5, 1, 240)}
    ).study
    assert (study.method, study.keys, study.where) == ("xbar", None, None)


def test_numbered_pieces_of_one_date_are_a_subgroup(rng, proposed):
    values = rng.normal(25, 0.1, (60, 4))
    study = proposed({"Tag": DAYS.repeat(4), "Stück": np.tile([1, 2, 3, 4], 60), "Maß": values.ravel()}).study
    assert np.allclose(study.run().result.table["mean"], values[30:].mean(axis=1))


def test_outcomes_of_cases_get_the_chart_of_rare_events(rng, proposed):
    study = proposed({"pieza": np.arange(1, 801), "fuga": (rng.random(800) < 0.05).astype(int)}).study
    assert (study.method, study.id) == ("rare", "pieza")


@pytest.mark.parametrize(("good", "bad"), [("i.O.", "n.i.O."), (False, True)])
def test_outcomes_in_words_are_judged_as_zeros_and_ones(rng, proposed, good, bad):
    is_bad = rng.random(800) < 0.05
    is_bad[700:706] = True
    parts = {"Teil": np.arange(1, 801), "Schicht": np.tile(["früh", "spät"], 400)}
    study = proposed(parts | {"Urteil": np.where(is_bad, bad, good)}).study
    assert (study.method, study.event) == ("rare", str(bad))
    expected = spc.RareEventChart().fit(pd.DataFrame({"bad": 1 * is_bad[:400]}))
    expected = expected.monitor(pd.DataFrame({"bad": 1 * is_bad[400:]})).table
    assert expected["alarm"].any()
    assert study.run().result.table["alarm"].tolist() == expected["alarm"].tolist()


def test_a_saved_chart_reads_outcomes_in_words_and_refuses_a_third(rng, proposed, tmp_path):
    outcomes = np.where(rng.random(800) < 0.05, "NOK", "OK")
    proposed({"part": np.arange(1, 801), "test": outcomes}).study.fit().save(tmp_path / "chart.spc")

    def judged(words):
        pd.DataFrame({"part": 801 + np.arange(len(words)), "test": words}).to_csv(
            tmp_path / "new.csv", index=False
        )
        return (
            spc.Study.from_parameters(data=tmp_path / "new.csv", saved_chart=tmp_path / "chart.spc")
            .run()
            .result
        )

    assert judged(["OK"] * 10).alarms.empty
    assert not judged(["OK"] * 5 + ["nok"] * 5).alarms.empty
    with pytest.raises(spc.DataError, match="N0K"):
        judged(["OK"] * 9 + ["N0K"])


def test_a_long_table_with_limits_points_to_the_review(rng, proposed):
    table = {
        "Teil": np.arange(1, 81).repeat(3),
        "Merkmal": ["Bohrung", "Länge", "Lauf"] * 80,
        "Wert": rng.normal([10, 50, 3] * 80, 0.1),
        "UT": [9.5, 49, 2] * 80,
        "OT": [10.5, 51, 4] * 80,
    }
    assert "each Merkmal, variable Wert and spec UT,OT" in " ".join(proposed(table).reasons)


def test_a_tally_of_zeros_is_a_count(proposed):
    study = proposed({"mois": DAYS, "chutes": np.where(np.arange(60) == 50, 6, 0)}).study
    assert list(study.run().result.alarms.index) == [DAYS[50]]


@pytest.mark.parametrize("beside", ["percent", "share", "yield", "good ones", "nothing"])
@pytest.mark.parametrize("fewest", [150, 550])
def test_defectives_get_a_p_chart(rng, proposed, beside, fewest):
    size = rng.integers(fewest, 600, 60)
    bad = rng.binomial(size, 0.06)
    derived = {
        "percent": {"率": (100 * bad / size).round(1)},
        "share": {"率": bad / size},
        "yield": {"率": (100 - 100 * bad / size).round(2)},
        "good ones": {"良品": size - bad},
        "nothing": {},
    }[beside]
    proposal = proposed({"日付": DAYS, **derived, "検査数": size, "不良数": bad})
    assert (proposal.study.method, proposal.study.options) == (
        "proportion",
        {"count": "不良数", "size": "検査数"},
    )
    assert list(proposal.left_out) == list(derived)


@pytest.mark.parametrize("with_rate", [False, True])
def test_counts_with_an_exposure_get_a_u_chart(rng, proposed, with_rate):
    hours = rng.uniform(20_000, 90_000, 60).round(1)
    injuries = rng.poisson(hours * 3e-4)
    rate = {"Quote": (2e5 * injuries / hours).round(2)} if with_rate else {}
    study = proposed({"Monat": DAYS, "Unfälle": injuries, "Stunden": hours, **rate}).study
    assert (study.method, study.options) == ("count", {"count": "Unfälle", "size": "Stunden"})


def test_large_samples_that_vary_get_laneys_limits(rng, proposed):
    size = rng.integers(3000, 9000, 60)
    study = proposed(
        {"Tag": DAYS, "Geprüft": size, "Schlecht": rng.binomial(size, rng.normal(0.1, 0.015, 60))}
    ).study
    assert (study.method, study.options["laney"]) == ("proportion", True)


def test_a_measurement_beside_a_count_is_no_exposure(rng, proposed):
    study = proposed({"Tag": DAYS, "Stopps": rng.poisson(8, 60), "Wärme": rng.normal(60, 1, 60)}).study
    assert study.variables == ["Stopps", "Wärme"]


@pytest.mark.parametrize("marks", [("antes", "después"), (0, 1)])
@pytest.mark.parametrize("order", [1, -1])
def test_before_and_after_gives_phase_one(rng, proposed, marks, order):
    after = np.arange(60) >= 22
    table = pd.DataFrame(
        {"día": DAYS, "etapa": np.take(marks, after), "espera": rng.normal(30 - 7 * after, 2)}
    )
    assert list(proposed(table[::order]).study.run().result.table.index) == list(DAYS[22:])


@pytest.mark.parametrize(
    ("limits", "spec"),
    [
        ({"OTG": 10.4, "Soll": 10, "UTG": 9.6, "Jahr": 2026}, ["UTG", "OTG"]),
        ({"OTG": 10.4, "UTG": np.repeat([9.5, 9.6], [40, 20])}, ["UTG", "OTG"]),
        ({"USL": 10.4}, [None, "USL"]),
        ({"Linie": 11}, []),
    ],
)
def test_columns_that_hold_the_specification(rng, proposed, limits, spec):
    proposal = proposed({"Tag": DAYS, "Maß": rng.normal(10, 0.1, 60), **limits})
    assert list(proposal.study.options.get("spec", [])) == spec
    assert set(proposal.left_out) == set(limits) - set(spec)


def test_subgroups_across_have_their_specification(rng, proposed):
    readings = rng.normal(25, 0.1, (40, 4))
    readings[33, 2] = 26
    study = proposed(across(readings).assign(Probe=np.arange(1, 41), UTG=24.5, OTG=25.5)).study
    assert list(study.run().result.table.query("out_of_spec").index) == [34]


@pytest.mark.parametrize("layout", ["across", "log"])
def test_the_script_gives_the_same_result(rng, proposed, layout):
    table = log(rng) if layout == "log" else across(rng.normal(25, 0.1, (40, 4))).assign(Tag=DAYS[:40])
    study = proposed(table).study
    made = {}
    exec(study.to_python(), made)
    pd.testing.assert_frame_equal(made["result"].table, study.run().result.table)


@pytest.mark.parametrize("label", [{"Probe": np.arange(1, 41)}, {"Tag": DAYS[:40]}, {}])
def test_subgroups_across_are_judged_once_in_service(rng, proposed, tmp_path, label):
    readings = across(rng.normal(25, 0.1, (40, 4))).rename(columns=lambda name: name.replace("Messung ", "x"))
    table = readings.assign(**label)
    logged = in_service(proposed(table).study, table, [30, 31, 31, 40], tmp_path)
    assert np.allclose(logged["mean"], readings[30:].mean(axis=1))


def test_labels_that_come_back_are_refused_in_service(rng, proposed, tmp_path):
    shifts = np.tile(np.repeat(["matin", "soir", "nuit"], [4, 5, 4]), 12)
    table = pd.DataFrame({"équipe": shifts, "poids": rng.normal(50, 1, len(shifts))})
    with pytest.raises(spc.DataError, match="équipe come back"):
        in_service(proposed(table).study, table, [130, 156], tmp_path)


def test_a_scan_that_is_half_written_waits_in_service(rng, proposed, tmp_path):
    table = log(rng, [0, 1, 2])
    logged = in_service(proposed(table).study, table, [540, 571, 572, 720], tmp_path)
    assert len(logged) == 60
    assert logged["alarm"].notna().all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"keys": "Name"}, "keys needs value"),
        ({"every": "1min"}, "every needs keys"),
        ({"keys": "Name", "value": "Wert", "every": "often"}, "spans of time"),
        ({"across": "Wert,Güte"}, "does not use across"),
        ({"method": "xbar", "across": "Wert,Güte", "subgroup": 3}, "cut the rows"),
    ],
)
def test_half_a_layout_is_refused(rng, tmp_path, settings, words):
    log(rng).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(spc.DataError, match=words):
        spc.Study.from_parameters(**{"data": tmp_path / "a.csv", "method": "shewhart", **settings}).fit()
