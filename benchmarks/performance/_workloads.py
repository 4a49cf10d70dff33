"""Print, as JSON, the seconds that the workloads with a speed target take in whichever spckit is imported."""

import functools
import json

import spckit as spc
from benchmarks.measure import seconds
from benchmarks.performance import forecast, pca, regression_charts, scan

if __name__ == "__main__":
    sizes = enumerate((1000, 1000, 60))
    profiles = [spc.simulate.profiles(n, random_state=seed).data for seed, n in sizes]
    multi_state = spc.MultiStatePCAChart(state="state", window=2016, update_every=1008)
    workloads = {
        "section 3": (functools.partial(regression_charts.workload, profiles), 5),
        "smoothing": (functools.partial(pca.own_grids(333).smooth, n_basis=100), 3),
        "multi-state": (functools.partial(multi_state.fit, spc.simulate.plant().data), 15),
        "scan": (functools.partial(spc.CurveScanChart().fit, scan.random_walks(1000, 5, 200)), 3),
        "forecast": (functools.partial(spc.ForecastErrorChart().fit, forecast.tags(3000, 500)), 1),
    }
    print(json.dumps({name: seconds(work, repeats) for name, (work, repeats) in workloads.items()}))
