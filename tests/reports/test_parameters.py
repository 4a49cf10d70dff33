import re
from pathlib import Path

import mistune
import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
import yaml
from nbconvert import export, get_exporter
from papermill.parameterize import parameterize_notebook

import spckit as spc
from spckit.base.paths import asset
from spckit.reports import notebook_study
from spckit.reports.export.exporters import HtmlExporter, PdfExporter
from spckit.reports.kernel import OwnKernelManager
from spckit.reports.parameters import setting_types
from spckit.reports.portable import outputs
from spckit.reports.runner import read_notebook
from tests.reports import parameter_cells
from tests.reports.reading import text

OWN = """
customer: str = None  # Who gets the report.
batch: int = 0
target = 5
urgent = False
copies: list[str] = []
"""
RELEASED = 'study = {"data": "i94_traffic_hourly", "variables": ["vehicles"], "phase1_end": "2017-12-31"}'


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = pd.date_range("2024-01-01", periods=96, freq="h")
    table = pd.DataFrame({"time": times, "fill": np.random.default_rng(0).normal(500, 2, 96)})
    table.to_csv("filler.csv", index=False)
    return table


def ours(*declarations):
    notebook = read_notebook(asset("reports", "report.ipynb"))
    notebook.cells[0].source = "\n".join([notebook.cells[0].source, *declarations])
    nbformat.write(notebook, "my.ipynb")
    return notebook


def other(declarations, set_up="pass"):
    cells = [nbformat.v4.new_code_cell(source) for source in (declarations, set_up)]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), "my.ipynb")


def set_up(notebook, parameters):
    """The variables after the cells up to the set-up, and their study. As in a kernel, `In` has the cells."""
    notebook = parameterize_notebook(notebook, parameters) if parameters else notebook
    variables = {"In": [""]}
    for cell in notebook.cells:
        variables["In"].append(cell.source)
        if "notebook_study" in cell.source:
            return variables, notebook_study(variables)
        exec(cell.source, variables)
    return variables, None


@pytest.fixture
def runs(monkeypatch):
    """What each notebook that `spc.report` runs has been given, without a kernel."""
    runs = []

    def run_notebook(path, parameters, **_):
        runs.append(set_up(read_notebook(path), parameters))
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()])

    monkeypatch.setattr("spckit.reports.rendering.run_notebook", run_notebook)
    monkeypatch.setattr("spckit.reports.rendering.render", lambda *_, **__: b"")
    return runs


@pytest.mark.parametrize("name", parameter_cells.OWN)
def test_the_notebooks_declare_every_setting_so_that_papermill_reads_it(name, caplog):
    cell = nbformat.read(asset("reports", name), 4).cells[0]
    assert cell.source == parameter_cells.source(name), "Run python -m tests.reports.parameter_cells"
    found = papermill.inspect_notebook(asset("reports", name))
    assert found.keys() >= {"study", *setting_types()} and "Unable to parse" not in caplog.text
    assert all(each["help"] and each["inferred_type_name"] != "None" for each in found.values())
    assert found["variables"]["inferred_type_name"] == "list[str]"


def test_values_survive_what_papermill_does_to_them():
    passed = yaml.safe_load("{data: filler.csv, method: xbar, phase1_end: 2024-01-02, group: {line: 3}}")
    passed |= {"missing": ("-200",), "spec": "[None, 510]", "dayfirst": np.False_, "title": "(1, 2)"}
    expected = {"phase1_end": "2024-01-02", "group": {"line": "3"}, "missing": ["-200"], "spec": [None, 510]}
    assert set_up(ours(), passed)[1].parameters() == {**passed, **expected, "dayfirst": False}


@pytest.mark.parametrize(
    ("passed", "message"),
    [
        ({}, "No data are named.*-p data"),
        ({"method": "xbar"}, "No data are named"),
        ({"data": "filler.csv", "alhpa": 0.1}, "Did you mean 'alpha'"),
        ({"data": "filler.csv", "custmer": "A"}, "Did you mean 'customer'"),
        ({"study": {"data": "filler.csv", "alhpa": 0.1}}, "Did you mean 'alpha'"),
        ({"data": "filler.csv", "laney": True}, "has no option 'laney'"),
        ({"study": 3}, "study must be a study file"),
    ],
)
def test_the_notebook_refuses_what_it_cannot_use(passed, message):
    with pytest.raises(spc.DataError, match=message):
        set_up(ours(OWN), passed)


def test_a_setting_is_used_though_it_is_not_declared():
    other("# Parameters\ndata = None", "notebook_study(globals())")
    _, study = set_up(read_notebook(Path("my.ipynb")), {"data": "a.csv", "alpha": 0.1})
    assert study.parameters() == {"data": "a.csv", "alpha": 0.1}


def test_papermill_and_spckit_agree_on_what_comes_first(tmp_path, runs):
    (tmp_path / "s.toml").write_text('data = "filler.csv"\nalpha = 0.2\ndetails = 2\ncustomer = "Acme"')
    written = ours(OWN, 'study = "s.toml"', "alpha = 0.1", 'method = "xbar"', 'title = "Weekly"')
    for passed, expected in [
        ({}, (0.1, 2, "xbar", "Weekly", "Acme")),
        ({"study": "s.toml"}, (0.2, 2, "xbar", "Weekly", "Acme")),
        ({"study": {"data": "filler.csv"}}, (0.1, 5, "xbar", "Weekly", None)),
        ({"alpha": 0.3, "method": "pca", "title": None, "customer": "B"}, (0.3, 2, "pca", None, "B")),
    ]:
        spc.report(template="my.ipynb", **passed)
        for variables, study in (runs[-1], set_up(written, passed)):
            assert (study.options["alpha"], study.details, study.method, study.title) == expected[:4]
            assert variables["customer"] == expected[4]


def test_own_parameters_get_their_types_from_a_study_file_and_from_sets(tmp_path, runs):
    ours(OWN, "due = None")
    (tmp_path / "s.toml").write_text('data = "filler.csv"\ncustomer = "Acme"\ndue = 2024-05-01')
    (tmp_path / "sets.csv").write_text("name,Customer,batch,alpha\na,007,12,0.1\nb,,,\nc,8,1.5,")
    with pytest.warns(UserWarning, match="No report for c"):
        fleet = spc.report(
            study="s.toml", template="my.ipynb", sets="sets.csv", target="5.5", urgent="yes", copies="A,B"
        )
    names = ["customer", "batch", "target", "urgent", "copies", "due"]
    shared = [5.5, True, ["A", "B"], "2024-05-01"]
    assert [[variables[name] for name in names] for variables, _ in runs] == [
        ["007", 12, *shared],
        ["Acme", 0, *shared],
    ]
    assert "batch must be a whole number" in fleet.loc["c", "error"]
    with pytest.raises(spc.DataError, match="Did you mean 'customer'"):
        spc.report("filler.csv", template="my.ipynb", custmer="A")
    with pytest.raises(spc.DataError, match="no parameter 'customer'"):
        spc.report(study="s.toml")


def test_a_template_of_release_0_2_gets_the_whole_study_and_keeps_its_own_names(runs):
    other(f'{RELEASED}\nwindow = 7\nshift = "day"\ntitle = "Mine"')
    spc.report("filler.csv", template="my.ipynb", method="xbar", shift="night")
    variables, _ = runs[0]
    assert variables["study"] == {"data": "filler.csv", "method": "xbar"}
    assert [variables[name] for name in ("window", "shift", "title")] == [7, "night", "Mine"]


def test_a_template_without_study_refuses_a_setting_that_it_does_not_declare(runs):
    other('data = None\nmethod = "xbar"')
    spc.report("filler.csv", template="my.ipynb", method="pca")
    assert (runs[0][0]["data"], runs[0][0]["method"]) == ("filler.csv", "pca")
    with pytest.raises(spc.DataError, match="would ignore alpha"):
        spc.report("filler.csv", template="my.ipynb", alpha=0.1)


def test_a_section_is_html_once_and_otherwise_literal_text_and_pictures():
    html = (
        '<h2>Line *3*</h2><img src="data:image/png;base64,QUJD" alt="chart">'
        "<table><tbody><tr><th>a|b</th><td><p>One</p><p><span>$</span>2</p></td></tr></tbody></table>"
    )
    heading, picture, table = outputs(html)
    assert [output["text/html"] for output in (heading, picture, table)] == [html, "", ""]
    assert heading["text/plain"] == "## Line *3*" and picture["image/png"] == "QUJD"
    assert mistune.html(heading["text/markdown"]).strip() == "<h2>Line *3*</h2>"
    assert re.findall("<td>(.*)</td>", mistune.html(table["text/markdown"])) == ["a|b", "One $2"]


def test_a_kept_notebook_exports_and_runs_again_under_plain_papermill(tmp_path, table):
    notebook = ours(OWN)
    notebook.cells.append(nbformat.v4.new_code_cell('print("For", customer)'))
    nbformat.write(notebook, "my.ipynb")
    settings = {"method": "xbar", "phase1_count": 60}
    spc.report(table, output=["r.ipynb", "r.html"], template="my.ipynb", customer="Δ & Co", **settings)
    assert "For Δ & Co" in text(tmp_path / "r.html") and "parquet" not in text(tmp_path / "r.html").lower()
    kept = nbformat.read("r.ipynb", 4)
    nbformat.validate(kept)
    assert kept.cells[-1].outputs[0].text == "For Δ & Co\n"
    assert any("image/png" in output.get("data", {}) for cell in kept.cells for output in cell.outputs)
    for exporter in (get_exporter("html"), get_exporter("markdown"), HtmlExporter):
        page, _ = export(exporter, "r.ipynb")
        assert "Monitoring report: a table in memory" in page and "data:image/png" in page
    assert export(PdfExporter, "r.ipynb")[0].startswith(b"%PDF")

    passed = {"data": "filler.csv", "alhpa": 0.1}
    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'alpha'"):
        papermill.execute_notebook(
            "r.ipynb", None, passed, kernel_manager_class=OwnKernelManager, execution_timeout=600
        )
