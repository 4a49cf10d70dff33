"""Is there more here than chance? The alarms are weighed by their number, their longest run and their size."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import count, plural
from spckit.base.wording import expected_count, label, percent
from spckit.core.assessment import Assessment, runs
from spckit.core.phase_one import Calibration

# How often each of the three may call for action in control. The tail behind the last is a cautious one, and
# together they do so about one time in twenty.
_MANY, _LONG, _FAR = 0.03, 0.003, 0.06
_RATHER_MANY = 0.15


@dataclass(frozen=True)
class Verdict:
    """What to do about a Result.

    Attributes:
        level: "in control", "watch" or "act".
        text: Why, in plain words.
    """

    level: Literal["in control", "watch", "act"]
    doubt: str  # what undermines the limits, if anything
    headline: str
    reasoning: str

    @property
    def text(self) -> str:
        return " ".join(filter(None, [self.doubt, self.headline, self.reasoning]))

    def __repr__(self) -> str:
        return self.text


class Tally(NamedTuple):
    """The numbers of alarms, of observations assessed, of alarms expected by chance, and not assessed."""

    alarms: int
    assessed: int
    expected: float
    not_assessed: int


def tally(found: Assessment, calibration: Calibration) -> Tally:
    """The counts that a verdict starts from."""
    judged = found.counted(found.assessed)
    n = int(judged.sum())
    return Tally(int(found.counted(found.alarmed).sum()), n, n * calibration.rate, len(judged) - n)


def weigh(found: Assessment, calibration: Calibration, rarity: Array) -> Verdict:
    """`rarity` is the probability that an in-control observation is as far out as each of these."""
    (alarms, n, expected, lost), noun = tally(found, calibration), found.sample.noun
    doubts = [check.finding for check in calibration.checks if check.undermines and not check.ok]
    doubt = f"The limits are in doubt. {' '.join(doubts)}" if doubts else ""
    if not n:
        return Verdict("watch", doubt, "Nothing could be assessed.", commonest_cause(found))
    judged = found.counted(found.assessed)
    longest = max(map(len, runs(found.counted(found.alarmed)[judged])), default=0)
    far = np.flatnonzero(found.signalled & (n * rarity < _FAR))
    many = _chance_of(alarms, n, calibration)
    reasoning = (
        f"A process in control would alarm on about {percent(calibration.rate)} of the {plural(noun)}, "
        f"or {expected_count(expected)} in {n:,}."
    )
    if alarms and calibration.cluster >= 2:
        reasoning += " False alarms come in clusters here, so their number varies widely."
    if len(far):
        ids, worst = found.ids.get_level_values(0), int(far[rarity[far].argmin()])
        number = count(len(np.unique(far // found.rows_per_observation)), noun)
        reasoning += (
            f" Values far beyond anything in Phase I occur in {number}, most of all {label(ids, worst)}."
        )
    if lost:
        reasoning += f" {count(lost, noun)} could not be assessed."
    if lost > n / 5:
        reasoning += f" {commonest_cause(found)}"
    findings: list[tuple[Literal["watch", "act"], bool, str]] = [
        ("act", many < _MANY, "more than chance explains"),
        (
            "act",
            len(far) > 0,
            f"and {'some are' if len(far) > found.rows_per_observation else f'one {noun} is'} far beyond Phase I",
        ),
        (
            "act",
            longest > 1 and n * _chance_of(longest, longest, calibration) < _LONG,
            f"{longest:,} of them in a row",
        ),
        ("watch", found.counted(found.signalled)[judged][-1], f"and the last {noun} is beyond its limit"),
        ("watch", many < _RATHER_MANY, "rather many for chance"),
        ("watch", lost > n / 5, f"but {lost:,} could not be assessed"),
        ("watch", bool(doubt), "but these limits may mislead"),
    ]
    seen = f"{count(alarms, 'alarm') if alarms else 'no alarm'} in {count(n, noun)}"
    for level, holds, why in findings:
        if holds:
            return Verdict(
                level, doubt, f"{'Needs attention' if level == 'act' else 'Watch'}: {seen}, {why}.", reasoning
            )
    return Verdict(
        "in control", "", f"In control: {seen}{', no more than chance gives' * bool(alarms)}.", reasoning
    )


def commonest_cause(found: Assessment) -> str:
    """Why most of the observations that were not assessed were not."""
    notes = Counter(found.notes[~found.assessed])
    return "".join(f"The {'commonest ' * (len(notes) > 1)}cause: {note}." for note, _ in notes.most_common(1))


def _chance_of(alarms: int, n: int, calibration: Calibration) -> float:
    """The probability of so many alarms or more among n observations in control, counted in clusters.

    A limit is an estimate, so its true false-alarm rate follows a beta law, and the count a beta-binomial one.
    """
    if not alarms:
        return 1.0
    rate, cluster = calibration.rate, calibration.cluster
    independent = len(calibration.behind_action_limits.rows) / cluster + 1
    if any(limit.rule in ("auto", "student") for limit in calibration.limits.values()):
        rate = min(max(rate, 1 / independent), 0.5)  # beyond the sample's extremes, only this much is sure
    beyond = max(rate * independent, 1)
    edges = 1 - np.geomspace(1, 1e-9, 401)  # fine in the upper tail, where long runs get their probability
    rates = scipy.special.betaincinv(beyond, beyond * (1 - rate) / rate, (edges[1:] + edges[:-1]) / 2)
    return float(scipy.special.betainc(alarms / cluster, (n - alarms) / cluster + 1, rates) @ np.diff(edges))
