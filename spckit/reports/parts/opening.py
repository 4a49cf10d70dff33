"""Page one: the verdict, and the answers to a manager's questions."""

from spckit.display.account import Account
from spckit.display.answers import Answers
from spckit.display.markup import Html, join, tag
from spckit.display.sensitivity import Sensitivity
from spckit.reports.parts import notes
from spckit.reports.parts.plain import Plain
from spckit.study.description import Outcome

STATUS = {"act": "alarm", "watch": "unclear", "in control": "ok"}  # the style of each verdict
_MOST_DOUBTS = 4


def opening(outcome: Outcome, account: Account, plain: Plain, sensitivity: Sensitivity | None) -> Html:
    """All that stands above the chart."""
    periods = f"Monitored: {account.name(0, -1)} · Reference (Phase I): {Account(outcome.chart.phase1_).name(0, -1)}"
    return join(
        [
            tag("h1", outcome.study.heading),
            tag("p.subtitle", periods),
            _verdict(outcome, plain, sensitivity),
            _answers(Answers(account), plain),
        ]
    )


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


def _answers(answers: Answers, plain: Plain) -> Html:
    calm = answers.level == "in control"
    questions = {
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
