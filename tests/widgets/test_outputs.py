import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from nbconvert import HTMLExporter

import spckit as spc
from spckit.base.jobs import run_jobs
from tests.widgets.test_toy import scaled


@pytest.fixture
def shell():
    yield InteractiveShell.instance()
    InteractiveShell.clear_instance()


@pytest.mark.slow
def test_a_sanitised_export_has_every_picture_and_its_caption(shell):
    chart = spc.FunctionalPCAChart().fit(spc.simulate.profiles(40, n_points=20).data)
    toy = scaled("</script>")
    shown = [chart.phase1_, chart.phase1_.explain(0), spc.explore(chart), toy, toy.scene]
    with capture_output() as captured:
        display(*shown)
    outputs = [nbformat.v4.new_output("display_data", each.data) for each in captured.outputs]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])

    page, _ = HTMLExporter(sanitize_html=True).from_notebook_node(notebook)
    assert page.count('src="data:image/png;base64,') == len(shown) and "&lt;img" not in page
    assert page.count("&lt;/script&gt; is at 1.0") == 2
    scripts = [output.data.get("application/javascript", "") for output in outputs]
    assert any(scripts) and "</script>" not in "".join(scripts)


def test_a_notebooks_progress_bar_leaves_nothing(shell, monkeypatch):
    monkeypatch.setattr(shell, "kernel", object(), raising=False)
    monkeypatch.setattr("spckit.base.jobs._QUICK", 0)
    with capture_output() as captured:
        list(run_jobs([int, int]))
    first, *later = captured.outputs
    assert "0/2" in first.data["text/plain"] and later[-1].data == {"text/plain": ""}
    assert all(output.update for output in later) and not captured.stderr
