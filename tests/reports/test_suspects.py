import spckit as spc
from spckit.reports.sections import Sections
from tests.recurring import GROSS, LIKE_HIGH_A, LIKE_LOW_B, readings


def sections(folder, **options):
    table = readings()
    table.loc[3, "c"] = 900  # a glitch
    table.to_csv(folder / "plant.csv", index=False)
    study = spc.Study.from_parameters(
        data=str(folder / "plant.csv"), method="shewhart", phase1_count=400, **options
    )
    return Sections(study.run())


def test_a_report_asks_about_suspects_and_puts_them_behind_the_alarms(tmp_path):
    report = sections(tmp_path)
    assert "2 readings are suspect" in report.verdict()
    assert "Were those faults" in report.verdict()
    assert "remove_outliers" not in report.verdict()
    assert report.alarms().index("Alarms one by one") < report.alarms().index("Suspects one by one")
    assert report.details().index("worst alarms") < report.details().index("worst suspects")
    assert report.checks().index(">Glitch<") < report.checks().index(">Recurring<")

    report.chart()
    live = report._live.data()
    assert live["alarms"] == [GROSS - 400]
    assert live["suspects"] == [LIKE_HIGH_A - 400, LIKE_LOW_B - 400]
    assert live["points"][LIKE_HIGH_A - 400]["text"].startswith("Suspect")
    assert "picture" in live["points"][LIKE_HIGH_A - 400]


def test_outliers_that_were_faults_leave_no_suspects(tmp_path):
    report = sections(tmp_path, remove_outliers=True)
    assert "suspect" not in (report.verdict() + report.alarms() + report.details()).lower()
    assert ">Fault<" in report.checks()


def test_a_fleet_counts_suspects(tmp_path):
    fleet = spc.report(
        readings().assign(line="A"), each="line", output=tmp_path, method="shewhart", phase1_count=400
    )
    assert fleet.loc["A", ["alarms", "suspects"]].tolist() == [1, 2]
    assert "Suspects" in (tmp_path / "index.html").read_text(encoding="utf-8")
