"""The monitored observations one by one: the alarms, the suspects, and those that could not be judged."""

import numpy as np
import pandas as pd

from spckit.display import markup
from spckit.display.account import Account
from spckit.display.markup import Html, join, tag
from spckit.reports.live import Live
from spckit.reports.parts.charts import first_row
from spckit.reports.parts.notes import explained_alarms
from spckit.reports.parts.plain import Plain

_MOST_ROWS = 300
_MOST_SUSPECTS = 50  # they matter less than alarms, and each is compared with Phase I
_MOST_SUSPECTS_DRAWN = 2
_LONGEST_UNBROKEN = 24  # characters of a name; a longer one would squeeze the reason


def listed(account: Account, live: Live) -> Html:
    """The list of open alarms, then those that notes explain, and then the suspects."""
    return join([_alarms(account, live), explained_alarms(account), _suspects(account, live)])


def _suspects(account: Account, live: Live) -> Html:
    if not account.found.suspect.any():
        return Html()
    total = len(account.of_suspects.shown.episodes())
    text = (
        "These raised no alarm, but pass the warning limits, which leave out Phase I's recurring outliers. "
        "They matter if those outliers were faults."
    )
    if total > _MOST_SUSPECTS:
        text += f" Listed are the {_MOST_SUSPECTS} most severe of {total:,}."
    table = alarm_table(account.suspect_events(_MOST_SUSPECTS), live)
    return join([tag("h2", "Suspects one by one"), tag("p", text), table])


def _alarms(account: Account, live: Live) -> Html:
    episodes = account.noted.open_episodes
    total = len(episodes)
    if not total:
        return Html()
    cut = [tag("p.caption", f"The {_MOST_ROWS} most severe of {total:,}.")] if total > _MOST_ROWS else []
    heading = "Open alarms" if account.noted.by_episode else "Alarms one by one"
    return join([tag("h2", heading), *cut, alarm_table(account.events(_MOST_ROWS, episodes), live)])


def alarm_table(events: pd.DataFrame, live: Live) -> Html:
    """One row an event. The column `position`, which is not printed, has the observation that explains it."""
    marks = [live.row(position) for position in events["position"]]
    short = events.iloc[:, 0].str.len().max() <= _LONGEST_UNBROKEN
    return markup.table(
        events.drop(columns="position"), nowrap=events.columns[:1] if short else (), marks=marks
    )


def in_detail(account: Account, most: int) -> Html:
    """The worst alarms, and then the worst suspects, each in a picture."""
    parts = [_pictured(account, account.events(most), "The worst alarms in detail")]
    if account.found.suspect.any():
        events = account.of_suspects.events(min(most, _MOST_SUSPECTS_DRAWN))
        parts.append(_pictured(account, events, "The worst suspects in detail"))
    return join(parts)


def _pictured(account: Account, events: pd.DataFrame, heading: str) -> Html:
    events = events.sort_values("Times the limit", ascending=False, kind="stable")
    parts = []
    for event in events.itertuples(index=False):
        explanation = account.explanation(event.position)
        if explanation.view:
            name = event[0]
            own = account.name(event.position)
            noun = "" if account.found.ids.get_level_values(0).dtype.kind == "M" else f"{events.columns[0]} "
            title = noun + name
            caption = explanation.text if name == own else f"Shown: {noun.lower()}{own}. {explanation.text}"
            parts += [tag("h3", title), first_row(explanation.view), tag("p.caption", caption)]
    return join([tag("h2", heading), *parts] if parts else [])


def not_assessed(account: Account, plain: Plain) -> Html:
    """The observations that could not be judged, and why."""
    found = account.found
    lost = np.flatnonzero(account.shown.unjudged())
    if not len(lost):
        return join(
            [tag("h2", "Not assessed"), tag("p", f"None: every {found.sample.noun} could be judged.")]
        )
    notes = found.notes
    runs = np.split(lost, np.flatnonzero((np.diff(lost) > 1) | (notes[lost[1:]] != notes[lost[:-1]])) + 1)
    rows = [(account.name(run[0], run[-1]), len(run), plain(notes[run[0]])) for run in runs[:_MOST_ROWS]]
    table = pd.DataFrame(rows, columns=[found.sample.noun.capitalize(), "Number", "Reason"])
    text = "These could not be judged, and may or may not have been in control."
    if len(runs) > _MOST_ROWS:
        text += f" The list stops after {rows[-1][0]}."
    return join([tag("h2", "Not assessed"), tag("p", text), markup.table(table, nowrap=table.columns[:1])])
