"""A Result in words, tables and pictures, whatever its chart."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, unknown
from spckit.base.wording import Text, expected_count, some_labels
from spckit.core.assessment import Assessment
from spckit.core.baselines import charts_behind
from spckit.core.checks import Check
from spckit.core.findings import commonest_cause
from spckit.core.phase_one import at_warning_limits
from spckit.core.result import Result
from spckit.core.verdict import tally
from spckit.display import markup
from spckit.display.control_chart import as_suspect
from spckit.display.explanation import Explanation
from spckit.display.likeness import Likeness, in_general
from spckit.display.notes import Noted
from spckit.display.outputs import publish
from spckit.display.presentation import Pictures, present
from spckit.display.views import Panel, View


def count_suspects(found: Assessment) -> int:
    """How many observations are suspect. One that alarms at another look is an alarm."""
    return int((found.counted(found.suspect) & ~found.counted(found.alarmed)).sum())


class Account:
    """What notebooks, reports and explorers show of a result. `shown` is its chart's presentation."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.found = result.assessment
        self.calibration = result.chart.calibration_
        self.shown = present(result.chart, self.found)
        self.tally = tally(self.found, self.calibration)
        self.notes = result.chart.service_.notes
        self.suspects = count_suspects(self.found)
        self.charts = charts_behind(result)
        self._likenesses: dict[int, Likeness] = {}

    @cached_property
    def set_aside(self) -> pd.DataFrame:
        """What the baselines did not learn of their Phase I, as `Chart.set_aside_` has it."""
        tables = [chart.calibration_.set_aside for chart in self.charts.values()]
        return pd.concat([table for table in tables if len(table)] or tables[:1])

    def checks(self) -> list[Check]:
        """The checks of every baseline's Phase I. If there are several, each finding names its stage."""
        if len(self.charts) == 1:
            return list(self.calibration.checks)
        return [
            replace(check, finding=f"In stage {stage}: {check.finding}")
            for stage, chart in self.charts.items()
            for check in chart.calibration_.checks
        ]

    @cached_property
    def noted(self) -> Noted:
        """Where the chart's notes fall among these observations."""
        return Noted(self.notes, self.found, self.shown.episodes())

    def view(self) -> View:
        """The control charts, with any notes."""
        view = self.shown.control_view()
        return self.noted.drawn_on(view) if self.notes else view

    @cached_property
    def of_suspects(self) -> "Account":
        """The account at the warning limits, in which the suspects stand where alarms do in this one."""
        if self.found.warning is None:
            raise ValueError("A chart without warning limits has no suspects.")
        found = replace(self.found.warning, alarms=self.found.suspect)
        chart = self.result.chart
        return Account(Result(at_warning_limits(chart) if self.calibration.warning else chart, found))

    def suspicion(self) -> str:
        """A sentence that counts the suspects; empty if there are none."""
        if not self.suspects:
            return ""
        noun = self.found.sample.noun
        verb = "is" if self.suspects == 1 else "are"
        like = in_general(self.charts.values(), self.shown.reference_noun())
        return f"{count(self.suspects, noun)} {verb} suspect, {like}."

    def headline(self) -> str:
        """The alarms against the number expected by chance, and the suspects."""
        alarms, assessed, expected, lost = self.tally
        if lost and not assessed:
            return f"{count(lost, self.shown.noun)} could not be assessed. {commonest_cause(self.found)}"
        chance = f"about {expected_count(expected)} expected by chance ({self.shown.rate()})"
        found = f"{count(alarms, 'alarm')} in {count(assessed, self.shown.noun)}; {chance}."
        if self.suspects:
            found += f" {self.suspicion()}"
        cause = f" {commonest_cause(self.found)}" if lost > assessed else ""
        return f"{found} {lost:,} not assessed.{cause}" if lost else found

    def facts(self) -> dict[str, str]:
        """What the fit settled on, and what it did not learn."""
        ids = self.set_aside.index
        return self.shown.facts() | (
            {"Set aside": f"{len(ids):,} of Phase I ({some_labels(ids)})"} if len(ids) else {}
        )

    def summary(self) -> Text:
        """One line each: the headline, the verdict, remarks, facts and failed checks."""
        verdict = self.result.verdict
        doubt = "The limits are in doubt. " if verdict.doubt else ""
        opening = [self.headline(), f"Verdict. {doubt}{verdict.headline}"]
        opening += [finding.text for finding in verdict.particulars]
        facts = [f"{name}: {fact}" for name, fact in self.facts().items()]
        warnings = [f"Warning. {check}" for check in self.checks() if not check.ok]
        return Text("\n".join([*opening, *self.found.remarks, *facts, *warnings]))

    def html(self) -> markup.Html:
        """The summary with the control charts and the worst alarms."""
        headline, *rest = self.summary().split("\n")
        parts = [markup.tag("p", markup.tag("strong", headline)), self.view().html()]
        if self.found.alarmed.any():
            events = self.events(most=5).drop(columns="position")
            parts += [
                markup.tag("p", "Farthest beyond the limits:"),
                markup.table(events, nowrap=events.columns[:1]),
            ]
        return markup.join([*parts, markup.tag("ul", *(markup.tag("li", line) for line in rest))])

    def display(self) -> None:
        """Show that HTML in a notebook."""
        publish(self.html(), self.summary())

    def name(self, first: int, last: int | None = None) -> str:
        """A row, or a run of rows, in words."""
        return self.shown.name(first, first if last is None else last % len(self.result))

    def text(self, position: int) -> str:
        """One row in a sentence."""
        if note := self.found.notes[position]:
            return f"Not assessed: {note}."
        if self.found.alarmed[position]:
            return self.shown.reason(position)
        if self.found.suspect[position]:
            like = in_general([self.shown.owner(position)[0].chart], self.shown.reference_noun())
            return f"Suspect, but no alarm: it stands out {like}. At the warning limits: {self.grounds(position)}"
        if self.shown.signalling(position, *self.found.statistics):
            return "No alarm: a signal here is not enough to raise one."
        return "No alarm: within the limits."

    def grounds(self, position: int) -> str:
        """What is unusual in a suspect, and which of Phase I's outliers are nearest to it."""
        shown = self.of_suspects.shown
        statements = shown.statements(position)
        departures = [departure for statement in statements for departure in statement.departures]
        owner, _ = self.shown.owner(position)
        likeness = self._likenesses.setdefault(id(owner.chart), Likeness(owner.chart))
        in_phase1 = owner.found.set_aside is not None
        own_id = self.found.ids.get_level_values(0)[position] if in_phase1 else None
        nearest = likeness.nearest(float(shown.found.severity[position]), departures, own_id)
        return " ".join([*(statement.text for statement in statements), nearest]).strip()

    def explain(self, id: object) -> Explanation:
        """The explanation of an id."""
        return self.explanation(self.shown.locate(id))

    def explanation(self, position: int) -> Explanation:
        """The explanation of a row."""
        told = self.noted.told(position) if self.notes else ""
        owner, own_position = self.shown.owner(position)
        sentences = [self.text(position), owner.outlook(own_position), told]
        words = self.found.ids[position], self.name(position), " ".join(filter(None, sentences))
        shown = self.of_suspects.shown if self.found.suspect[position] else self.shown

        def panels() -> list[Panel]:
            own = shown.panels(position)
            return [as_suspect(panel) for panel in own] if self.found.suspect[position] else own

        return Explanation(*words, lambda: shown.finding(position), panels)

    def episodes(self) -> pd.DataFrame:
        """The table of `Result.episodes`."""
        ids = self.found.ids
        facts = self.shown.episode_facts()
        rows = []
        for episode in self.shown.episodes():
            worst = int(episode[self.found.severity[episode].argmax()])
            leading = self.shown.leading_row(episode, worst)
            own = [fact(episode, leading) for fact in facts.values()]
            rows.append(
                [ids[episode[0]], ids[episode[-1]], len(episode), *own, ids[worst], self.text(leading)]
            )
        table = pd.DataFrame(rows, columns=["start", "end", "alarms", *facts, "worst", "reason"])
        if not self.notes:
            return table
        explained = [self.noted.of_episode(number) for number in range(len(table))]
        return table.join(pd.DataFrame(explained, columns=["cause", "action"]))

    def events(self, most: int, among: list[Array] | None = None) -> pd.DataFrame:
        """The `most` severe episodes, of all or `among` some, in time order, each with its explaining position."""
        severity = self.found.severity
        episodes = self.shown.episodes() if among is None else among
        worst = np.array([episode[severity[episode].argmax()] for episode in episodes], dtype=int)
        chosen = np.sort(np.argsort(-severity[worst], kind="stable")[:most])
        leading = [self.shown.leading_row(episodes[n], worst[n]) for n in chosen]
        events = {
            self.shown.noun.capitalize(): [self.name(episodes[n][0], episodes[n][-1]) for n in chosen],
            "Alarms": [len(episodes[n]) for n in chosen],
            "Times the limit": severity[worst[chosen]],
            "Reason": [self.text(row) for row in leading],
            "position": np.array(leading, dtype=int),
        }
        if all(len(episode) == 1 for episode in episodes):
            del events["Alarms"]
        return pd.DataFrame(events)

    def suspect_episodes(self) -> pd.DataFrame:
        """As `episodes`, of the suspects."""
        return self.of_suspects.episodes().rename(columns={"alarms": "suspects"})

    def suspect_events(self, most: int) -> pd.DataFrame:
        """As `events`, of the suspects."""
        events = self.of_suspects.events(most)
        events["Reason"] = [self.grounds(position) for position in events["position"]]
        return events.rename(columns={"Alarms": "Suspects", "Times the limit": "Times the warning limit"})

    def pictures(self) -> Pictures:
        """The pictures of the model, and of Phase I."""
        return self.shown.pictures() | {"phase1": lambda: Account(self.result.chart.phase1_).view()}

    def picture(self, name: str | None) -> View:
        """One of them; by default the first."""
        pictures = self.pictures()
        if name and name not in pictures:
            raise unknown("plot", name, pictures)
        return pictures[name or next(iter(pictures))]()
