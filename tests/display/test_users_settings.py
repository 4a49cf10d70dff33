"""A user's matplotlibrc neither changes a picture nor is changed by one."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import spckit as spc

SETTINGS = {
    "text.usetex": True,
    "font.family": "No Such Font",
    "font.size": 40,
    "axes.facecolor": "black",
    "xtick.top": True,
    "figure.constrained_layout.use": True,
    "timezone": "Asia/Tokyo",
    "savefig.bbox": "tight",
    "savefig.dpi": 20,
    "savefig.format": "svg",
    "savefig.transparent": True,
}


@pytest.fixture
def table():
    readings = np.random.default_rng(0).normal(size=60)
    return pd.DataFrame({"x": readings}, pd.date_range("2024-03-01", periods=60, freq="h", name="time"))


def test_a_plot_is_the_same_and_the_settings_stay(table):
    result = spc.ShewhartChart().fit(table).phase1_
    usual = result.plot()._repr_png_()
    with matplotlib.rc_context(SETTINGS):
        before = dict.copy(matplotlib.rcParams)
        assert result.plot()._repr_png_() == usual
        assert dict.copy(matplotlib.rcParams) == before


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_users_own_savefig_follows_their_settings_and_needs_no_latex(table, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context(SETTINGS):
        figure = spc.ShewhartChart().fit(table).phase1_.plot()
        figure.savefig(image := io.BytesIO(), format="png")
        figure.savefig(drawing := io.BytesIO())
    assert Image.open(image).width == pytest.approx(20 * figure.get_figwidth(), rel=0.1)
    assert b"<svg" in drawing.getvalue()


@pytest.mark.slow
def test_a_report_has_the_same_pictures(table, tmp_path, monkeypatch):
    def pictures():
        file = spc.report(table, method="shewhart", phase1_count=40, output=tmp_path / "report.html")
        return [part.split('"')[0] for part in file.read_text(encoding="utf-8").split("image/png")[1:]]

    usual = pictures()
    lines = [
        f"{name}: {value}" for name, value in {**SETTINGS, "backend": "module://no_such_backend"}.items()
    ]
    (tmp_path / "matplotlibrc").write_text("\n".join(lines))
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "no such backend")
    assert usual and pictures() == usual
