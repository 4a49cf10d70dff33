import numpy as np
import pandas as pd
from playwright.sync_api import expect

import spckit as spc

DROP = """(zone, [name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    for (const type of ["dragenter", "dragover", "drop"]) {
        zone.dispatchEvent(new DragEvent(type, { dataTransfer, bubbles: true, cancelable: true }));
    }
}"""
RESTART = "() => { window.jupyterapp.shell.currentWidget.sessionContext.session.kernel.restart(); }"
PIXEL_OF = """(plot, position) => {
    const { x, y, customdata } = plot.data.find((trace) => trace.customdata);
    const { xaxis, yaxis } = plot._fullLayout;
    const [box, n] = [plot.getBoundingClientRect(), customdata.indexOf(position)];
    return [box.x + xaxis._offset + xaxis.d2p(x[n]), box.y + yaxis._offset + yaxis.d2p(y[n])];
}"""


def test_from_a_dropped_file_to_a_download_and_a_restart(open_notebook, tmp_path, monkeypatch):
    """Only what needs a browser. What the studio holds is tested in tests/widgets."""
    monkeypatch.chdir(tmp_path)
    hours = pd.date_range("2024-01-01", periods=1440, freq="h")
    flow = np.random.default_rng(0).normal(3 * np.sin(hours.hour * np.pi / 12))
    text = pd.DataFrame({"time": hours, "flow": flow}).to_csv(index=False)
    page = open_notebook(["import spckit as spc\nspc.studio()"])
    page.locator(".spckit-upload").first.evaluate(DROP, ["pump 3.1.csv", text])
    overview, plot = page.locator(".spckit-overview"), page.locator(".spckit-overview .js-plotly-plot")
    start, end, without = (
        page.locator(f".spckit-field-phase1_{n} input") for n in ("start", "end", "without")
    )
    expect(plot).to_contain_text("Phase I")
    plot.scroll_into_view_if_needed()

    def click(day):
        page.mouse.move(*plot.evaluate(PIXEL_OF, day - 1), steps=3)
        expect(plot.locator(".hovertext")).to_contain_text(f"{hours[24 * (day - 1)]:%Y-%m-%d}")
        page.mouse.down()
        page.mouse.up()

    (left, height), (right, _) = plot.evaluate(PIXEL_OF, 4), plot.evaluate(PIXEL_OF, 39)
    page.mouse.move(left - 4, height)
    page.mouse.down()
    page.mouse.move(right + 4, height, steps=8)
    page.mouse.up()
    expect(start).to_have_value("2024-01-05")
    expect(end).to_have_value("2024-02-09")
    click(10)
    expect(without).to_have_value("2024-01-10")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(without).to_have_value("2024-01-10, 2024-01-11")

    end.fill("2024-02-14")
    end.press("Enter")
    expect(overview).to_contain_text("Phase I: 39 days, 2024-01-05 to 2024-02-14, with 2 left out")
    page.wait_for_function("(p) => p.layout.shapes[0].path.includes('02-14_12')", arg=plot.element_handle())

    page.get_by_role("button", name="Explore", exact=True).click()
    page.locator(".spckit-sliders .noUi-handle").first.press("ArrowRight")
    expect(page.locator(".spckit-field-alpha input")).to_have_value("0.1")
    with page.expect_download() as download:
        page.get_by_role("button", name="Study file", exact=True).click()
    assert download.value.suggested_filename == "pump 3.1-study.toml"
    study = spc.Study.from_file(download.value.path())
    assert (study.phase1_without, study.options["alpha"]) == (["2024-01-10", "2024-01-11"], 0.1)

    # Jupyter allows 10 MB in one message. This is no picture, but nothing opens it before a report is made.
    (tmp_path / "logo.png").write_bytes(bytes(11_000_000))
    page.get_by_text("The report", exact=True).click()
    page.locator(".spckit-field-logo input[type=file]").set_input_files("logo.png")
    expect(page.locator(".spckit-field-logo input[type=text]")).to_have_value("logo.png")

    page.evaluate(RESTART)
    page.locator(".spckit-studio.jupyter-widgets-disconnected").wait_for()
    page.get_by_role("button", name="Python", exact=True).click()
    expect(page.locator(".spckit-download").last).to_contain_text("Run the cell again")
    page.locator(".spckit-upload").first.evaluate(DROP, ["pump.csv", text])
    expect(page.locator(".spckit-upload").first).to_contain_text("Run the cell again")
