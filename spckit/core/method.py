"""What a method must say about itself. The core does the rest, in the same way for all of them.

A method says how to take data in, learn a model, score data with it, and attribute an alarm. How its
Phase I differs from the usual one is declared in a `PhaseOne` record.
"""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import pandas as pd

from spckit.core import phase_one
from spckit.core.assessment import Assessment, Diagnostic, Diagnostics, Inputs, Sample, Scores
from spckit.core.phase_one import Calibration, PhaseOne


class Method(ABC):
    """The statistics of a chart. These attributes are all that a fit leaves.

    Attributes:
        train_: The reference data as they were given.
        tuning_: The tuning set as it was given, or None.
        schema_: What new data must have in common with the reference: which variables, smoothed how.
        model_: What was learnt.
        calibration_: The limits, and what they rest on.
        memory_: The state that the next observations follow on from; None for a chart without memory.
        warning_memory_: The same for the comparison with the warning limits.
    """

    alpha: Any
    remove_outliers: bool | None
    train_: Any
    tuning_: Any
    schema_: Any
    model_: Any
    calibration_: Calibration
    memory_: Any
    warning_memory_: Any = None

    # What a usual method says.

    def _phase_one(self) -> PhaseOne:
        """How the reference is screened, held out and given limits."""
        return PhaseOne()

    @abstractmethod
    def _schema(self, train: Any) -> Any:
        """What new data must have in common with these."""

    @abstractmethod
    def _take(self, data: Any) -> Sample:
        """The data as the model's inputs."""

    def _labels(self) -> dict[str, str]:
        """The statistics that are charted, each with its name in pictures and sentences."""
        raise NotImplementedError

    def _learn(self, inputs: Inputs, like: Any = None) -> Any:
        """A model of the inputs. With `like`, it copies that model's choices, such as the number of components."""
        raise NotImplementedError

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        """The statistics by name, and whatever else their limits and attribution need."""
        raise NotImplementedError

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """Each variable's part in one observation's statistics: where, which way and how far."""
        return pd.DataFrame()

    # What a method says if its statistics remember earlier observations, or its limits vary among them.

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The scores against the limits, following on from `memory`, which is None at the start of Phase I."""
        limits = self.calibration_.limits
        statistics = {name: limits[name].on(label, scores[name]) for name, label in self._labels().items()}
        return Assessment(sample, scores, statistics, sample.notes)

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        """How unusual each observation is by itself. The screen, the checks and the verdict read these."""
        two_sided = self._phase_one().two_sided
        return {label: Diagnostic(scores[name], name in two_sided) for name, label in self._labels().items()}

    def _first_memory(self, phase1: Assessment) -> Any:
        """What the first new observation follows on from."""
        return None

    def _assess(self, data: Any, *, learn: bool) -> Assessment:
        """New data against the limits. A model that adapts may `learn` from them, into the memory it returns."""
        sample = self._take(data)
        return self._compare(sample, phase_one.scores_of(self, sample), self.memory_)

    def _for_trials(self) -> Self:
        """For `sensitivity`: the fitted method without its memory of monitored data, and learning nothing."""
        twin = copy.copy(self)
        twin.memory_ = None
        twin.warning_memory_ = None
        return twin

    # A method that follows a moving window, or that wraps other charts, has a Phase I of its own.

    def _calibrate(self, samples: list[Sample]) -> None:
        """Set `model_`, `calibration_` and `memory_`, from the training sample and perhaps a tuning sample."""
        phase_one.calibrate(self, samples)

    def _judge_reference(self, train: Sample) -> Assessment:
        """The training sample against the limits."""
        return phase_one.judge_reference(self, train)

    @cached_property
    def _phase1(self) -> Assessment:
        return self._judge_reference(self._take(self.train_))

    @property
    def _reference_sample(self) -> Sample:
        """The training data as they were taken in. A loaded chart need not judge them again for this."""
        return self._phase1.sample if "_phase1" in vars(self) else self._take(self.train_)
