from playwright.sync_api import expect

import spckit as spc
from spckit.service.notes import record
from tests.noted import AWKWARD, saved_chart


def test_a_report_draws_a_note_as_text_and_tells_it_with_the_alarm(browser, tmp_path):
    path = saved_chart(tmp_path)
    record(path, "2024-05-10 16:00", None, AWKWARD, "")
    report = spc.report(tmp_path / "all.csv", saved_chart=path, output=tmp_path / "report.html")
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        page.locator(".live-replaced").wait_for(state="attached")
        chart = page.locator(".live-chart .spckit-chart").first
        expect(chart).to_contain_text("=1+1 <b>$x^2$</b> %{y}")
        chart.press("PageDown")
        expect(page.locator(".live-pane")).to_contain_text("=1+1 <b>$x^2$</b> %{y}")


def test_the_explorer_saves_a_typed_note(open_notebook, tmp_path):
    path = saved_chart(tmp_path)
    data = f"spc.read_table({str(tmp_path / 'all.csv')!r}).set_index('time')"
    page = open_notebook([f"import spckit as spc\nspc.explore(spc.load({str(path)!r}), {data}[200:])"])
    page.get_by_placeholder("Cause of the selected alarm").press_sequentially("<i>lose</i> Klemme ü 阀门")
    page.get_by_role("button", name="Add note").click()
    explorer = page.locator(".spckit-explorer")
    expect(explorer).to_contain_text("It is saved in chart.spc")
    expect(explorer.locator(".spckit-chart").first).to_contain_text("<i>lose</i> Klemme")
    assert spc.load(path).service_.notes.causes == ["<i>lose</i> Klemme ü 阀门"]
