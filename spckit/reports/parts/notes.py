"""The alarms that people have explained, and their causes."""

import pandas as pd

from spckit.base.errors import count
from spckit.display import markup
from spckit.display.account import Account
from spckit.display.answers import Answers
from spckit.display.markup import Html, join, tag
from spckit.display.notes import about, brief, written

_MOST_ROWS = 100
_MOST_CAUSES = 20
_MOST_CAUSES_ON_PAGE_ONE = 3
_LONGEST_ON_PAGE_ONE = 50  # characters of a cause, so that the chart stays on that page


def answer(account: Account) -> list[str]:
    """For page one: how many alarms are explained, and by what. Nothing for a chart that has no notes."""
    alarms = account.tally.alarms
    if not alarms or not account.notes:
        return []
    noted = account.noted
    explained = noted.alarms_in(noted.by_episode)
    text = f"{explained:,} of {count(alarms, 'alarm')} {'is' if explained == 1 else 'are'} explained"
    if explained:
        from spckit.display.still.text import shortened  # it loads matplotlib, which a scheduled run need not

        causes = noted.causes()
        named = [
            f"“{shortened(row.Cause, _LONGEST_ON_PAGE_ONE)}” ({row.Alarms:,})"
            for row in causes[:_MOST_CAUSES_ON_PAGE_ONE].itertuples()
        ]
        if len(causes) > len(named):
            named.append(f"and {count(len(causes) - len(named), 'other cause')}")
        text += f": {', '.join(named)}"
    still_open = alarms - explained
    if not still_open:
        return [f"{text}. None is open."]
    return [f"{text}. {still_open:,} {'is' if still_open == 1 else 'are'} open."]


def advice(answers: Answers) -> list[str]:
    """What to look at. The usual first line is replaced if it would send the reader to an alarm that is explained."""
    usual = answers.advice()
    noted = answers.account.noted
    if answers.level == "in control" or not answers.groups or not noted.explained[answers.lead.worst]:
        return usual
    if noted.open_episodes:
        worst = answers.account.events(1, noted.open_episodes).iloc[0]
        first = f"Start with the worst open alarm, {worst.iloc[0]}: {worst['Reason']}"
    else:
        first = "Every alarm has a cause on record. See that it has been removed."
    lasting = "If an explained change is there to stay, fit a new baseline."
    return [f"{first} {lasting}", *usual[1:]]


def explained_alarms(account: Account) -> Html:
    """The causes by their counts, the episodes that they explain, and the notes as they were written."""
    if not account.notes or not account.noted.placed:
        return Html()
    parts = [_causes(account), _episodes(account)] if account.noted.by_episode else []
    return join([*parts, _notes(account)])


def _causes(account: Account) -> Html:
    causes = account.noted.causes()
    text = "An episode with several causes counts under each."
    if len(causes) > _MOST_CAUSES:
        text += f" These are the {_MOST_CAUSES} commonest of {len(causes):,} causes."
    return join([tag("h2", "Causes"), markup.table(causes[:_MOST_CAUSES]), tag("p.caption", text)])


def _episodes(account: Account) -> Html:
    noted = account.noted
    rows = []
    for number in sorted(noted.by_episode)[-_MOST_ROWS:]:
        episode = noted.episodes[number]
        rows.append(
            [account.name(episode[0], episode[-1]), noted.alarms_in([number]), *noted.of_episode(number)]
        )
    table = pd.DataFrame(rows, columns=[account.shown.noun.capitalize(), "Alarms", "Cause", "Action"])
    return _latest("Explained alarms", table, len(noted.by_episode))


def _notes(account: Account) -> Html:
    noted = account.noted
    rows = [
        [
            written(placed.note),
            about(placed.note) + ("" if len(placed.episodes) else " (no alarm)"),
            brief(placed.note.cause),
            brief(placed.note.action),
        ]
        for placed in noted.placed[-_MOST_ROWS:]
    ]
    return _latest(
        "Notes", pd.DataFrame(rows, columns=["Written", "About", "Cause", "Action"]), len(noted.placed)
    )


def _latest(heading: str, table: pd.DataFrame, total: int) -> Html:
    cut = f"The latest {len(table)} of {total:,}. The command spckit history lists every note."
    caption = [tag("p.caption", cut)] if total > len(table) else []
    return join([tag("h2", heading), *caption, markup.table(table, nowrap=["Written"])])
