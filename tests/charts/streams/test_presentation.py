import pytest

import spckit as spc


@pytest.fixture(scope="module")
def train():
    return spc.simulate.streams(200).data


def test_the_summary_says_why_the_chart_alarms_more_often_than_alpha(train):
    summary = spc.StreamRangeChart().fit(train).phase1_.summary()
    assert "alpha is 0.27% for each of the 2 statistics, so 0.54% for the chart" in summary
    assert "for each of" not in spc.StreamRangeChart(statistics=["range"]).fit(train).phase1_.summary()


def test_a_stream_at_nearly_even_odds_is_not_announced(train):
    new = spc.simulate.streams(100, shifted=[1, 2, 3], shift=1.5, random_state=1).data
    result, kinds = spc.StreamRangeChart().fit(train).monitor(new), set()
    for explanation in map(result.explain, result.alarms.index):
        probability = explanation.table["probability"]
        announced, doubt, _ = explanation.text.partition("cannot tell")
        if "all streams" not in announced:
            assert [name in announced for name in probability.index] == list(probability >= 0.8)
        assert bool(doubt) == (probability.max() < 0.8 or probability.between(0.5, 0.8).any())
        kinds.add((announced.startswith("Shifted"), bool(doubt)))
    assert kinds == {(True, False), (True, True), (False, True)}
