"""The HTML report, opened from the disk."""

import re

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import spckit as spc
from spckit.base.paths import asset
from spckit.reports.live import MOST_EXPLAINED
from tests.browser import charts

NAMES = ['</script><a href="x">a</a>', "$a_b$ %{x} <b>µ</b>"]
SMUGGLER = """from IPython.display import HTML
HTML('''<script>window.ran = 1</script><script type="application/gzip" id="live-data">AAAA</script>
<img src="x" id="live-plotly" onerror="window.ran = 1"><table><tr class="live-row-0-none"><td>mine</table>''')"""
ADD_SCRIPT = """() => document.head.append(Object.assign(document.createElement("script"), {text: "window.ran = 1"}))"""
SETTINGS = {"id": "id", "t": "t", "phase1_end": 99, "details": 1}


@pytest.fixture(scope="module")
def table():
    """Monitoring starts with id 100. From id 110 on, the curves are ever farther off."""
    table = spc.simulate.profiles(115 + MOST_EXPLAINED, n_points=20).data.to_long().iloc[:, :4]
    table.columns = ["id", "t", *NAMES]
    table.loc[table["id"] >= 110, NAMES[0]] += table[NAMES[0]].std() * table["id"] / 10
    return table[(table["id"] != 105) | (table["t"] == 0)]


@pytest.fixture(scope="module")
def result(table, tmp_path_factory):
    file = tmp_path_factory.mktemp("data") / "table.parquet"
    table.to_parquet(file)
    return spc.Study.from_parameters(data=str(file), **SETTINGS).run().result


@pytest.fixture(scope="module")
def report(table, tmp_path_factory):
    folder, notebook = tmp_path_factory.mktemp("report"), nbformat.read(asset("reports", "report.ipynb"), 4)
    notebook.cells.append(nbformat.v4.new_code_cell(SMUGGLER))
    nbformat.write(notebook, folder / "mine.ipynb")
    return spc.report(table, output=folder / "report.html", template=folder / "mine.ipynb", **SETTINGS)


@pytest.fixture
def page(browser, report):
    """The live page. It must load nothing, raise nothing and stay within its policy."""
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(report.as_uri())
        page.locator(".live-replaced").wait_for(state="attached")
        assert not errors
        yield page
        assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]
        assert not [error for error in errors if not isinstance(error, str)]


def click_point(page, position):
    frame = page.locator(".live-chart > .live-picture")
    frame.scroll_into_view_if_needed()
    charts.click(frame, position)
    return page.locator(".live-pane")


def test_a_click_on_an_alarm_explains_it_in_the_users_words(page, result):
    position = len(result) - 20
    pane = click_point(page, position)
    expect(pane).to_contain_text(result.explain(100 + position).text)
    expect(pane.locator(".annotation-text").first).to_contain_text(NAMES[0])
    expect(pane).to_be_in_viewport(ratio=0.95)
    assert page.locator("a[href=x], svg a").count() == 0
    pane.get_by_role("button", name="Next alarm").click()
    expect(pane.locator("strong")).to_contain_text(str(101 + position))
    pane.get_by_role("button", name="Close").click()
    expect(pane).to_have_count(0)


def test_a_row_opens_its_alarm_below_itself(page, result):
    row = page.locator(".live-row").last
    position = int(re.search(r"live-row-0-(\d+)", row.get_attribute("class"))[1])
    row.click()
    pane = page.locator(".live-row[aria-expanded=true] + tr .live-pane")
    expect(pane).to_contain_text(result.explain(100 + position).text)
    expect(pane.locator(".scatterlayer .trace").first).to_be_attached()
    row.press("Enter")
    expect(page.locator(".live-pane")).to_have_count(0)


def test_a_point_without_a_picture_says_why(page, result):
    chart, pane = page.locator(".live-chart > .live-picture"), page.locator(".live-pane")
    chart.press("Home")
    for _ in range(5):
        chart.press("ArrowRight")
    expect(pane).to_contain_text("Not assessed")
    found = result.assessment
    mildest = min(np.flatnonzero(found.alarmed), key=found.severity.__getitem__)
    for _ in range(found.alarmed[5 : mildest + 1].sum()):
        chart.press("PageDown")
    expect(pane).to_contain_text("This file has no explanation of it")
    expect(pane.locator(".live-picture")).to_be_hidden()


def test_only_the_reports_own_scripts_run(page, report):
    page.evaluate(ADD_SCRIPT)
    assert page.evaluate("window.ran") is None
    allowed = re.search("script-src ([^;]*)", report.read_text(encoding="utf-8"))[1].split()
    assert len(allowed) == 2 and all(source.startswith("'sha256-") for source in allowed)
    assert report.stat().st_size < 6e6


def test_paper_gets_the_still_picture(page, result):
    click_point(page, len(result) - 1).wait_for()
    expect(page.locator("img.live-chart-0-0")).to_be_hidden()
    page.emulate_media(media="print")
    expect(page.locator("img.live-chart-0-0")).to_be_visible()
    expect(page.locator(".live-pane")).to_be_hidden()
    expect(page.locator(".live-chart")).to_be_hidden()


def test_without_javascript_the_still_picture_stays(browser, report):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        expect(page.locator("img.live-chart-0-0")).to_be_visible()
        assert "Click a point" not in page.locator("body").inner_text()
