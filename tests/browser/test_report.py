"""The HTML report, opened from the disk."""

import itertools
import re
from contextlib import contextmanager

import nbformat
import pytest
from playwright.sync_api import expect

import spckit as spc
from spckit.base.paths import asset
from spckit.reports.export.scripts import _hash
from tests.browser import charts
from tests.browser.conftest import PATIENCE_SECONDS

NAMES = ['</script><a href="x">a</a>', "$a_b$ %{x} <b>µ</b>"]
SMUGGLER = """from IPython.display import HTML
HTML('''<script>window.ran = 1</script><script type="application/gzip" id="live-data">AAAA</script>
<img src="x" id="live-plotly" onerror="window.ran = 1"><table><tr class="live-row-0-none"><td>mine</table>''')"""
ADD_SCRIPT = """() => document.head.append(Object.assign(document.createElement("script"), {text: "window.ran = 1"}))"""
BOXES = "(elements) => elements.map((element) => element.getBoundingClientRect().toJSON())"
SETTINGS = {"id": "id", "t": "t", "phase1_end": 99, "details": 1}


@pytest.fixture(scope="module")
def table():
    """Monitoring starts with id 100. From id 110 on, the curves are ever farther off."""
    table = spc.simulate.profiles(125, n_points=20).data.to_long().iloc[:, :4]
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


@contextmanager
def live_page(browser, report, **device):
    """The live page. It must load nothing, raise nothing and stay within its policy."""
    with browser.new_context(**device) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(report.as_uri())
        expect(page.locator("#live-notice")).to_have_count(0)
        assert not errors
        yield page
        assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]
        assert not [error for error in errors if not isinstance(error, str)]


@pytest.fixture(scope="module")
def desktop(browser, report):
    with live_page(browser, report, viewport={"width": 1280, "height": 720}) as page:
        yield page


@pytest.fixture
def page(desktop):
    """One page serves the tests, since loading it is slow. Each finds it without an explanation."""
    desktop.emulate_media(media="screen")
    desktop.keyboard.press("Escape")
    expect(desktop.locator(".live-pane")).to_have_count(0)
    return desktop


def chart_of(page):
    chart = page.locator(".live-chart > .live-picture")
    chart.evaluate("(chart) => chart.scrollIntoView({block: 'center'})")
    return chart


def click_point(page, position):
    charts.click(chart_of(page), position)
    return page.locator(".live-pane")


def test_a_click_on_an_alarm_explains_it_in_the_users_words(page, result):
    pane = click_point(page, 15)
    expect(pane).to_contain_text(result.explain(115).text)
    expect(pane.locator(".annotation-text").first).to_contain_text(NAMES[0])
    expect(pane).to_be_in_viewport(ratio=0.95)
    assert page.locator("a[href=x], svg a").count() == 0
    pane.get_by_role("button", name="Next alarm").click()
    expect(pane.locator("strong")).to_contain_text("116")
    pane.get_by_role("button", name="Close").click()
    expect(pane).to_have_count(0)
    expect(chart_of(page)).to_be_focused()


def test_the_pane_goes_from_row_to_row_and_keeps_the_focus(page, result):
    rows, open_rows = page.locator(".live-row"), page.locator(".live-row[aria-expanded=true]")
    pane = page.locator(".live-row[aria-expanded=true] + tr .live-pane")
    row = rows.filter(has=page.get_by_role("cell", name=re.compile("^123$")))
    row.click()
    expect(pane).to_contain_text(result.explain(123).text)
    expect(pane.locator(".scatterlayer .trace").first).to_be_attached()
    onward = pane.get_by_role("button", name="Next alarm")
    onward.click()
    page.keyboard.press("Enter")  # there is no further alarm
    expect(open_rows.locator("td:first-child")).to_have_text(["124"])
    expect(pane).to_contain_text(result.explain(124).text)
    expect(onward).to_be_focused()
    expect(onward).to_be_disabled()
    page.keyboard.press("Escape")
    expect(open_rows).to_have_count(0)
    expect(row.locator("+ tr")).to_be_focused()
    row.press("Enter")
    expect(pane).to_contain_text(result.explain(123).text)
    row.press("Enter")
    expect(page.locator(".live-pane")).to_have_count(0)


def test_the_keys_are_named_and_reach_a_point_that_was_not_assessed(page):
    expect(page.get_by_text(re.compile("Page Down.*Escape"))).to_be_visible()
    chart_of(page).press("Home")
    for _ in range(5):
        page.keyboard.press("ArrowRight")
    expect(page.locator(".live-pane")).to_contain_text("Not assessed")
    expect(page.locator(".live-pane .live-picture")).to_be_hidden()


def test_a_double_click_only_resets_the_zoom(page):
    chart = chart_of(page)
    charts.drag(chart, 12, 20)
    charts.wait_until(chart, "plot.layout.xaxis.range[0] > 110")
    # While its clock stands still, the page takes two clicks for a double one however slow the machine is.
    page.clock.pause_at(page.evaluate("Date.now() / 1000") + 60)
    page.mouse.dblclick(*charts.spot(chart, 15))
    page.clock.run_for(2000)
    page.clock.resume()
    charts.wait_until(chart, "plot.layout.xaxis.range[0] < 100")
    assert page.locator(".live-pane").count() == 0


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


def swipe(page, x, y, *, right=0, down=0):
    finger = page.context.new_cdp_session(page)
    for step in range(6):
        place = {"x": x + right * step / 5, "y": y + down * step / 5}
        finger.send(
            "Input.dispatchTouchEvent",
            {"type": "touchMove" if step else "touchStart", "touchPoints": [place]},
        )
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def overlap(a, b):
    return (
        a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
    )


def test_on_a_phone_pictures_stand_apart_and_a_swipe_scrolls(browser, report, result):
    phone = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
    with live_page(browser, report, **phone) as page:
        chart, pane = chart_of(page), page.locator(".live-pane")
        page.touchscreen.tap(*charts.spot(chart, 15))
        expect(pane).to_contain_text(result.explain(115).text)
        expect(pane).to_be_in_viewport(ratio=0.5)
        panels = len(result.explain(115).view.panels)
        expect(pane.locator(".annotation")).to_have_count(panels)
        boxes = page.locator(".live-picture :is(.annotation-text, .nsewdrag)").evaluate_all(BOXES)
        assert panels > 1 and all(0 <= box["left"] < box["right"] <= 390 for box in boxes)
        assert not any(overlap(a, b) for a, b in itertools.combinations(boxes, 2))
        assert min(box["width"] for box in pane.locator(".nsewdrag").evaluate_all(BOXES)) > 200

        swipe(page, *charts.spot(chart_of(page), 12), right=80)
        charts.wait_until(chart, "plot.layout.xaxis.range[0] > 110")
        zoomed, scrolled = charts.of_plot(chart, "plot.layout.xaxis.range"), page.evaluate("scrollY")
        swipe(page, *charts.spot(chart, 15), right=20, down=-100)
        page.wait_for_function(f"scrollY > {scrolled + 50}")
        assert charts.of_plot(chart, "plot.layout.xaxis.range") == zoomed


def expect_still(page):
    expect(page.locator("img.live-chart-0-0")).to_be_visible()
    expect(page.locator("#live-notice")).to_contain_text("Firefox 113")
    assert page.locator(".live-chart, .live-row").count() == 0


def test_a_browser_that_cannot_run_the_script_shows_the_still_pictures(browser, report, tmp_path):
    with browser.new_context() as context:
        page = context.new_page()
        page.add_init_script("delete window.DecompressionStream")
        page.goto(report.as_uri())
        expect_still(page)

    text = report.read_text(encoding="utf-8")
    script = re.search('<script type="module">(.*?)</script>', text, re.DOTALL)[1]
    unreadable = f"{script} syntax of the future"
    file = tmp_path / "unreadable.html"
    file.write_text(
        text.replace(script, unreadable).replace(_hash(script), _hash(unreadable)), encoding="utf-8"
    )
    with browser.new_context() as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page = context.new_page()
        with page.expect_event("pageerror", lambda error: error.name == "SyntaxError"):
            page.goto(file.as_uri())
        expect_still(page)


def test_without_javascript_the_still_picture_stays(browser, report):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        expect_still(page)
