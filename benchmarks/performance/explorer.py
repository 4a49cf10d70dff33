"""The explorer

From a key press to the first frame after the drawing, by the page's own clock: JupyterLab on loopback, in headless
Chromium without a GPU at 1280 × 720. Medians of eleven presses. Every refit is a new one: the explorer's memory of
its last six models is emptied. The control charts at alpha's other stops are made when its slider gets the focus, if
that is quick. The first press comes with the focus, and so waits for the kernel, as the headline always does. The
load is the machine's one-minute average; above the number of cores, other work was in the way.
"""

import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.measure import print_table
from tests.browser.conftest import run_notebook, running_lab

TRAFFIC = """import spckit as spc
from spckit.base.paths import asset
outcome = spc.Study.from_file(asset("reports", "studies", "traffic.toml")).run()
explorer = spc.explore(outcome.chart, outcome.new)
for slider in explorer.sliders.values():
    slider.observe(lambda _: explorer._learnt.clear(), "value")
explorer"""
MILLION = """import numpy as np, pandas as pd, spckit as spc
times = pd.date_range("2020", periods=1_005_000, freq="min")
rows = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 4)), times, list("abcd"))
spc.explore(spc.ShewhartChart(alpha=0.0027).fit(rows[:5000]), rows[5000:])"""

# A message posted from an animation frame arrives once that frame has been painted.
STOPWATCH = """() => {
    document.addEventListener("keydown", (event) => { window.pressed = event.timeStamp; window.painted = {}; }, true);
    const record = (part) => {
        const channel = new MessageChannel(), times = window.painted ?? {};
        channel.port1.onmessage = () => { times[part] = performance.now() - window.pressed; };
        requestAnimationFrame(() => channel.port2.postMessage(0));
    };
    document.addEventListener("spckit-drawn", (event) => {
        record([...document.querySelectorAll(".spckit-picture")].indexOf(event.target));
    });
    const headline = document.querySelector(".spckit-headline").parentElement;
    new MutationObserver(() => record("headline")).observe(headline, { childList: true });
}"""


def timed(page: Page, target: Locator, keys: list[str]) -> list[str]:
    """The times of the control charts, of their first press, of the headline and of the close-up, and the load."""
    times = []
    for key in keys:
        target.press(key)
        page.wait_for_timeout(700)  # before asking, which would take the page's time
        page.wait_for_function("window.painted[0]", polling=250)
        page.wait_for_timeout(300)
        page.wait_for_function(
            "jupyterapp.shell.currentWidget.sessionContext.session.kernel.status === 'idle'"
        )
        times.append(page.evaluate("window.painted"))
    taken = ([each[part] for each in times if part in each] for part in ("0", "headline", "1"))
    charts, *others = (f"{statistics.median(each):,.0f} ms" if each else "unchanged" for each in taken)
    return [charts, f"{times[0]['0']:,.0f} ms", *others, f"{os.getloadavg()[0]:.1f}"]


def rows(page: Page, name: str, sliders: dict[str, str]) -> Iterator[list[str]]:
    page.locator(".spckit-picture .annotation").first.wait_for()
    page.locator(".spckit-controls").evaluate("(controls) => controls.scrollIntoView()")
    page.evaluate(STOPWATCH)
    for label, target in sliders.items():
        handle = page.locator(".widget-slider", has_text=label).locator(".noUi-handle")
        keys = ["ArrowRight", *["ArrowRight", "ArrowLeft"] * 5]  # never back to the chart as given
        yield [f"{name}: {label}", *timed(page, handle, keys), target]
    yield [
        f"{name}: next observation",
        *timed(page, page.locator(".spckit-picture").first, ["ArrowRight"] * 11),
        "",
    ]


def main() -> None:
    cases = [
        (TRAFFIC, "Traffic", {"alpha": "60 ms", "components": "200 ms", "smoothing": "200 ms"}),
        (MILLION, "A million rows of 4 variables", {"alpha": ""}),
    ]
    chromium = os.environ.get("SPCKIT_CHROMIUM") or shutil.which("chromium")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        folders = SimpleNamespace(mktemp=lambda _: Path(tempfile.mkdtemp(dir=folder)))
        with running_lab(folders, sys.executable) as lab:
            browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
            context = browser.new_context(viewport={"width": 1280, "height": 720})
            context.set_default_timeout(180_000)
            print_table(
                [
                    "key press",
                    "control charts",
                    "at the first press",
                    "headline",
                    "close-up",
                    "load",
                    "target",
                ],
                (row for cell, *case in cases for row in rows(run_notebook(lab, context, [cell]), *case)),
            )
