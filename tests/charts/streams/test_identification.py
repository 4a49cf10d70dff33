import numpy as np
import pytest

from benchmarks.validation._stream_tables import BAYES, JACCARD
from benchmarks.validation.stream_networks import average_naming
from spckit.charts.streams.identification import shift_probabilities


def named(z, common=2.6):
    probability, direction = shift_probabilities(np.array([z], dtype=float), common, n=5)
    return (direction * (probability > 0.5))[0].tolist()


@pytest.mark.parametrize("setting", [(4, 1, 4), (8, 5, 4), (6, 5, 2)])
def test_beats_the_thesis_and_nears_the_bayes_rule(setting):
    jaccard = {common: average_naming(*setting, common, 200)[0] for common in BAYES}
    assert jaccard["reading"] > JACCARD[setting]
    assert all(jaccard[common] > BAYES[common][setting] - 2 for common in BAYES)


@pytest.mark.parametrize("size", [12, 25, 300, 1e12])
@pytest.mark.parametrize("s", [2, 6, 50, 200])
def test_a_lone_shift_of_any_size_is_named_alone(s, size):
    z = np.r_[np.linspace(-1.5, 1.5, s - 1), size]
    assert named(z) == [0] * (s - 1) + [1]
    assert named(-z) == [0] * (s - 1) + [-1]


@pytest.mark.parametrize(
    ("z", "expected"),
    [
        ([0, 1, -1, 0, 20, -20], [0, 0, 0, 0, 1, -1]),
        ([0, 1, -1, 0, 15, 40], [0, 0, 0, 0, 1, 1]),
        ([20, 21, 19, 20, 20, 0], [1, 1, 1, 1, 1, 0]),
        ([-20, -21, -19, -20], [-1, -1, -1, -1]),
    ],
)
def test_several_shifts(z, expected):
    assert named(z) == expected


def test_order_and_missing_streams_do_not_matter():
    z = np.array([[0.3, 4.0, -1.0, 2.0]])
    expected = shift_probabilities(z, 1.0)[0][0]
    found = shift_probabilities(np.array([[2.0, np.nan, -1.0, 4.0, 0.3], [np.nan] * 5]), 1.0)[0]
    np.testing.assert_allclose(found[0, [4, 3, 2, 0]], expected)
    assert np.isnan(found[0, 1]) and np.isnan(found[1]).all()
