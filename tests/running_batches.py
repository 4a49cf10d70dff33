"""The simulated tank, with a measure of progress and a final quality."""

import numpy as np

import spckit as spc
from spckit.simulate.batch_process import tank_log

FRACTIONS = [0.25, 0.5, 0.75, 1.0]


def tank(faults, seed):
    log = tank_log(faults, random_state=seed).drop(columns="product")
    by_batch = log.groupby("batch")
    noise = np.random.default_rng(seed).normal(0, 0.2, len(faults))[log["batch"]]
    fed = 50 * log["minute"] / by_batch["minute"].transform("max")
    return log.assign(fed=fed, purity=by_batch["temperature"].transform("mean") + noise)


def batches(log, align, **options):
    return spc.Curves.from_long(
        log, id="batch", t="minute", variables=["temperature"], scalars=["purity"], align=align, **options
    )
