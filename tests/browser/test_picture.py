"""The picture in a real JupyterLab. Opening a notebook is slow, so each test tells a longer story."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.charts import click, drag, of_plot, spot, wait_until

MARKUP = '<a href="x">link</a> %{y} $x$ &amp;'

# Two stacked charts of nine days, with alarms at positions 2 and 6. Position 3 is not an observation.
NOTEBOOK = [
    f"""
import ipywidgets
import numpy as np
import pandas as pd
from spckit.display.views import Line, Panel, Points, View
from spckit.widgets.picture import Picture

positions = np.delete(np.arange(9), 3)
x, y = pd.date_range("2024-03-01", periods=9).to_numpy()[positions], positions % 4 + 1.0

def view(title):
    layers = [Line(x, y), Points(x[y == 3], y[y == 3], title, "alarm")]
    return View([Panel(title, layers, observations=(x, y, positions))] * 2, stacked=True)

picture, other, heard = Picture(), Picture(), ipywidgets.Label("Python heard nothing")
picture.show(view({MARKUP!r}))
other.show(View([Panel("Plain", [Line([0, 1], [0, 1])])]))

def hear(change):
    heard.value = f"Python heard {{change.name}} {{change.new}}"

picture.observe(hear, ["selected", "window", "dragged"])
again, mark = ipywidgets.Button(description="Redraw"), ipywidgets.Button(description="Mark")
again.on_click(lambda _: picture.show(view("Again")))
mark.on_click(lambda _: setattr(picture, "drag", "range"))
ipywidgets.VBox([picture, other, heard, again, mark])
""",
    "'a cell that leaked keys could move to'",
]


@pytest.fixture
def picture(open_notebook):
    page = open_notebook(NOTEBOOK)
    expect(page.locator(".spckit-picture .annotation")).to_have_count(3)
    return page.locator(".spckit-picture").first


def heard(picture):
    return expect(picture.page.locator(".widget-label", has_text="Python heard"))


def expect_selected(picture, position):
    heard(picture).to_have_text(f"Python heard selected {position}")
    rings = "plot.data.filter((trace) => trace.name === 'selected').map((trace) => trace.x[0].slice(0, 10))"
    assert of_plot(picture, rings) == [f"2024-03-0{position + 1}"] * 2


def the_mouse_reads_selects_zooms_and_marks(picture):
    page = picture.page
    page.mouse.move(*spot(picture, 2))
    expect(picture.locator(".hovertext")).to_have_text(f"2024-03-03 – alarm{MARKUP}: 3")
    expect(picture.locator(".annotation").first).to_contain_text(MARKUP)
    expect(picture.locator("svg a")).to_have_count(0)
    click(picture, 2)
    expect_selected(picture, 2)

    whole = of_plot(picture, "plot.layout.xaxis.range")
    drag(picture, 1, 5)
    heard(picture).to_contain_text("window ['2024-03-0")
    zoomed = of_plot(picture, "plot.layout.xaxis.range")
    assert whole[0] < zoomed[0] < zoomed[1] < "2024-03-07"
    page.get_by_role("button", name="Redraw").click()
    expect(picture.locator(".annotation").first).to_contain_text("Again")
    assert of_plot(picture, "[plot.layout.xaxis.range, plot.layout.xaxis2.range]") == [zoomed] * 2
    picture.press("End")  # out of sight, so the range follows
    wait_until(picture, "plot.layout.xaxis.range[1] > '2024-03-10'")
    page.mouse.dblclick(*spot(picture, 8), delay=30)
    wait_until(picture, "plot.layout.xaxis.range[0] < '2024-03-01'")

    page.get_by_role("button", name="Mark").click()
    wait_until(picture, "plot.layout.dragmode === 'select'")
    drag(picture, 5, 1)
    heard(picture).to_contain_text("dragged ['2024-03-0")
    assert of_plot(picture, "plot.layout.xaxis.range[0]") < "2024-03-01"

    page.set_viewport_size({"width": 800, "height": 1800})
    wait_until(picture, "plot.querySelector('svg').getBoundingClientRect().right < 800")


def keys_move_the_selection_and_stay_in_the_picture(picture):
    page = picture.page
    click(picture, 1)
    page.evaluate("window.leaked = []; document.addEventListener('keydown', (e) => leaked.push(e.key))")
    keys = [
        "ArrowRight",
        "ArrowRight",
        "ArrowLeft",
        "End",
        "ArrowRight",
        "PageUp",
        "p",
        "p",
        "Home",
        "ArrowLeft",
        "PageDown",
        "n",
    ]
    for key, position in zip(keys, [2, 4, 2, 8, 8, 6, 2, 2, 0, 0, 2, 6], strict=True):
        page.keyboard.press(key)
        expect(picture.locator("[aria-live]")).to_contain_text(f"2024-03-0{position + 1}")
        expect_selected(picture, position)
    expect(picture).to_be_focused()
    assert page.evaluate("jupyterapp.shell.currentWidget.content.activeCellIndex") == 0
    page.keyboard.press("q")
    assert page.evaluate("leaked") == ["q"]
    assert page.locator(".spckit-picture").last.get_attribute("tabindex") is None

    # Two pictures, one Plotly; and none of it among what a notebook saves.
    assert page.locator("head script[src^='blob:']").count() == 1


def test_keys_and_mouse(picture):
    keys_move_the_selection_and_stay_in_the_picture(picture)
    the_mouse_reads_selects_zooms_and_marks(picture)


def test_plotly_is_no_part_of_the_saved_state():
    from spckit.widgets.picture import Picture

    assert len(json.dumps(Picture().get_state())) < 50_000
