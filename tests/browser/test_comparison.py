import numpy as np
import pandas as pd
from playwright.sync_api import expect

import spckit as spc


def test_compare_methods(open_notebook, tmp_path):
    flow = np.random.default_rng(0).normal(size=400)
    flow[300:305] += 9
    pd.DataFrame({"flow": flow}).to_csv(tmp_path / "pump.csv", index=False)
    (tmp_path / "log.csv").write_text("start,end\n301,305\n", encoding="utf-8")
    page = open_notebook([f"import spckit as spc\nspc.studio({str(tmp_path / 'pump.csv')!r})"])
    comparison = page.locator(".spckit-comparison")
    comparison.locator("input").fill(str(tmp_path / "log.csv"))
    comparison.locator("input").press("Enter")
    page.get_by_role("button", name="Compare methods").click()
    expect(comparison).to_contain_text("found 1 of 1 incident")
    expect(comparison.locator("img")).to_be_visible()

    with page.expect_download() as download:
        page.get_by_role("button", name="Recommended study").click()
    download.value.save_as(tmp_path / "best.toml")
    assert 301 in spc.Study.from_file(tmp_path / "best.toml").run().result.alarms.index

    page.locator(".spckit-field-phase1_count input").fill("150")
    page.locator(".spckit-field-phase1_count input").press("Enter")
    expect(comparison).not_to_contain_text("Recommended")
