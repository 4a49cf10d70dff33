"""One Shewhart chart for each stream, the baseline of Sposito (2024, chapter 2).

The mean of stream j's n readings alarms when

    |ybar_j − mu − offset_j| > L √(sigma_a² + sigma_e²/n).

The streams are correlated through their common part. L allows for that, so that any of them passes it with
probability alpha.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.streams.chart import Charted, StreamChart, StreamModel, Subgroups
from spckit.charts.streams.normal_theory import by_count, extreme_limit
from spckit.core.assessment import Statistic
from spckit.core.limits import Limit


@dataclass(kw_only=True, repr=False, eq=False)
class StreamShewhartChart(StreamChart):
    """One Shewhart chart for each stream's mean, named "mean_<stream>". `alpha` is for all together."""

    def _theory(self) -> dict[str, Limit]:
        return {"means": Limit(self.alpha, "parametric")}

    def _statistics(self, group: str, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
        usual = self.mu_ + self.offsets_.to_numpy()
        reach = limit.widening * reach_of_means(self.model_, subgroups, limit.alpha)
        means = usual + subgroups.deviations
        upper = usual + reach
        lower = usual - reach
        statistics = {
            f"mean_{name}": Statistic(name, means[:, stream], upper[:, stream], lower[:, stream])
            for stream, name in enumerate(self.schema_)
        }
        return statistics, None


def reach_of_means(model: StreamModel, subgroups: Subgroups, alpha: float) -> Array:
    """How far each stream's mean may be from mu, so that any of them is farther with probability alpha."""
    common_to_own = model.common / model.sigma_e * np.sqrt(model.size)
    multiple = by_count(subgroups.present, lambda streams: extreme_limit(alpha, streams, common_to_own))
    return multiple[:, None] * np.sqrt(model.common**2 + model.sigma_e**2 / subgroups.sizes)
