"""What the reference data show: the checks, their chart, and what was set aside."""

import pandas as pd

from spckit.base.errors import count
from spckit.base.wording import some_labels
from spckit.display import markup
from spckit.display.account import Account
from spckit.display.markup import Html, join, tag
from spckit.reports.parts.charts import control_charts
from spckit.reports.parts.plain import Plain

_MOST_NAMED = 12


def checks(account: Account, plain: Plain) -> Html:
    """Any section of the method's own, and then the checks, cautions first."""
    shown = sorted(account.checks(), key=lambda check: check.ok)
    text = "The limits can be trusted as far as the reference data (Phase I) were in control."
    supplement = account.shown.supplement()
    *earlier, last = account.charts
    if earlier:
        passed = sum(check.ok for check in shown)
        text += f" Each stage has its own. Of their {count(len(shown), 'check')}, {passed:,} are passed."
        shown = [check for check in shown if not check.ok]
        if supplement:
            supplement = join(
                [supplement, tag("p.caption", f"This section is about stage {last}, the last with limits.")]
            )
    rows = (
        tag(
            "tr",
            tag("td.nowrap", check.name),
            tag("td.ok", "Passed") if check.ok else tag("td.warning", "Caution"),
            tag("td", plain(f"{check.finding} {check.advice}")),
        )
        for check in shown
    )
    head = tag("thead", tag("tr", *(tag("th", name) for name in ("Check", "Status", "Finding"))))
    return join(
        [
            supplement,
            tag("h2", "Assumption checks"),
            tag("p", text),
            tag("table", head, tag("tbody", *rows)) if shown else "",
            _reference_chart(account),
            *_set_aside(account, plain),
        ]
    )


def _reference_chart(account: Account) -> Html:
    """The last baseline's Phase I against its limits, unless the main chart has it already."""
    *earlier, last = account.charts
    own = [segment.found for segment in account.found.segments if segment.baseline.name == last]
    if any(found.set_aside is not None for found in own or [account.found]):
        return Html()
    whose = f" of stage {last}" if earlier else ""
    return control_charts(account.picture("phase1"), f"The reference data{whose} against the limits.")


def _set_aside(account: Account, plain: Plain) -> list[Html]:
    aside = account.set_aside
    if aside.empty:
        return []
    isolated = "Fault" if account.result.chart.remove_outliers else "Glitch"
    rows = []
    for (recurs, part, why), same in aside.groupby(["recurs", "set", "reason"], sort=False):
        reason = plain(f"{why[0].upper()}{why[1:]}")
        if part == "tuning":
            reason += " (tuning set)"
        rows.append(
            ("Recurring" if recurs else isolated, reason, len(same), some_labels(same.index, _MOST_NAMED))
        )
    text = "Outliers widen the limits and hide later faults, so the chart was fitted without these."
    if aside["recurs"].any():
        text = (
            "The model was learnt without these. A glitch is isolated, and counts towards no limit. Recurring "
            "outliers may be normal: the action limits allow for them, and the warning limits do not."
        )
    table = pd.DataFrame(rows, columns=["Kind", "Reason", "Number", "Which"])
    return [tag("h3", "Set aside in Phase I"), tag("p", text), markup.table(table, nowrap=["Kind"])]
