"""Explorers in a real JupyterLab. Opening a notebook is slow, so the checks share one."""

from playwright.sync_api import expect

from tests.browser.charts import click, drag, of_plot, spot, wait_until

CELLS = [
    """import spckit as spc, spckit.widgets.explorer
spckit.widgets.explorer._QUICK = float("inf")  # however slow this machine is
days = spc.Curves.from_series(spc.datasets.i94_traffic_hourly(), variables=["vehicles"])
days = days[days.ids.day_of_week < 5]
train, new = days["2017":"2017"], days["2018":]
explorer = spc.explore(spc.FunctionalPCAChart().fit(train), new)
explorer""",
    "explorer.result",
    "spc.explore(spc.RealTimeChart(spc.FunctionalPCAChart(), [0.3, 0.6, 1]).fit(train), new)",
]
# A cell's outputs as they are in a reopened notebook: the kernel does not know the widget that they name.
LOSE_LAST_WIDGET = """() => {
    const { outputs } = jupyterapp.shell.currentWidget.content.widgets.at(-1).model;
    const saved = outputs.toJSON();
    saved[0].data["application/vnd.jupyter.widget-view+json"].model_id = "of an earlier kernel";
    outputs.fromJSON(saved);
}"""
# A kernel that waits for input answers nothing else.
HOLD_KERNEL = """() => new Promise((held) => {
    const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
    const future = kernel.requestExecute({ code: "input()", allow_stdin: true });
    future.onStdin = ({ header }) => {
        window.releaseKernel = () => future.sendInputReply({ status: "ok", value: "" }, header);
        held();
    };
})"""


def sliders_zoom_click_and_keys(cell):
    page = cell.page
    chart, closeup = (cell.locator(".spckit-picture").nth(n) for n in (0, 1))
    code = cell.locator("pre.spckit-code")
    expect(code).to_contain_text("spc.FunctionalPCAChart().fit(train)")
    expect(closeup).to_contain_text("vehicles")

    chart.press("Home")
    expect(code).to_contain_text("explain('2018-01-01')")
    expect(cell.locator(".spckit-text", has_text="vehicles lower than usual")).to_be_visible()
    hours = "plot.data.find((trace) => trace.mode === 'markers').hovertext"
    assert of_plot(closeup, hours)[9] == "09:00"
    of_plot(closeup, "Plotly.relayout(plot, {'xaxis.range': [5, 7]}).then(() => {})")
    chart.press("ArrowRight")
    expect(code).to_contain_text("explain('2018-01-02')")
    wait_until(closeup, "plot.layout.xaxis.range[1] > 23")
    page.mouse.move(*spot(chart, 0))
    expect(chart.locator(".hovertext")).to_contain_text("2018-01-01 – alarmT² (magnitude): ")
    click(chart, 0)
    expect(code).to_contain_text("explain('2018-01-01')")
    expect(cell.locator(".spckit-text", has_text="vehicles lower than usual")).to_be_visible()

    drag(chart, 30, 80)
    wait_until(chart, "plot.layout.xaxis.range[0] > '2018-02'")
    axes = (
        "[plot.layout.xaxis.range, plot.layout.xaxis2.range, plot.layout.yaxis.type, plot.layout.yaxis2.type]"
    )
    zoomed = of_plot(chart, axes)
    for index, words in enumerate(["alpha=0.1", "n_components=", "penalty="]):
        before = chart.text_content()
        cell.locator(".noUi-handle").nth(index).press("ArrowRight")
        expect(code).to_contain_text(words)
        expect(chart).not_to_have_text(before)
        assert of_plot(chart, axes) == zoomed

    cell.get_by_label("model picture").select_option(index=1)
    expect(cell.locator(".spckit-picture").nth(2).locator(".annotation").first).to_be_visible()


def alpha_is_drawn_while_the_kernel_is_held(cell):
    chart = cell.locator(".spckit-picture").first
    alpha = cell.locator(".noUi-handle").first
    alpha.focus()
    expect(cell.locator("[data-stops-ahead='7']")).to_be_attached()
    cell.page.evaluate(HOLD_KERNEL)
    before = chart.text_content()
    alpha.press("ArrowLeft")
    expect(chart).not_to_have_text(before)
    ahead = chart.text_content()
    code = cell.locator("pre.spckit-code")
    expect(code).to_contain_text("alpha=0.1")
    cell.page.evaluate("window.releaseKernel()")
    expect(code).not_to_contain_text("alpha=")
    assert chart.text_content() == ahead


def a_table_keeps_dates_whole_and_words_to_the_left(cell):
    date, severity, reason = cell.locator("tbody tr").first.locator("td").all()
    expect(date).to_have_css("white-space", "nowrap")
    expect(severity).to_have_css("text-align", "right")
    expect(reason).to_have_css("text-align", "left")


def it_fits_a_laptop_in_both_themes(cell):
    page = cell.page
    page.set_viewport_size({"width": 1280, "height": 720})
    chart, closeup = (cell.locator(".spckit-picture").nth(n) for n in (0, 1))
    expect(closeup).to_contain_text("vehicles")
    for theme, blue in [("Light", "#0072B2"), ("Dark", "#56B4E9")]:
        page.evaluate(
            f"void jupyterapp.commands.execute('apputils:change-theme', {{theme: 'JupyterLab {theme}'}})"
        )
        wait_until(chart, f"plot.data[0].line.color === '{blue}'")
        wait_until(chart, f"plot.layout.font.color.includes('255') === {str(theme == 'Dark').lower()}")
        page.locator("#jupyterlab-splash").wait_for(state="detached")
        cell.locator(".spckit-controls").evaluate("(controls) => controls.scrollIntoView()")
        for part in (cell.locator(".noUi-handle").first, chart, closeup):
            expect(part).to_be_in_viewport(ratio=0.99)


def the_play_button_replays_a_curve(cell):
    code = cell.locator("pre.spckit-code")
    cell.locator(".noUi-handle").last.press("Home")
    expect(code).to_contain_text(", 0.3))")
    cell.locator(".widget-play button").first.click()
    expect(code).to_contain_text(", 1.0))")


def a_still_picture_stands_in_only_for_a_lost_widget(live, lost):
    error = lost.get_by_text("model not found")
    expect(error).to_be_attached()
    expect(error).to_be_hidden()
    for part in (".spckit-stand-in img", ".spckit-caption"):
        expect(lost.locator(part)).to_be_visible()
        expect(live.locator(part)).to_be_hidden()


def test_explorers(open_notebook):
    cells = open_notebook(CELLS).locator(".jp-CodeCell")
    the_play_button_replays_a_curve(cells.last)
    cells.page.evaluate(LOSE_LAST_WIDGET)
    window = cells.page.viewport_size
    it_fits_a_laptop_in_both_themes(cells.first)
    cells.page.set_viewport_size(window)
    sliders_zoom_click_and_keys(cells.first)
    alpha_is_drawn_while_the_kernel_is_held(cells.first)
    a_table_keeps_dates_whole_and_words_to_the_left(cells.nth(1))
    a_still_picture_stands_in_only_for_a_lost_widget(cells.first, cells.last)
