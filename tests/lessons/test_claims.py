import pytest

import spckit as spc
from spckit.lessons.claims import says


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
