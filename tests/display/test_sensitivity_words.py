import numpy as np
import pandas as pd

import spckit as spc
from spckit.display.sensitivity import Sensitivity, behind_green


def test_green_names_the_variable_that_is_least_sensitive_for_its_spread():
    a, b, c = np.random.default_rng(0).normal(size=(3, 600))
    # The first two vouch for each other, so a step in either shows early, however large their units.
    table = pd.DataFrame({"a": 1000 * a, "b": 1000 * (a + 0.1 * b), "<c>": c})
    chart = spc.ForecastErrorChart().fit(table)
    shown = Sensitivity(chart, "row")
    assert shown.sentence().startswith("In <c>, where the chart is least sensitive, a step of less than ")
    assert "&lt;c&gt;" in shown.section()
    assert behind_green(chart.monitor(table + 50)) is None
