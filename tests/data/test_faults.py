import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.data.faults import Variable, plant, variables_of


@pytest.mark.parametrize(
    ("fault", "length", "added"),
    [
        ("step", None, [0, 0, 6, 6, 6]),
        ("step", 2, [0, 0, 6, 6, 0]),
        ("spike", None, [0, 0, 6, 0, 0]),
        ("drift", None, [0, 0, 2, 4, 6]),
        ("drift", 6, [0, 0, 1, 2, 3]),
    ],
)
def test_the_course_of_a_fault(fault, length, added):
    table = pd.DataFrame({"x": np.arange(5) + 0.5, "y": 1.5})
    change = plant(table, "x", fault, 6, start=2, length=length) - table
    assert change["x"].tolist() == pytest.approx(added)
    assert not change["y"].any()


def test_several_starts_and_subgroups():
    table = pd.DataFrame({"x": np.full(8, 0.5)})
    faulty = plant(table, "x", "spike", 1, start=[0, 2], subgroups=np.arange(8) // 2)
    assert (faulty - table)["x"].tolist() == [1, 1, 0, 0, 1, 1, 0, 0]


def test_in_curves_a_step_is_everywhere_and_a_spike_is_local():
    curves = spc.simulate.profiles(30, n_points=60).data
    step = plant(curves, "X2", "step", 3).values - curves.values
    assert np.allclose(step, [0, 3, 0, 0])
    spikes = (plant(curves, "X2", "spike", 3, length=30).values - curves.values)[..., 1]
    assert np.allclose(spikes.sum(axis=1), 9)
    assert len(set(spikes.argmax(axis=1))) > 10
    assert np.allclose(plant(curves, "y", "step", 2).scalars["y"] - curves.scalars["y"], 2)


def test_the_size_of_noise_is_its_standard_deviation():
    streams = spc.simulate.streams(1000).data
    change = plant(streams, "stream 2", "noise", 3).values - streams.values
    assert change[:, 1].std(axis=1, ddof=1).mean() == pytest.approx(3 * 0.94, rel=0.05)  # c4 is 0.94
    assert not change[:, 0].any()


def test_counts_stay_counts():
    table = pd.DataFrame({"bad": np.random.default_rng(0).binomial(20, 0.3, 4000), "n": 20})
    assert (plant(table, "bad", "step", 0.3) - table)["bad"].mean() == pytest.approx(0.3, abs=0.03)
    noisy = plant(table, Variable("bad", 2, 6, "count", out_of="n"), "noise", 30)["bad"]
    assert set(noisy) == set(range(21))


@pytest.mark.parametrize("size", [0.2, -0.1])
def test_items_change_their_share(size):
    items = spc.simulate.binomial_streams(400, p=0.3).data
    faulty = plant(items, "stream 1", "step", size).values[:, 0]
    assert set(faulty.ravel()) == {0, 1}
    assert faulty.mean() - items.values[:, 0].mean() == pytest.approx(size, abs=0.015)


def test_the_spread_of_curves_is_about_their_mean_curve():
    values = 100 * np.arange(20) + np.random.default_rng(0).normal(0, 2, (200, 20))
    (variable,) = variables_of(spc.Curves.from_arrays({"x": values}))
    assert variable.spread == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("variable", "fault", "start", "named"),
    [("z", "step", 0, "z"), ("x", "jump", 0, "jump"), ("x", "step", -1, "position 0")],
)
def test_bad_requests_are_refused(variable, fault, start, named):
    with pytest.raises(spc.DataError, match=named):
        plant(pd.DataFrame({"x": [0.5, 1]}), variable, fault, 1, start=start)
