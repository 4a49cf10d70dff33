import numpy as np
import pandas as pd
import pytest

from spckit.study.proposal.trial import propose

SWAPPED = np.r_[0:30, 31, 30, 32:60]


@pytest.mark.parametrize("numbers", [SWAPPED, 17 * SWAPPED, np.random.default_rng(0).permutation(60)])
def test_batch_numbers_out_of_order_name_the_rows(numbers):
    readings = np.random.default_rng(1).normal(size=(60, 2))
    table = pd.DataFrame(readings, columns=["assay", "moisture"]).assign(batch=101 + numbers)
    study = propose(table, "batches.csv").study
    assert (study.id, list(study.variables)) == ("batch", ["assay", "moisture"])


def test_batch_numbers_in_no_order_still_give_a_study():
    rng = np.random.default_rng(2)
    table = pd.DataFrame(rng.normal(size=(60, 2)), columns=["assay", "moisture"])
    assert propose(table.assign(batch=17 * rng.permutation(60)), "batches.csv").study.id == "batch"
