from playwright.sync_api import expect

import spckit as spc
from tests.recurring import readings


def test_a_report_explains_a_suspect_and_steps_to_the_next(browser, tmp_path):
    report = spc.report(readings(), output=tmp_path / "report.html", method="shewhart", phase1_count=400)
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        page.locator(".live-replaced").wait_for(state="attached")
        page.locator(".live-chart .spckit-chart").first.press("Shift+PageDown")
        pane = page.locator(".live-pane")
        expect(pane).to_contain_text("a higher than usual")
        page.get_by_role("button", name="Next suspect").click()
        expect(pane).to_contain_text("b lower than usual")


def test_the_studio_takes_the_outliers_for_faults(open_notebook, tmp_path):
    readings().to_csv(tmp_path / "plant.csv", index=False)
    page = open_notebook([f"import spckit as spc\nspc.studio({str(tmp_path / 'plant.csv')!r})"])
    page.locator(".spckit-method select").select_option(label="Shewhart chart (shewhart)")
    page.get_by_role("button", name="Explore", exact=True).click()
    explorer = page.locator(".spckit-explorer")
    expect(explorer).to_contain_text("are suspect")
    page.get_by_role("button", name="These were faults").click()
    expect(page.locator(".spckit-field-remove_outliers select")).to_have_value("yes")
    expect(explorer).not_to_contain_text("are suspect")
    page.get_by_role("button", name="Undo", exact=True).click()
    expect(explorer).to_contain_text("are suspect")
