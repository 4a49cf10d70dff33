"""The CUSUM of the range of the stream means (Mortell and Runger 1995; compared in Sposito 2024, section 1.3).

With the range R in standard errors of one stream's mean,

    S_t = max(0, S_(t−1) + R_t − k),    and an alarm when S_t > h.

The reference value k is the expected range after the shift that the chart is tuned for. The decision interval h
gives an in-control average run length of 1/alpha.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spckit.base.options import option
from spckit.charts.streams.chart import Charted, StreamChart, Subgroups
from spckit.charts.streams.normal_theory import by_count, cusum_interval, cusum_run_length, mean_range
from spckit.charts.streams.range_chart import range_of_means
from spckit.core.assessment import Statistic
from spckit.core.limits import Limit


@dataclass(kw_only=True, repr=False, eq=False)
class StreamCusumChart(StreamChart):
    """The cumulative sum S = max(0, S + range − k), in standard errors. It starts again after an alarm."""

    shift: float = option(1.0, "The shift of one stream to be quickest for, in a reading's sigma.", least=0)
    interval: float | None = option(
        None, "The CUSUM's limit in standard errors, in place of alpha's.", least=1e-6
    )

    @property
    def reference_(self) -> float:
        """k, the expected range when one stream has shifted by `shift`."""
        return mean_range(len(self.schema_), self.shift * np.sqrt(self.model_.size))

    @property
    def interval_(self) -> float:
        """The limit h."""
        return self.calibration_.limits["cusum"].high

    def _theory(self) -> dict[str, Limit]:
        streams = len(self.schema_)
        interval = self.interval or cusum_interval(self.alpha, self.reference_, streams)
        run_length = cusum_run_length(interval, self.reference_, streams)
        return {"cusum": Limit(1 / run_length, "parametric", interval)}

    def _statistics(self, group: str, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
        """The memory is the sum, and its age: the number of subgroups since it was last zero."""
        ranges, standard_error = range_of_means(subgroups, self.sigma_e_ * limit.widening)
        # With a stream missing the range is smaller, so the reference value shrinks by as much.
        expected = by_count(subgroups.present, lambda streams: mean_range(streams, 0))
        shortfall = mean_range(len(self.schema_), 0) - expected
        steps = np.nan_to_num(ranges / standard_error - self.reference_ + shortfall)

        total, age = memory or (0.0, 0)
        sums = []
        ages = []
        for step in steps.tolist():
            age = age + 1 if total else 1
            total = max(total + step, 0.0)
            sums.append(total)
            ages.append(age)
            if total > limit.high:
                total = 0.0
        cusum = Statistic("CUSUM of the range", np.array(sums), limit.high, span=np.array(ages))
        return {"cusum": cusum}, (total, age)
