import pytest

import spckit as spc
from tests.outside import needs

pytestmark = needs("HVAC_data.csv", "HVAC_data_set.csv")


def train(table, name, start="01-01", end="12-31"):
    rows = table[(table["train"] == name) & table["time"].between(f"2000-{start}", f"2000-{end}", "left")]
    return spc.Streams.from_wide(rows, streams=[f"coach {n}" for n in range(1, 7)], subgroup=5)


def named(result, id):
    return result.explain(id).table.query("shifted")["direction"].to_dict()


def test_trains_a_and_b_with_the_published_estimators():
    table = spc.datasets.train_coach_fault()
    chart = spc.StreamRangeChart(alpha=0.05, sigma_from="readings", limits="parametric")
    result = chart.fit(train(table, "Train_A")).monitor(train(table, "Train_B")[8:23])
    assert (round(chart.sigma_a_, 2), round(chart.sigma_e_, 2)) == (0.85, 0.33)
    assert result.table["range_signal"].tolist().index(True) + 1 == 9
    assert named(result, result.table.index[8]) == {"coach 6": "upward"}


@pytest.mark.parametrize("kind", ["StreamRangeChart", "StreamNetworkChart"])
def test_trains_1_to_3_with_default_limits(kind):
    table = spc.datasets.train_coaches()
    chart = getattr(spc, kind)().fit(train(table, "Train_1", "07-27", "08-08"))
    assert chart.phase1_.table["alarm"].mean() <= 0.01
    second = chart.monitor(train(table, "Train_2")[235:265])
    assert second.table["alarm"].tolist().index(True) + 1 <= 6
    assert named(second, second.alarms.index[0]) == {"coach 5": "upward"}
    third = chart.monitor(train(table, "Train_3", "07-25", "07-26")[15:55])
    assert third.table["alarm"].tolist().index(True) + 1 <= 25
