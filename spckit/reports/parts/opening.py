"""Page one: the verdict, and the answers to a manager's questions."""

from spckit.core.baselines import is_history
from spckit.display.account import Account
from spckit.display.answers import Answers
from spckit.display.markup import Html, join, tag
from spckit.display.sensitivity import Sensitivity
from spckit.display.stage_comparison import StageComparison
from spckit.reports.parts import notes
from spckit.reports.parts.plain import Plain
from spckit.study.description import Outcome
from spckit.study.phases.coverage import has_moving_period, period_asked

STATUS = {"act": "alarm", "watch": "unclear", "in control": "ok"}  # the style of each verdict
_MOST_DOUBTS = 4
_MOST_STAGES = 4


def opening(
    outcome: Outcome,
    account: Account,
    plain: Plain,
    sensitivity: Sensitivity | None,
    comparison: StageComparison,
) -> Html:
    """All that stands above the chart."""
    heading = outcome.study.heading_for(is_history=is_history(account.found))
    return join(
        [
            tag("h1", heading),
            tag("p.subtitle", _asked(outcome) + _periods(account, comparison)),
            _verdict(outcome, plain, sensitivity),
            _answers(Answers(account), plain, comparison),
        ]
    )


def _asked(outcome: Outcome) -> str:
    """The dates of a period such as "last week", which the data need not fill."""
    return f"Period: {period_asked(outcome.study)} · " if has_moving_period(outcome.study) else ""


def _periods(account: Account, comparison: StageComparison) -> str:
    """What the report covers, and what its limits rest on."""
    whole = account.name(0, -1)
    if comparison.stages:
        named = [f"Stage {stage.name}: {stage.period}" for stage in comparison.stages[-_MOST_STAGES:]]
        if len(named) < len(comparison.stages):
            named.insert(0, f"{len(comparison.stages):,} stages: {whole}")
        return " · ".join(named)
    if is_history(account.found):
        return f"Phase I: {whole} · The data are judged by their own limits; nothing new is monitored"
    reference = Account(account.result.chart.phase1_).name(0, -1)
    segments = account.found.segments
    first = sum(len(segment.found.ids) for segment in segments[:1] if segment.is_reference)
    return f"Monitored: {account.name(first, -1)} · Reference (Phase I): {reference}"


def _verdict(outcome: Outcome, plain: Plain, sensitivity: Sensitivity | None) -> Html:
    judged = outcome.result.verdict
    doubts = [warning for source in outcome.sources for warning in source.warnings]
    return tag(
        f"div.verdict.{STATUS[judged.level]}",
        tag("p", tag("strong", judged.headline)),
        tag("p", judged.reasoning),
        *([tag("p", sensitivity.sentence())] if sensitivity else []),
        *(tag("p", plain(remark)) for remark in outcome.result.assessment.remarks),
        *(tag("p", tag("strong", "Check the data. "), plain(doubt)) for doubt in doubts[:_MOST_DOUBTS]),
    )


def _answers(answers: Answers, plain: Plain, comparison: StageComparison) -> Html:
    calm = answers.level == "in control"
    capable = answers.account.shown.conformance()
    questions = {
        "Is it stable?": answers.stable() if capable else [],
        "Is it capable?": capable,
        "What changed?": comparison.sentences(),
        "When?" if calm else "Since when?": answers.since(),
        "Where?": answers.where(),
        "How large?": answers.size(),
        "Are they explained?": notes.answer(answers.account),
        "Anything suspect?": [plain(line) for line in answers.suspects()],
        "What should I look at?": notes.advice(answers),
        "Can I trust this?": [plain(line) for line in answers.trust()],
    }
    rows = (
        tag("tr", tag("th.nowrap", question), tag("td", *(tag("p", line) for line in lines)))
        for question, lines in questions.items()
        if lines
    )
    return tag("table.answers", tag("tbody", *rows))
