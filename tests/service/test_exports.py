"""What export files do to a scheduled monitor, one kind at a time."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app, monitoring
from spckit.service import ledger


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def spckit(*words):
    return CliRunner().invoke(app, list(words), catch_exceptions=False)


def noise(n, seed=0):
    return np.random.default_rng(seed).uniform(19.5, 20.5, n).round(3).tolist()


def series(start, values, freq="h"):
    return [
        f"{at},{x}"
        for at, x in zip(pd.date_range(start, periods=len(values), freq=freq), values, strict=True)
    ]


def fit(lines, flags="--method shewhart", header="time,x", end="\n"):
    Path("reference.csv").write_text("\n".join([header, *lines]) + end)
    spckit("fit", "reference.csv", "-o", "chart.spc", *flags.split())


def update(lines, *flags, header="time,x", end="\n"):
    if lines is not None:
        Path("export.csv").write_text("\n".join([header, *lines]) + end)
    done = spckit("monitor", "chart.spc", "export.csv", "--update", "--json", "--log", "log.csv", *flags)
    assert done.exit_code in (0, 3)
    return json.loads(done.stdout)


def logged():
    return pd.read_csv("log.csv", dtype={"part": str})


@pytest.mark.parametrize("method", ["shewhart", "forecast", "adpca"])
@pytest.mark.parametrize(("place", "year"), [(3, "2042"), (5, "2042"), (5, "2025")])
def test_a_stamp_mistyped_far_ahead_silences_nothing(method, place, year):
    def rows(start, n, seed):
        return [
            f"{line},{y}" for line, y in zip(series(start, noise(n, seed)), noise(n, seed + 9), strict=True)
        ]

    fit(rows("2024-03-01", 200, 0), f"--method {method}", header="time,x,y")
    lines = rows("2024-03-20", 6, 1)
    lines[place] = lines[place].replace("2024", year)
    runs = [update(lines, header="time,x,y"), update(rows("2024-03-21", 6, 2), header="time,x,y")]
    assert len(runs[1]["rows"]) == 6
    assert len(logged()) + sum(len(run["refused"]) for run in runs) == 12


def test_whole_exports_of_a_future_year_do_not_move_the_clock():
    fit(series("2024-03-01", noise(60)))
    for start in ("2142-03-10", "2142-03-11", "2024-03-12"):
        assert len(update(series(start, noise(24, 1)))["rows"]) == 24


def test_a_lone_stamp_far_ahead_ends_no_curve_and_a_second_confirms_it():
    fit(series("2024-03-01", noise(24 * 40)), "--method pca")
    day, later = series("2024-04-10", noise(24, 1)), series("2024-08-01", noise(24, 2))
    assert update([*day[:9], "2042-04-10 09:00:00,20"])["rows"] == []
    done = update(day[9:])
    assert (len(done["rows"]), done["refused"]) == (1, ["2042-04-10 09:00:00"])
    update(later[:1])
    assert update(later[1:])["assessed"] == 1


def test_rows_that_wait_outlive_their_file():
    fit(series("2024-03-01", noise(24 * 40)), "--method pca")
    day = series("2024-05-01", [30.0] * 4 + [20.0] * 20)
    assert update(day[:4])["rows"] == []
    assert update([])["waiting"] == ["2024-05-01 00:00:00"]
    assert [row["alarm"] for row in update(day[4:])["rows"]] == [True]


@pytest.mark.parametrize("extra", ["110.5", "110A", "110.10"])
def test_ids_that_change_type_are_not_judged_again(extra):
    fit([f"{n},{x}" for n, x in enumerate(noise(60))], "--method shewhart --id part", header="part,x")
    lines = [f"{n},{x}" for n, x in zip([*range(101, 110), 110.1], noise(10, 1), strict=True)]
    update(lines[:-1], header="part,x")
    assert len(update(lines, header="part,x")["rows"]) == 1
    assert len(update([*lines, f"{extra},20.1"], header="part,x")["rows"]) == 1
    assert logged()["part"].iloc[-1] == extra


def test_rows_without_stamps_are_known_by_their_sequence():
    fit([f"1,{x}" for x in noise(60)], "--method shewhart --variables x", header="lot,x")
    lines = [f"7,{x}" for x in [*noise(10, 1), 20.0, 20.0]]
    update(lines, header="lot,x")
    assert len(update([*lines, "7,20.0", "8A,20.1"], header="lot,x")["rows"]) == 2
    edited = update([*lines[:2], "7,25", *lines[4:], "7,20.0", "8A,20.1", "8A,20.2"], header="lot,x")
    assert (len(edited["rows"]), edited["late"]) == (1, ["row 3"])


def test_a_word_or_a_bad_stamp_costs_one_row():
    fit(series("2024-03-01", noise(60)))
    lines = series("2024-03-10", [*noise(8, 1), "oops", 20.1])
    update(lines[:5])
    done = update([*lines, "2024-13-45 00:00:00,20.2"])
    assert (done["assessed"], done["not_assessed"], done["refused"]) == (4, 1, ["row 11"])


def test_late_and_corrected_rows_are_reported_once():
    fit(series("2024-03-01", noise(60)))
    lines = series("2024-03-10", noise(6, 1))
    update([*lines[:2], *lines[3:]])
    done = update([*lines[:5], "2024-03-10 05:00:00,19.9"])
    assert (done["rows"], done["late"], done["repeated"]) == (
        [],
        ["2024-03-10 02:00:00"],
        ["2024-03-10 05:00:00"],
    )
    assert update(None)["late"] == []


def test_a_half_written_line_waits_for_its_end_or_is_reported():
    fit(series("2024-03-01", noise(60)))
    lines = series("2024-03-10", [20.1, 19.95, 20, 20.3, 20.2])
    for _ in range(2):
        assert update([*lines[:3], lines[3][:-3]], end="")["unfinished_line"] == lines[3][:-3]
    update([*lines[:4], lines[4][:-3]], end="")
    assert logged()["value_x"].tolist() == [20.1, 19.95, 20, 20.3]
    assert update([])["refused"] == [repr(lines[4][:-3])]


def test_an_export_that_never_ends_its_last_line_is_judged_whole():
    fit(series("2024-03-01", noise(60)), end="")
    assert len(update(series("2024-03-10", [20.1, 20.2]), end="")["rows"]) == 2


@pytest.mark.parametrize("method", ["shewhart", "forecast"])
@pytest.mark.parametrize("grows", [True, False])
def test_the_hour_that_the_clocks_repeat_is_judged_twice(method, grows):
    fit(series("2024-10-25", noise(200), "10min"), f"--method {method}")
    lines = series("2024-10-27 02:00", noise(6, 1), "10min") + series(
        "2024-10-27 02:00", noise(9, 2), "10min"
    )
    for start, end in ((0, 6), (6, 8), (8, 15)):
        update(lines[0 if grows else start : end])
    assert logged()["time"].tolist() == [line.split(",")[0] for line in lines]


@pytest.mark.parametrize("text", ["", "time,x\n", "ti"])
def test_a_file_just_begun_is_nothing_new(text):
    fit(series("2024-03-01", noise(60)))
    Path("export.csv").write_text(text)
    assert update(None)["rows"] == []
    assert update(series("2024-03-10", [20.1, 20.2]))["refused"] == []


def test_stamps_that_gain_a_zone_keep_their_clock():
    fit(series("2024-03-01", noise(60)))
    lines = series("2024-03-10", noise(6, 1))
    update(lines[:3])
    assert len(update([line.replace(",", "+01:00,") for line in lines])["rows"]) == 3


def test_a_short_file_is_read_as_the_fit_read_its_own():
    fit([line.replace(",", ";") for line in series("2024-03-01", np.add(noise(60), 1000))], header="time;x")
    assert update(["2024-03-10 00:00:00;1,020"], header="time;x")["rows"][0]["value_x"] == 1020


def test_a_feed_that_has_stopped_is_said_to():
    now = pd.Timestamp.now().floor("h")
    fit(series(now - pd.Timedelta(days=9), noise(60)))
    assert update(series(now - pd.Timedelta(days=5), noise(6, 1)))["stale"] is None
    assert "No new data for 4 days" in update(None)["stale"]
    assert "No new data" in spckit("monitor", "chart.spc", "export.csv", "--update").stderr
    update(series(now - pd.Timedelta(days=5), noise(120, 1)))
    assert update(None)["stale"] is None


def test_the_report_has_the_rows_of_the_log_though_the_file_grows(monkeypatch):
    fit([f"R{n},{x}" for n, x in enumerate(noise(60))], "--method shewhart --id part", header="part,x")
    write_report = monitoring.write_report

    def after_more_rows(*arguments):
        with Path("export.csv").open("a") as file:
            file.write("PART-2,50\n")
        write_report(*arguments)

    monkeypatch.setattr(monitoring, "write_report", after_more_rows)
    update(["R5,20", "PART-1,30"], "--report", "today.html", header="part,x")
    report = Path("today.html").read_text(encoding="utf-8")
    assert logged()["part"].tolist() == ["PART-1"]
    assert "PART-1" in report and "PART-2" not in report and "1 row repeated" in report


def test_what_the_chart_remembers_is_bounded(monkeypatch):
    monkeypatch.setattr(ledger, "MEMORY", 50)
    fit(series("2024-03-01", noise(60)))
    days = [series(f"2024-03-{day}", noise(24, day)) for day in range(10, 16)]
    for day in days:
        update(day)
    assert len(spc.load("chart.spc").service_.progress["seen"]) == 74
    assert len(update(days[0])["late"]) == 24 and len(logged()) == 144


def test_a_chart_updated_in_python_carries_on():
    fit(series("2024-03-01", noise(60)))
    lines = series("2024-03-04", noise(9, 1))
    update(lines[:3])
    Path("export.csv").write_text("\n".join(["time,x", *lines, ""]))
    chart = spc.load("chart.spc")
    chart.update(spc.read_table("export.csv")[3:7])
    chart.save("chart.spc")
    assert [len(update(None)[key]) for key in ("rows", "late")] == [2, 0]


@pytest.mark.parametrize("name", ["rows", "parts", "bare", "streams", "days"])
def test_a_chart_of_the_first_release_carries_on_in_mid_service(name):
    saved = (
        Path(__file__).parents[1] / "cli" / "in-service"
    )  # saved by 0.1, in mid-file, with what it judged next
    shutil.copy(saved / f"{name}.spc", "chart.spc")
    shutil.copy(saved / f"{name}.csv", "export.csv")
    expected = saved / f"{name}.expected.csv"
    Path("log.csv").write_bytes(expected.read_bytes().splitlines(keepends=True)[0])  # the log that 0.1 began
    done = update(None)
    assert done["late"] == done["repeated"] == []
    pd.testing.assert_frame_equal(pd.read_csv("log.csv"), pd.read_csv(expected), rtol=1e-6)


@pytest.mark.parametrize("bad", [[], ["oops,20.0,<0.05"]])
@pytest.mark.parametrize(
    "spelled", [lambda at: f"{at:%y-%m-%d %H:%M}", lambda at: int(at.timestamp())], ids=["year first", "Unix"]
)
def test_a_short_export_is_read_as_the_reference_was(spelled, bad):
    times = pd.date_range("2022-08-04 13:00", periods=102, freq="h")
    lines = [f"{spelled(at)},{x},{x / 100:.4f}" for at, x in zip(times, noise(100), strict=False)]
    fit(lines, header="wann,x,lead")
    update([f"{spelled(times[100])},20.0,<0.2", *bad, f"{spelled(times[101])},20.0,>2"], header="wann,x,lead")
    log = logged()
    assert pd.to_datetime(log.iloc[:, 0]).dt.tz_localize(None).tolist() == times[100:].tolist()
    assert log["alarm"].tolist() == [False, True]
