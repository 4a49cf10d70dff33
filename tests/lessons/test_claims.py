import re

import nbformat
import pytest

import spckit as spc
from spckit.course import editions
from spckit.lessons.claims import says

# The lesson on smoothing makes curves, and has no chart of its own.
OF_METHODS = [file for file in editions.lessons() if file != editions.find("from-readings-to-curves")]
OF_TRAINS = [file for file in editions.sources().values() if file.name.startswith("trains-")]


def code_of(notebook, *, claims):
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    return "\n".join(cell.source for cell in cells if ("claim" in editions.tags(cell)) == claims)


@pytest.mark.parametrize("notebook", [*OF_METHODS, *OF_TRAINS], ids=lambda file: file.stem)
def test_each_method_is_taught_with_an_explorer(notebook):
    assert re.search(r"\bspc\.explore\(", code_of(notebook, claims=False))


def test_a_claim_fails_on_other_words_and_on_a_warning_that_it_does_not_expect():
    drifting = spc.simulate.plant(300, multi_state=False).data[["x"]]
    explorer = spc.explore(spc.ShewhartChart().fit(drifting), drifting[:120])
    failed = [check.name for check in explorer.chart.checks_ if not check.ok]
    assert failed
    for shown in (explorer, explorer.result):
        says(shown, "in 120 readings", warns=failed)
        with pytest.raises(AssertionError, match="does not say '20 readings'"):
            says(shown, "20 readings", warns=failed)
        with pytest.raises(AssertionError, match=f"warns of .*{failed[0]}"):
            says(shown, "in 120 readings")
