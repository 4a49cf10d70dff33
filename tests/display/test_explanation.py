import pandas as pd

import spckit as spc


def test_an_explanation_is_made_from_a_result_and_a_position():
    curves = spc.simulate.profiles(70, n_points=20).data
    result = spc.FunctionalPCAChart().fit(curves[:60]).monitor(curves[60:])
    expected = result.explain(curves.ids[63])
    for made in (spc.Explanation(result, 3), spc.Explanation(result=result, position=3)):
        assert made.id == curves.ids[63]
        assert repr(made) == repr(expected)
        pd.testing.assert_frame_equal(made.table, expected.table)
        assert made.plot().axes


def test_an_explanation_is_made_from_its_parts():
    parts = {
        "id": 7,
        "label": "Day 7",
        "text": "Too hot.",
        "table": lambda: pd.DataFrame({"t2": [3]}),
        "panels": list,
    }
    for made in (spc.Explanation(*parts.values()), spc.Explanation(**parts)):
        assert repr(made) == "Day 7: Too hot."
        assert made.table["t2"].tolist() == [3]
