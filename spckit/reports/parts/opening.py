"""Page one: what was watched, the verdict, and the answers to a manager's questions.

Each part has a fixed number of lines there, whatever the study. What is left over stands behind the chart.
"""

from collections.abc import Iterable
from typing import NamedTuple

from spckit.base.errors import count, listing
from spckit.core.baselines import is_history
from spckit.core.findings import Finding
from spckit.display.account import Account
from spckit.display.answers import Answers
from spckit.display.markup import Html, join, tag
from spckit.display.sensitivity import Sensitivity
from spckit.display.stage_comparison import StageComparison
from spckit.reports.parts import notes
from spckit.reports.parts.masthead import masthead
from spckit.reports.parts.plain import Plain, rows_in_words
from spckit.study.description import Outcome
from spckit.study.phases.coverage import has_moving_period, period_asked

STATUS = {"act": "alarm", "watch": "unclear", "in control": "ok"}  # the style of each verdict
_MOST_CAUTIONS = 2
_MOST_KINDS = 2  # of alarm
_MOST_STAGES = 4
_MOST_VARIABLES = 8
_BEHIND = "Further findings"
_ASKED_AGAIN = {
    "What changed?": "What changed earlier?",
    "Where?": "Where else?",
    "Can I trust this?": "Other cautions",
}
_OF_SENSORS = ("blank", "frozen", "moved")  # the names of the findings


class _Answer(NamedTuple):
    """A question, the lines that page one gives it, and those that are left over."""

    question: str
    first: list[str]
    rest: list[str]


class Opening:
    """The words of page one, and those that it has no room for."""

    def __init__(self, outcome: Outcome, account: Account, plain: Plain, comparison: StageComparison) -> None:
        self._outcome = outcome
        self._account = account
        self._plain = plain
        self._comparison = comparison
        self._said = Answers(account)
        self._verdict = outcome.result.verdict
        self._gravest, *self._lesser = (finding for finding in self._verdict.findings if not finding.is_doubt)
        self._evidence = [finding for finding in self._lesser if finding in self._verdict.particulars]
        self._answers = self._all_answers()

    def page_one(self, sensitivity: Sensitivity | None) -> Html:
        """All that stands above the chart."""
        study = self._outcome.study
        words = tag(
            "div.opening",
            tag("h1", study.heading_for(is_history=is_history(self._account.found))),
            *(tag("p.subtitle", line) for line in [self._watched(), self._asked(), *self._periods()] if line),
            self._box(sensitivity),
            _table((answer.question, answer.first) for answer in self._answers),
        )
        return join([masthead(study.look), words])

    def behind(self) -> Html:
        """The findings, answers and cautions that are not on page one."""
        rows = [
            (
                "What else was found?",
                [finding.text for finding in self._evidence if finding not in self._reasons()],
            ),
            *((_ASKED_AGAIN.get(answer.question, answer.question), answer.rest) for answer in self._answers),
        ]
        if not any(lines for _, lines in rows):
            return Html()
        return join([tag("h2", _BEHIND), _table(rows)])

    def _watched(self) -> str:
        """The variables, and which of the rows."""
        readings = self._account.result.chart.phase1_.assessment.sample.readings()
        variables = listing((name for name, own in readings.items() if own.watched), _MOST_VARIABLES)
        parts = [variables, *rows_in_words(self._outcome.study)]
        return f"Watched: {' · '.join(filter(None, parts))}" if any(parts) else ""

    def _asked(self) -> str:
        """The dates of a period such as "last week", which the data need not fill."""
        study = self._outcome.study
        return f"Period: {period_asked(study)}" if has_moving_period(study) else ""

    def _periods(self) -> list[str]:
        """What the report covers, and what its limits rest on."""
        account = self._account
        stages = self._comparison.stages
        whole = account.name(0, -1)
        if stages:
            named = [f"Stage {stage.name}: {stage.period}" for stage in stages[-_MOST_STAGES:]]
            if len(named) < len(stages):
                named.insert(0, f"{len(stages):,} stages: {whole}")
            return [" · ".join(named)]
        if is_history(account.found):
            return [f"Phase I: {whole}", "The data are judged by their own limits; nothing new is monitored"]
        reference = Account(account.result.chart.phase1_).name(0, -1)
        segments = account.found.segments
        first = sum(len(segment.found.ids) for segment in segments[:1] if segment.is_reference)
        return [f"Monitored: {account.name(first, -1)}", f"Reference (Phase I): {reference}"]

    def _reasons(self) -> list[Finding]:
        """The gravest finding and the next. Sensors and suspects are told among the cautions."""
        others = [finding for finding in self._evidence if finding.name not in (*_OF_SENSORS, "suspects")]
        return [self._gravest, *others[:1]]

    def _box(self, sensitivity: Sensitivity | None) -> Html:
        lines = [finding.text for finding in self._reasons()]
        if sensitivity:
            lines.append(sensitivity.sentence())
        return tag(
            f"div.verdict.{STATUS[self._verdict.level]}",
            tag("p", tag("strong", self._verdict.headline)),
            *(tag("p", line) for line in lines if line),
        )

    def _all_answers(self) -> list[_Answer]:
        said = self._said
        capable = self._account.shown.conformance()
        changes = self._comparison.sentences()
        where = said.where()
        size = said.size()
        return [
            _Answer("Is it stable?", said.stable() if capable else [], []),
            _Answer("Is it capable?", capable, []),
            _Answer("What changed?", changes[-1:], changes[:-1]),
            _Answer("When?" if said.level == "in control" else "Since when?", said.since(), []),
            _Answer("Where?", where[:_MOST_KINDS], where[_MOST_KINDS:]),
            _Answer("How large?", size[:_MOST_KINDS], size[_MOST_KINDS:]),
            _Answer("Are they explained?", notes.answer(self._account), []),
            _Answer("What should I look at?", notes.advice(said), []),
            self._trust(),
        ]

    def _trust(self) -> _Answer:
        """The gravest cautions, and the counts."""
        reference, counts = map(self._plain, self._said.trust())
        cautions = self._cautions(reference)
        rest = cautions[_MOST_CAUTIONS:]
        if rest:
            counts += f" See “{_BEHIND}” for {count(len(rest), 'more caution')}."
        return _Answer("Can I trust this?", [*(cautions[:_MOST_CAUTIONS] or [reference]), counts], rest)

    def _cautions(self, on_reference: str) -> list[str]:
        """First what may make the whole report wrong, then what the chart could not see, then lesser doubts."""
        failed = [check for check in self._account.checks() if not check.ok]
        are_limits_in_doubt = any(check.undermines for check in failed)
        cautions = [on_reference] if are_limits_in_doubt else []
        for source in self._outcome.sources:
            cautions += [f"Check the data. {self._plain(warning)}" for warning in source.warnings]
        cautions += map(self._plain, self._account.found.remarks)
        for finding in self._lesser:
            if finding.name in _OF_SENSORS:
                cautions.append(f"Check the sensors: {finding.headline}.")
            elif finding.name == "not assessed" and finding.level != "in control":
                cautions.append(finding.text)
        cautions += map(self._plain, self._said.suspects())
        if failed and not are_limits_in_doubt:
            cautions.append(on_reference)
        return cautions


def _table(answers: Iterable[tuple[str, list[str]]]) -> Html:
    rows = (
        tag("tr", tag("th.nowrap", question), tag("td", *(tag("p", line) for line in lines)))
        for question, lines in answers
        if lines
    )
    return tag("table.answers", tag("tbody", *rows))
