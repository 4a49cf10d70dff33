"""A result as the answers to a manager's questions, whatever its chart."""

import math

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing, plural
from spckit.base.wording import expected_count, label, number, some_labels, the_last
from spckit.core.baselines import is_history
from spckit.core.lasting import unended_length
from spckit.display.account import Account
from spckit.display.groups import SAMPLE, Group, like_alarms

_IS_STABLE = {"in control": "Yes", "watch": "Not clearly", "act": "No"}
_MOST_GROUPS = 3
_MOST_EXAMPLES = 3
_UNENDING = 20  # observations; about the fewest from which a new baseline is worth learning
_DENSE = 0.25  # a stretch with a larger share of alarms is one spell of trouble


def _richest(alarmed: Array, share: float) -> tuple[int, int]:
    """The slice whose alarms most exceed that share of its length."""
    sums = np.concatenate([[0], np.cumsum(alarmed - share)])
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    return int(sums[: end + 1].argmin()), end


def _hedged(counted: str, group: Group) -> str:
    """Words that begin with a count, which may be an estimate from a sample of the alarms."""
    return counted if group.exact else f"About {counted}"


class Answers:
    """Each method gives the lines of one answer; none where the question does not arise."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.found = account.found
        self.level = account.result.verdict.stability
        self.noun = self.found.sample.noun
        self.is_history = is_history(self.found)
        self.groups = like_alarms(account.shown)
        self._ids = self.found.ids.get_level_values(0)[:: self.found.rows_per_observation]
        self._judged = np.flatnonzero(self.found.counted(self.found.assessed))
        self._alarmed = self.found.counted(self.found.alarmed)[self._judged]

    @property
    def lead(self) -> Group:
        """The kind of alarm to look into first: the commonest of those that name a variable, if any does."""
        return next((group for group in self.groups if group.largest.subject), self.groups[0])

    def _name(self, observation: int) -> str:
        """A time stamp speaks for itself, but a number needs its noun."""
        name = label(self._ids, observation)
        return name if self._ids.dtype.kind == "M" else f"{self.noun} {name}"

    def _when(self, first: int, last: int) -> str:
        return " to ".join(dict.fromkeys(self._name(self._judged[n]) for n in (first, last)))

    def _worst(self, group: Group) -> str:
        return self._name(group.worst // self.found.rows_per_observation)

    def _spell(self) -> tuple[int, int] | None:
        """The stretch richest in alarms, if it holds most of them: a stray alarm is not the onset."""
        start, end = _richest(self._alarmed, _DENSE)
        if end > start:  # the ends of a solid run are sharper than those of a flickering one
            start, end = _richest(self._alarmed, max(self._alarmed[start:end].mean() / 2, _DENSE))
        within = self._alarmed[start:end].sum()
        return (start, end - 1) if within >= 3 and within > self._alarmed.sum() / 2 else None

    def stable(self) -> list[str]:
        """The verdict, leaving the specification aside."""
        findings = self.account.result.verdict.findings
        gravest = next(finding for finding in findings if not finding.is_of_specification)
        return [f"{_IS_STABLE[self.level]}: {gravest.headline}."]

    def since(self) -> list[str]:
        """When the alarms began, and whether they go on."""
        alarms = np.flatnonzero(self._alarmed)
        n = len(self._alarmed)
        if not len(alarms):
            return []
        if spell := self._spell():
            start, end = spell
            within = int(self._alarmed[start : end + 1].sum())
            onset = self._when(start, start)
            beginning = "where the data begin" if self.is_history else "when monitoring began"
            text = f"Since {onset}, {beginning}: " if start == 0 else f"Since {onset}: "
            share = "all" if within == end + 1 - start else f"{within:,} of the"
            text += f"{share} {count(end + 1 - start, self.noun)} up to {self._when(end, end)} alarm."
            if earlier := int((alarms < start).sum()):
                text += (
                    f" {count(earlier, 'alarm')} came earlier ({self._when(alarms[0], alarms[earlier - 1])})."
                )
        elif len(alarms) == 1:
            text = f"Once: {self._when(alarms[0], alarms[0])}."
        else:
            text = f"On and off, from {self._when(alarms[0], alarms[-1])}."
        quiet = n - 1 - int(alarms[-1])
        if quiet > 1:
            # Not "the last 5 days": those that were filtered out or could not be judged are not counted.
            until = self._when(n - 1, n - 1)
            return [f"{text} No alarm in the {count(quiet, self.noun)} judged since, up to {until}."]
        last = the_last(self._ids, int(self._judged[-1]), self.noun)
        return [f"{text} The {last} {'has no alarm' if quiet else 'alarms'}."]

    def where(self) -> list[str]:
        """The commonest kinds of alarm."""
        lines = []
        n = len(self._judged)
        for group in self.groups[:_MOST_GROUPS]:
            what = ", ".join(filter(None, [group.largest.text, group.where]))
            if group.companions:
                what += f"; {'often with' if group.alarms > 1 else 'with'} {listing(group.companions)}"
            lines.append(_hedged(f"{group.alarms:,} of {count(n, self.noun)}: {what}.", group))
        if rest := self.groups[_MOST_GROUPS:]:
            named = dict.fromkeys(filter(None, (group.largest.subject for group in rest)))
            text = _hedged(count(sum(group.alarms for group in rest), "other alarm"), rest[0])
            lines.append(f"{text}, in {listing(named, 4)}." if named else f"{text}.")
        return lines

    def size(self) -> list[str]:
        """How far those are from usual, in the data's units."""
        lines = []
        for group in self.groups[:_MOST_GROUPS]:
            largest = group.largest
            if math.isfinite(largest.size):
                most = f"{number(largest.size)}{largest.unit} ({self._worst(group)})"
                usual = f"typically by {number(group.typical)}{largest.unit}, and by up to "
                lines.append(f"{largest.text}: {usual if len(group.members) > 1 else 'by '}{most}.")
        if self.groups and not lines:
            farthest = self.found.severity[self.found.alarmed].max()
            return [
                f"Up to {number(farthest)} times the limit. This chart gives no size in the data's units."
            ]
        return lines

    def _origin(self, start: int) -> str:
        """Trouble spreads, so it is worth saying if it began elsewhere than where most of it is."""
        shown = self.account.shown
        row = self._judged[start] * self.found.rows_per_observation
        episode = next(episode for episode in shown.episodes() if episode[-1] >= row)
        first = shown.departures(shown.leading_row(episode, int(episode[episode >= row][0])))
        subjects = dict.fromkeys(departure.subject for departure in first)
        elsewhere = subjects and self.lead.largest.subject not in subjects
        return f", when it began in {listing(subjects, 3)}" if elsewhere else ""

    def advice(self) -> list[str]:
        """What to look at first."""
        findings = self.account.result.verdict.findings
        if not any(finding.is_of_specification for finding in findings):
            return self._advice_on_stability()
        lines = []
        if any(finding.name == "out of specification" for finding in findings):
            lines.append("The parts outside the specification: find them, and check their measurement.")
        if self.level != "in control":
            return [*self._advice_on_stability(), *lines]
        if any(finding.name == "not capable" for finding in findings):
            lines.append(
                "The process itself. It is stable, so it will go on like this until it is centred or varies less."
            )
        return lines

    def _advice_on_stability(self) -> list[str]:
        alarms, assessed, _, lost = self.account.tally
        lines = []
        if lost > assessed / 5:
            lines.append(f"The gaps in the data: {count(lost, self.noun)} could not be judged.")
        if self.found.findings:
            lines.append(
                "The missing data: check that the export still runs, or that the process stood still."
            )
        if self.level == "in control":
            if not alarms and self.account.suspects:
                return ["The suspects, if you do not know them for normal. There is no alarm."]
            if not alarms and self.is_history:
                return ["Nothing: the history is stable, so its limits can serve to monitor new data."]
            if not alarms:
                return ["Nothing: there is no sign of a change. Keep monitoring."]
            worst = self._name(
                int(np.where(self.found.alarmed, self.found.severity, 0).argmax())
                // self.found.rows_per_observation
            )
            return [f"Nothing urgent: so few alarms are no sign of a change. The farthest out is {worst}."]
        if not alarms:
            if self.is_history:
                return lines or [
                    "There is no alarm. Settle what the verdict names before using these limits."
                ]
            return lines or [f"There is no alarm to look into yet. Watch the next {plural(self.noun)}."]
        group = self.lead
        spell = self._spell()
        subject = f"{group.largest.subject}, and " if group.largest.subject else ""
        text = f"Start with {subject}the records of {self._worst(group)}."
        if spell:
            text += f" Ask what changed around {self._when(spell[0], spell[0])}{self._origin(spell[0])}."
        if self.level == "watch":
            text += " Chance may still explain this, so change nothing unless a cause is found."
        elif self.is_history:
            text += (
                " Before these limits are used, leave out what has a known cause, "
                "and begin a new stage where the process was changed (the setting “stages”)."
            )
        elif alarms > assessed / 2:
            text += (
                " If the change is intended or seasonal, the reference is out of date: choose a newer one."
            )
        else:
            text += " Rule out a faulty reading before changing the process."
        return [text, *self._relearning(), *lines]

    def _relearning(self) -> list[str]:
        """An alarm that never ends hides whatever comes after its cause."""
        length = unended_length(self.found)
        has_relearnt = any(segment.changed_at is not None for segment in self.found.segments)
        has_stages = any(segment.is_reference for segment in self.found.segments)  # which rule relearn out
        if length < _UNENDING or has_relearnt or has_stages or self.is_history or self.level != "act":
            return []
        return [
            f"The alarm has lasted {count(length, self.noun)}, and would hide a new fault. "
            "The setting “relearn” reports such a change once and starts a new stage."
        ]

    def suspects(self) -> list[str]:
        """How many observations are suspect, and the question that would settle them."""
        if not self.account.suspects:
            return []
        examples = some_labels(self.account.set_aside.query("recurs").index, _MOST_EXAMPLES)
        question = (
            f"Were those faults ({examples})? If so, use remove_outliers=True, and their like will alarm. "
            "If they were normal, do nothing."
        )
        return [f"{self.account.suspicion()} {question}"]

    def trust(self) -> list[str]:
        """What the checks of the reference say, and how many alarms chance would give."""
        checks = self.account.checks()
        charts = self.account.charts.values()
        alarms, _, expected, lost = self.account.tally
        failed = [check for check in checks if not check.ok]
        reference = count(sum(len(chart.calibration_.learnt) for chart in charts), self.noun)
        if len(charts) > 1:
            reference += f" in {len(charts):,} stages"
        if doubts := [check.finding for check in failed if check.undermines]:
            text = f"Not far: the limits are in doubt. {doubts[-1]}"
            if len(doubts) > 1:
                text += f" The checks give {count(len(doubts) - 1, 'more reason')}."
        elif failed:
            names = listing(dict.fromkeys(f"“{check.name}”" for check in failed))
            text = f"With care. The reference of {reference} has a caution under {names}; see the checks."
        else:
            text = f"The reference of {reference} passes all {count(len(checks), 'check')}."
        counts = f"{count(alarms, 'alarm')} against {expected_count(expected)} expected by chance"
        counts += (
            f"; {count(lost, self.noun)} not assessed." if lost else f"; every {self.noun} was assessed."
        )
        if self.groups and not self.groups[0].exact:
            counts += f" Kinds and sizes are from {SAMPLE} evenly spaced alarms."
        return [text, counts]
