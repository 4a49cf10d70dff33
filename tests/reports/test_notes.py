import pytest

import spckit as spc
from spckit.reports import Sections
from spckit.service.notes import record
from tests.noted import AWKWARD, saved_chart
from tests.reports.reading import pages


def sections(path):
    return Sections(spc.Study.from_parameters(data=str(path.with_name("all.csv")), saved_chart=path).run())


def test_open_alarms_stand_apart_and_the_verdict_stays(tmp_path):
    path = saved_chart(tmp_path)
    assert "explained" not in sections(path).verdict()

    record(path, "2024-05-10 16:00", None, "valve", "")
    record(path, "2024-05-15 14:00", None, "Valve", "")
    report = sections(path)
    assert "7 of 8 alarms are explained: “valve” (7). 1 is open." in report.verdict()
    assert "Start with the worst open alarm, 2024-05-13 12:00" in report.verdict()
    still_open, _, explained = report.alarms().partition("<h2>Causes</h2>")
    assert "2024-05-13 12:00" in still_open
    assert "2024-05-13 12:00" not in explained
    assert "2024-05-10 14:00 to 2024-05-10 19:00" in explained
    assert "2024-05-10" not in still_open

    record(path, "2024-05-13", None, "wire", "")
    assert "None is open." in sections(path).verdict()
    assert "Needs attention" in sections(path).verdict()


@pytest.mark.slow
def test_a_note_is_text_on_paper_and_on_screen(tmp_path):
    path = saved_chart(tmp_path)
    record(path, "2024-05-10 16:00", None, AWKWARD, "<script>alert(1)</script>")
    files = [tmp_path / "report.pdf", tmp_path / "report.html"]
    for file in spc.report(tmp_path / "all.csv", saved_chart=path, output=files):
        assert "6 of 8 alarms are explained" in pages(file)[0]
        assert r"=1+1 <b>$x^2$</b> %{y} #box[*a*] \x1b[2J\x9b\u202e Ölwechsel Насос" in " ".join(pages(file))
    assert "<script>alert" not in files[1].read_text(encoding="utf-8")
