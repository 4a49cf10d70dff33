import html
import re

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.study.labels import label, without_python
from spckit.study.settings import Settings

# snake_case, a trailing underscore, a class, or a keyword argument other than the example of a group
PYTHON = re.compile(
    r"\w+_\w*|\b[A-Z]\w*(?:Chart|Error)\b|\bDataFrame\b|\b(?:dayfirst|phase1)\b|\b(?!line=)\w+=(?!=)"
)


def texts(widget):
    """All that can be read, also after unfolding."""
    if isinstance(widget, ipywidgets.HTML):
        yield html.unescape(re.sub("<[^>]*>", " ", widget.value))
    for name in ("description", "placeholder"):
        yield getattr(widget, name, "")
    for name in ("titles", "_options_labels"):
        yield from getattr(widget, name, ())
    for child in getattr(widget, "children", ()):
        yield from texts(child)


def python_in(studio):
    return set(PYTHON.findall("\n".join(texts(studio)))) - {"flow_rate", *spc.datasets.names()}


@pytest.fixture
def studio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).normal(size=(1440, 3))
    values[:, 0] += np.linspace(0, 3, 1440)  # a drift and some outliers, so that checks speak
    values[[100, 300, 500], 1] += 5
    table = pd.DataFrame(values, columns=["flow_rate", "b", "c"])
    table.assign(time=pd.date_range("2024-01-01", periods=1440, freq="h")).to_csv("plant.csv", index=False)
    return spc.studio("plant.csv")


def explore(studio, method, **settings):
    studio._form.method.value = method
    studio._state.enter(settings)
    studio._button.click()


def test_no_form_names_python(studio):
    for method in METHODS:
        studio._form.method.value = method
        assert not python_in(studio), method


@pytest.mark.parametrize(
    ("method", "settings", "said"),
    [
        (
            "pca",
            {"phase1_end": None, "phase1_count": None, "phase2_end": "2100"},
            "“End of Phase I”, “Size of Phase I”",
        ),
        ("pca", {"n_components": 500}, "“Number of components” set to 500"),
        ("pca", {"n_basis": "many"}, "“Number of B-splines” must be"),
        ("pca", {"alpha_per": "fraction"}, "“Alpha holds per” has no effect"),
        ("pca", {"period": "soon"}, "“Period” set to soon"),
        ("pca", {"where": "flow_rat > 1 +"}, "flow_rat"),
        ("frcc", {"scalars": ["c"], "variables": ["b"], "response": "c"}, "'c'"),
        ("scan", {"mode": "flow_rate"}, "flow_rate is"),
        ("autoencoder", {"code_size": 9}, "“Code size”"),
    ],
)
def test_no_error_names_python(studio, method, settings, said):
    explore(studio, method, **settings)
    assert said in "".join(texts(studio._problem))
    assert not python_in(studio) - {"flow_rat"}


@pytest.mark.parametrize("method", ["scan", "pca", "streams", "forecast", "adpca", "shewhart"])
def test_no_result_names_python(studio, method):
    explore(studio, method)
    assert studio.explorer, studio._problem.text
    assert not python_in(studio)


def test_a_readers_warning_names_the_field(studio):
    table = pd.read_csv("plant.csv")
    table.assign(b=table["b"].mask(table.index % 97 == 5, -9999)).to_csv("coded.csv", index=False)
    studio._state.load("coded.csv")
    assert "“Missing values” set to -9999." in studio._source._preview.value


def test_labels_tell_settings_apart():
    names = {name for owner in (Settings, *METHODS.values()) for name in hints(owner)}
    assert len({label(name) for name in names}) == len(names)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Use ScalarRegressionChart for it.", "Use “Scalar regression chart” for it."),
        ("See phase1_.episodes.", "See the episodes of Phase I."),
        ("Method 'scan' has no option 'n_basis'.", "Method 'scan' has no option “Number of B-splines”."),
        ("It needs model='shape_invariant'.", "It needs “Model” set to shape invariant."),
        ("Choose streams with where.", "Choose streams with “Filter”."),
        ("batch_size must be at least 1.", "“Batch size” must be at least 1."),
    ],
)
def test_names_become_labels(text, plain):
    assert without_python(text, ["batch_size"]) == plain


def test_users_names_and_ordinary_words_stay():
    text = "In max_gap.csv, batch_size, n_basis (mm), 'run_length' and oil_temp rise with time, where the mode is on."
    assert without_python(text, ["batch_size", "n_basis (mm)", "time"]) == text
