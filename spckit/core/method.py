"""What a method says: how to learn, score and attribute. One that truly differs replaces a further step."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core import checks
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, scatter, take
from spckit.core.calibration import Calibration, Source
from spckit.core.limits import Limit, cross_fit, split_alpha, total_alpha
from spckit.core.screening import screen
from spckit.core.tails import Gauge, Gauges, rarity


class Method(ABC):
    """The statistics of a chart. These attributes are all that a fit leaves.

    Attributes:
        train_: The reference data as they were given, like `tuning_`.
        form_: How data are taken in: which variables, smoothed how.
        model_: What was learnt.
        calibration_: The limits, and what they rest on.
        memory_: What the next observations follow on from.
    """

    alpha: Any
    remove_outliers: bool | None
    train_: Any
    tuning_: Any
    form_: Any
    model_: Any
    calibration_: Calibration
    memory_: Any

    _folds: ClassVar[int] = 10  # 1 for a model too simple to fit its own data better than new data
    _fewest: ClassVar[int] = 5  # observations, below which a fit is refused

    @abstractmethod
    def _form(self, train: Any) -> Any:
        """What new data must have in common with these."""

    @abstractmethod
    def _take(self, data: Any) -> Sample:
        """Data as the model's inputs."""

    def _labels(self) -> dict[str, str]:
        """The statistics, each with its name in pictures and sentences."""
        raise NotImplementedError

    def _learn(self, inputs: Inputs, like: Any = None) -> Any:
        """A model. With `like`, copy that model's choices, such as how many components to keep."""
        raise NotImplementedError

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        """The statistics by name, and whatever else their limits and attribution need."""
        raise NotImplementedError

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """Each variable's part in an observation's statistics: where, which way and how far."""
        return pd.DataFrame()

    # The steps that a method may replace.

    def _is_two_sided(self, name: str) -> bool:
        """Whether a statistic has a lower limit too."""
        return False

    def _gauges(self, scores: Scores) -> Gauges:
        """How unusual each observation is by itself. Screening, checks and verdict look at these."""
        return {
            label: Gauge(scores[name], self._is_two_sided(name)) for name, label in self._labels().items()
        }

    def _levels(self, inputs: Inputs, scores: Scores) -> dict[str, Array]:
        """Signed values in which a step or a second mode of Phase I would show."""
        return {label: values for label, (values, signed) in self._gauges(scores).items() if signed}

    def _screen(self, inputs: Inputs) -> Array:
        """For each reference observation, the gauge on which it is a gross outlier, or empty text."""
        return screen(inputs, self._learn, self._score, self._gauges)

    def _hold_out(self, inputs: Inputs) -> tuple[Any, Scores, Array, Source]:
        """The model, every observation's scores, which of them may set limits, and why they may."""
        model, n = self._learn(inputs), len(next(iter(inputs.values())))
        if self._folds == 1:
            return model, self._score(model, inputs), np.arange(n), "in sample"

        def held_out(fitting: Array, judged: Array) -> Scores:
            return self._score(self._learn(take(inputs, fitting), model), take(inputs, judged))

        return model, cross_fit(n, held_out, self._folds), np.arange(n), "cross-fitted"

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        """The limits that in-control scores give."""
        shares = split_alpha(self.alpha, list(self._labels()), getattr(self, "correction", "bonferroni"))
        return {
            name: Limit.of(reference[name], share, self._rule, two_sided=self._is_two_sided(name))
            for name, share in shares.items()
        }

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """Scores against the limits, following on from `memory`, which is None at the start."""
        limits = self.calibration_.limits
        statistics = {name: limits[name].on(label, scores[name]) for name, label in self._labels().items()}
        return Assessment(sample, scores, statistics, sample.notes)

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        """How often an in-control observation alarms; and how many do together, if the method knows."""
        return total_alpha(self.alpha), None

    def _own_checks(self, phase1: Assessment) -> list[checks.Check]:
        """The assumptions that only this method makes."""
        return []

    def _advisable(self) -> int:
        """The number of reference observations below which the model is rough."""
        return 30

    def _rarity(self, found: Assessment) -> Array:
        """The probability that an in-control observation is as far out as each of these."""
        return rarity(self._gauges(found.scores), self._gauges(self.calibration_.scores))

    @property
    def _rule(self) -> Any:
        return getattr(self, "limits", "auto")

    @property
    def _screens(self) -> bool:
        """The published limit rules take Phase I as it is."""
        return getattr(self, "limits", "auto") == "auto" and self.remove_outliers is not False

    def _scores(self, sample: Sample) -> Scores:
        """The fitted model's scores, with NaN for the observations that cannot be scored."""
        scores = self._score(self.model_, take(sample.inputs, sample.usable))
        return {name: scatter(values, sample.usable) for name, values in scores.items()}
