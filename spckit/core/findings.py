"""The findings that make up a verdict. Each runs a test of `core.evidence` or `core.health`, and words its outcome."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing, plural
from spckit.base.wording import expected_count, label, level_in_words, percent, span, the_last
from spckit.core import evidence, health
from spckit.core.assessment import Assessment, Diagnostic, Diagnostics
from spckit.core.evidence import Rate
from spckit.data.readings import ByVariable

if TYPE_CHECKING:
    from spckit.core.chart import Chart
    from spckit.core.method import Method

Level = Literal["in control", "watch", "act"]
LEVELS: tuple[Level, ...] = ("in control", "watch", "act")  # from the mildest to the gravest

# The findings that can say "act", each with the probability that it does so in control. Together they
# make FALSE_ACT, at most. With five times that probability, a finding says "watch".
_ACT_BELOW = {
    "number of alarms": 0.025,
    "size of alarms": 0.0125,
    "run of alarms": 0.0025,
    "alarms in one variable": 0.0025,
    "alarms in one stretch": 0.0025,
    "suspects": 0.0049,
    "lasting rise": 0.0001,
}
FALSE_ACT = sum(_ACT_BELOW.values())
_WATCH_FACTOR = 5
_RISE_BELOW = 0.01  # for "watch"
_MARKED_RISE = 1.5  # standard deviations; real processes drift by less with no fault in them
_MOST_NAMED = 4
_AS_GOOD_AS_KNOWN = 10**7  # observations; a given standard counts as an estimate from so many


@dataclass(frozen=True)
class Finding:
    """One piece of evidence.

    Attributes:
        name: Which test it comes from, such as "number of alarms" or "frozen".
        level: What it calls for by itself: "in control", "watch" or "act".
        text: The evidence, in a sentence or two.
        headline: The few words that follow the level when this is the gravest finding.
        is_particular: False if the counts or the checks of a summary say as much.
        is_doubt: Whether it is about the limits, and not about the new data.
        is_of_specification: Whether it is about meeting the specification, and not about stability.
    """

    name: str
    level: Level
    text: str
    headline: str
    is_particular: bool = True
    is_doubt: bool = False
    is_of_specification: bool = False


def commonest_cause(found: Assessment) -> str:
    """Why most of the observations that were not assessed were not."""
    notes = Counter(found.notes[~found.assessed])
    if not notes:
        return ""
    [(note, _)] = notes.most_common(1)
    return f"The commonest cause: {note}." if len(notes) > 1 else f"The cause: {note}."


def rarity_of(method: "Method", found: Assessment) -> Array:
    """For each row, the probability that an in-control one is as far out."""
    rarities = found.rarity
    if rarities is None:
        usual = method._diagnostics(method.calibration_.behind_action_limits.scores)
        rarities = evidence.rarity(method._diagnostics(found.scores), usual)
    return np.where(found.assessed, rarities, 1)


class Tests:
    """The tests of what a chart found. Each yields its finding if there is something to say.

    If `n_segments` are tested together, each has that share of every test's chance of a false finding.
    """

    def __init__(self, chart: "Chart", found: Assessment, n_segments: int = 1) -> None:
        self.n_segments = n_segments
        self.chart = chart
        self.found = found
        self.calibration = chart.calibration_
        self.noun = found.sample.noun
        self.ids = found.ids.get_level_values(0)[:: found.rows_per_observation]
        self.is_phase_one = found.set_aside is not None
        # A row with a blank may have been looked at in its other columns, and then it could have alarmed.
        self.examined = np.flatnonzero(found.counted(found.examined))
        self.alarmed = found.counted(found.alarmed)[self.examined]
        self.n = len(self.examined)
        alarms = int(self.alarmed.sum())
        self.seen = f"{count(alarms, 'alarm') if alarms else 'no alarm'} in {count(self.n, self.noun)}"

    def run(self) -> list[Finding]:
        """All the findings. Among those of one level, the more telling come first."""
        return [
            *self.number_of_alarms(),
            *self.size_of_alarms(),
            *self.run_of_alarms(),
            *self.alarms_in_one_variable(),
            *self.alarms_in_one_stretch(),
            *(self.found.conformance.findings() if self.found.conformance else ()),
            *self.sensors(),
            *self.suspects(),
            *self.lasting_rise(),
            *self.last_observation(),
            *self.not_assessed(),
            *self.limits_in_doubt(),
        ]

    def _level(self, name: str, chance: float) -> Level:
        act_below = _ACT_BELOW[name] / self.n_segments
        if chance < act_below:
            return "act"
        return "watch" if chance < _WATCH_FACTOR * act_below else "in control"

    @cached_property
    def rate(self) -> Rate:
        """The false alarms to expect: as promised, or as Phase I had them if that is more often."""
        calibration = self.calibration
        if self.chart._phase_one().is_given:
            return Rate(calibration.rate, _AS_GOOD_AS_KNOWN, calibration.cluster)
        size = len(calibration.behind_action_limits.rows)
        mean = calibration.rate
        if calibration.alarm_share > mean and not self.is_phase_one:
            mean = calibration.alarm_share + 1 / (size + 1)  # Laplace's rule of succession
        if any(limit.rule in ("auto", "student", "series") for limit in calibration.limits.values()):
            mean = max(mean, 1 / (size + 1))  # beyond the sample's extremes, only this much is sure
        return Rate(mean, size, calibration.cluster)

    @cached_property
    def readings(self) -> ByVariable:
        return self.found.sample.readings()

    @cached_property
    def usual_readings(self) -> ByVariable:
        """Those of Phase I, without its glitches."""
        sample = self.chart._reference_sample
        set_aside = self.calibration.set_aside
        is_glitch = sample.ids.get_level_values(0).isin(set_aside.index[~set_aside["recurs"]])
        rows = ~is_glitch[:: self.found.rows_per_observation]
        return {name: readings[rows] for name, readings in sample.readings().items()}

    @cached_property
    def watched(self) -> list[Any]:
        return [name for name, own in self.readings.items() if own.watched and name in self.usual_readings]

    def number_of_alarms(self) -> Iterator[Finding]:
        if not self.n:
            return
        name = "number of alarms"
        level = self._level(name, evidence.chance_of_count(self.alarmed, self.rate))
        promised = self.calibration.rate
        text = (
            f"A process in control would alarm on about {percent(promised)} of the {plural(self.noun)}, "
            f"or {expected_count(self.n * promised)} in {self.n:,}."
        )
        comments = {
            "act": "more than chance explains",
            "watch": "rather many for chance",
            "in control": "no more than chance gives",
        }
        if not self.alarmed.any():
            yield Finding(name, level, text, self.seen, is_particular=False)
            return
        if self.calibration.cluster >= 2 and level != "act":
            text += " False alarms come in clusters here, so their number varies widely."
        yield Finding(name, level, text, f"{self.seen}, {comments[level]}", is_particular=False)

    def size_of_alarms(self) -> Iterator[Finding]:
        name = "size of alarms"
        by_row = rarity_of(self.chart, self.found)
        rarities = by_row.reshape(-1, self.found.rows_per_observation).min(axis=1)
        partial_rarities, culprits = self._of_incomplete()
        rarities = np.minimum(rarities, partial_rarities)
        far, chance = evidence.chance_of_sizes(rarities)
        level = self._level(name, chance)
        if level == "in control":
            return
        worst = int(rarities.argmin())
        usual = "the rest of Phase I" if self.is_phase_one else "Phase I"
        if self.chart._phase_one().is_given:
            usual = "the standard"
        text = f"Values far beyond {usual} occur in {count(far, self.noun)}, most of all {label(self.ids, worst)}."
        headline = (
            f"{'one ' + self.noun + ' is' if far == 1 else count(far, self.noun) + ' are'} far beyond {usual}"
        )
        if partial_rarities[worst] < 1:
            text += f" That {self.noun} is incomplete, but what there is of {culprits[worst]} is far out."
        if self.alarmed.any():
            headline = f"{self.seen}, and {headline}"
        yield Finding(name, level, text, headline)

    def _of_incomplete(self) -> tuple[Array, dict[int, Any]]:
        """For the observations that could not be assessed: the rarity of their farthest reading, and its variable."""
        rarities = np.ones(len(self.ids))
        culprits: dict[int, Any] = {}
        assessed = self.found.counted(self.found.assessed)
        quiet = assessed & ~self.found.counted(self.found.signalled)
        rows = np.flatnonzero(~assessed)
        for name in self.watched if len(rows) and not self.is_phase_one else ():
            usual = self.usual_readings[name]
            distances = health.farthest_readings(self.readings[name], usual)
            # A variable that may drift is usual wherever the complete, quiet observations have it too.
            known = np.r_[health.farthest_readings(usual, usual), distances[quiet]]
            chances = len(self.watched) * evidence.rarity(
                {name: Diagnostic(distances[rows] ** 2)}, {name: Diagnostic(known**2)}
            )
            is_rarer = chances < rarities[rows]
            rarities[rows[is_rarer]] = chances[is_rarer]
            culprits |= dict.fromkeys(rows[is_rarer].tolist(), name)
        return rarities, culprits

    def run_of_alarms(self) -> Iterator[Finding]:
        name = "run of alarms"
        longest, chance = evidence.longest_run(self.alarmed, self.rate)
        level = self._level(name, chance)
        if level != "in control":
            text = f"{longest:,} alarms come in a row, which chance seldom gives."
            yield Finding(name, level, text, f"{self.seen}, {longest:,} of them in a row")

    def alarms_in_one_variable(self) -> Iterator[Finding]:
        """Each alarm is laid to the variable whose own readings are farthest out."""
        name = "alarms in one variable"
        alarms = self.examined[self.alarmed]
        if len(alarms) < 3 or len(self.watched) < 2:
            return
        usual = self._farthest(self.usual_readings)
        blamed = self._farthest(self.readings, alarms).argmax(axis=0)
        leading = int(np.bincount(blamed).argmax())
        # A variable with a heavy tail has more than its share of the false alarms, which Phase I's extremes show.
        extremes = np.argsort(usual.max(axis=0))[-max(usual.shape[1] // 20, 5) :]
        share = max(np.mean(usual[:, extremes].argmax(axis=0) == leading), 1 / len(self.watched))
        is_laid = np.isin(self.examined, alarms[blamed == leading])
        own_rate = self.rate._replace(mean=max(self.rate.mean * share, 1 / (self.rate.size + 1)))
        level = self._level(name, len(self.watched) * evidence.chance_of_count(is_laid, own_rate))
        if level != "in control" and is_laid.sum() > len(alarms) / 2:
            variable = self.watched[leading]
            share_of_alarms = f"{is_laid.sum():,} of the {len(alarms):,} alarms"
            text = f"In {share_of_alarms}, {variable} is the farthest from its usual values."
            yield Finding(name, level, text, f"{self.seen}, {is_laid.sum():,} of them in {variable}")

    def _farthest(self, readings: ByVariable, rows: Any = slice(None)) -> Array:
        """Array[variable, observation]."""
        return np.nan_to_num(
            [
                health.farthest_readings(readings[name][rows], self.usual_readings[name])
                for name in self.watched
            ]
        )

    def alarms_in_one_stretch(self) -> Iterator[Finding]:
        name = "alarms in one stretch"
        first, last, chance = evidence.densest_stretch(self.alarmed, self.rate)
        level = self._level(name, chance)
        if level != "in control":
            within = int(self.alarmed[first : last + 1].sum())
            when = span(self.ids, self.examined[first], self.examined[last])
            text = f"{within:,} alarms crowd into the {count(last + 1 - first, self.noun)} from {when}."
            yield Finding(name, level, text, f"{self.seen}, {within:,} of them close together")

    def suspects(self) -> Iterator[Finding]:
        name = "suspects"
        found = self.found
        is_suspect = (found.counted(found.suspect) & ~found.counted(found.alarmed))[self.examined]
        if not is_suspect.any():
            return
        share = self.calibration.suspect_share
        rate = self.rate._replace(mean=max(share, 1 / (self.rate.size + 1)))
        many = count(int(is_suspect.sum()), f"suspect {self.noun}")
        like = f"{count(len(self.calibration.recurring), self.noun)} set aside from Phase I"
        # Habits come and go with the regime of the process, so suspects always count in clusters.
        chance = rate.chance_of(int(is_suspect.sum()), self.n, rate.cluster)
        text = f"{percent(is_suspect.mean())} of the {plural(self.noun)} are suspect"
        if not self.is_phase_one:
            text += f", against {percent(share)} in Phase I"
        if not self.is_phase_one and self._level(name, chance) == "act":
            yield Finding(name, "act", f"{text}.", f"{many} in {self.n:,}, far more than in Phase I")
        elif is_suspect.mean() >= share / 2:
            text += f". They are as far out as the {like}: were those faults?"
            yield Finding(name, "watch", text, f"{self.seen}, and {many}")

    def lasting_rise(self) -> Iterator[Finding]:
        if self.is_phase_one or not self.found.scores or not self.n:
            return
        if self.chart._phase_one().is_given:  # the standard says what is usual, and Phase I need not meet it
            return
        quiet = np.where(self.found.assessed & ~self.found.signalled, 0, np.nan)
        new = {
            name: Diagnostic(values + quiet, signed)
            for name, (values, signed) in self._series(self.found.scores).items()
        }
        rise = evidence.lasting_rise(new, self._series(self.calibration.behind_action_limits.scores))
        if not rise or rise.chance * self.n_segments >= _RISE_BELOW:
            return
        side = "above" if rise.is_upward else "below"
        stays = f"{rise.label} stays {side} its usual values"
        text = f"From {span(self.ids, rise.first, rise.last)}, {stays}."
        if self._level("lasting rise", rise.chance) == "act" and rise.size > _MARKED_RISE:
            yield Finding(
                "lasting rise", "act", text, f"{self.seen}, and {stays}" if self.alarmed.any() else stays
            )
        else:
            yield Finding("lasting rise", "watch", text, f"{self.seen}, but {stays}")

    def _series(self, scores: dict[str, Array]) -> Diagnostics:
        """The diagnostics, and the charted sums of squares that are not among them."""
        charted = {
            statistic.label: Diagnostic(scores[name])
            for name, statistic in self.found.statistics.items()
            if statistic.lcl is None and name in self.found.scores and name in self.calibration.scores
        }
        return charted | dict(self.chart._diagnostics(scores))

    def sensors(self) -> Iterator[Finding]:
        if self.is_phase_one:
            return
        ailing = list(health.ailments(self.readings, self.usual_readings, self.chart.service_.runs))
        for kind, state in {"blank": "blank", "frozen": "frozen", "moved": "no longer constant"}.items():
            own = [ailment for ailment in ailing if ailment.kind == kind]
            if not own:
                continue
            names = [ailment.variable for ailment in own]
            sentences = [self._worded(ailment) for ailment in own[:_MOST_NAMED]]
            if len(own) > _MOST_NAMED:
                sentences.append(f"The same holds for {listing(names[_MOST_NAMED:], len(names))}.")
            headline = f"{listing(names, _MOST_NAMED)} {'is' if len(names) == 1 else 'are'} {state}"
            yield Finding(kind, "watch", " ".join(sentences), headline)

    def _worded(self, ailment: health.Ailment) -> str:
        when = label(self.ids, ailment.position)
        observations = f"{ailment.extent:,} of {count(len(self.ids), self.noun)}"
        if ailment.kind == "blank":
            return f"{ailment.variable} has no reading in {observations}, first at {when}."
        if ailment.kind == "frozen":
            spread = float(np.nanstd(self.usual_readings[ailment.variable].values))
            # The reading is rounded, but gets no zeros that it did not have.
            reading = min(f"{ailment.value:,.12g}", level_in_words(ailment.value, spread), key=len)
            repeats = f"{reading}, {ailment.extent:,} times in a row"
            return f"From {when}, {ailment.variable} is frozen: it reads {repeats}."
        return (
            f"{ailment.variable} was {ailment.value:.6g} throughout Phase I, and is not in {observations}, "
            f"first at {when}."
        )

    def last_observation(self) -> Iterator[Finding]:
        if self.n and self.found.counted(self.found.signalled)[self.examined[-1]]:
            last = the_last(self.ids, int(self.examined[-1]), self.noun)
            text = f"The {last} is beyond its limit, which may be the start of something."
            yield Finding(
                "last observation", "watch", text, f"{self.seen}, and the {last} is beyond its limit"
            )

    def not_assessed(self) -> Iterator[Finding]:
        name = "not assessed"
        assessed = int(self.found.counted(self.found.assessed).sum())
        lost = len(self.ids) - assessed
        text = f"{count(lost, self.noun)} could not be assessed."
        if not self.n:
            yield Finding(
                name, "watch", commonest_cause(self.found), "nothing could be assessed", is_particular=False
            )
        elif lost > assessed / 5:
            headline = f"{self.seen}, but {lost:,} could not be assessed"
            yield Finding(
                name, "watch", f"{text} {commonest_cause(self.found)}", headline, is_particular=False
            )
        elif lost:
            yield Finding(name, "in control", text, self.seen)

    def limits_in_doubt(self) -> Iterator[Finding]:
        doubts = [check.finding for check in self.calibration.checks if check.undermines and not check.ok]
        if doubts:
            text = f"The limits are in doubt. {' '.join(doubts)}"
            yield Finding(
                "limits in doubt",
                "watch",
                text,
                f"{self.seen}, but these limits may mislead",
                is_particular=False,
                is_doubt=True,
            )
