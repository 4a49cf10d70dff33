"""The stages compared: their alarms, each variable's level and spread, and their capability."""

from collections.abc import Sequence

from spckit.base.errors import listing, plural
from spckit.base.wording import expected_count, level_in_words, number
from spckit.display.markup import Html, join, tag
from spckit.display.stage_comparison import Stage, StageComparison

_MOST_ROWS = 40  # of levels and spreads, but one variable is always shown whole


def compared(comparison: StageComparison, noun: str, *, is_of_curves: bool) -> Html:
    """The section; empty unless there are several stages."""
    if not comparison.stages:
        return Html()
    return join(
        [
            tag("h2", "Stages compared"),
            _alarms(comparison.stages, noun),
            *_levels(comparison, is_of_curves),
            *_capability(comparison.judged),
        ]
    )


def _table(head: Sequence[str], rows: Sequence[Sequence[object]], n_labels: int) -> Html:
    """The first `n_labels` columns are words, and the others numbers that are worded already."""

    def row(element: str, cells: Sequence[object]) -> Html:
        return tag(
            "tr", *(tag(element if n < n_labels else f"{element}.number", c) for n, c in enumerate(cells))
        )

    return tag("table", tag("thead", row("th", head)), tag("tbody", *(row("td", cells) for cells in rows)))


def _alarms(stages: list[Stage], noun: str) -> Html:
    rows = []
    for stage in stages:
        alarms, _, expected, lost = stage.tally
        found = [f"{alarms:,}", expected_count(expected)] if stage.is_judged else ["no limits", "–"]
        rows.append([stage.name, stage.period, f"{len(stage.ids):,}", *found, f"{lost:,}"])
    head = ["Stage", "Period", plural(noun).capitalize(), "Alarms", "By chance", "Not assessed"]
    return _table(head, rows, n_labels=2)


def _levels(comparison: StageComparison, is_of_curves: bool) -> list[Html]:
    variables = comparison.variables()
    shown = variables[: max(_MOST_ROWS // len(comparison.judged), 1)]
    rows = []
    for name in shown:
        before = None
        for stage in comparison.judged:
            if name not in stage.moments.index:
                continue
            mean, sd = stage.moments.loc[name]
            step = ratio = ""
            if before is not None:
                step = f"{'+' if mean > before['mean'] else ''}{number(mean - before['mean'])}"
                ratio = f"× {sd / before['sd']:.2f}" if before["sd"] > 0 and sd >= 0 else "–"
            rows.append(
                [
                    name,
                    stage.name,
                    level_in_words(mean, sd),
                    step,
                    number(sd),
                    ratio,
                ]
            )
            before = stage.moments.loc[name]
    if not rows:
        return []
    values = "the curves' own means" if is_of_curves else "all the values"
    caption = (
        f"Level and spread are the mean and the standard deviation of {values} in a stage, alarms included. "
        "A change is from the stage before. It describes the data, and is no test."
    )
    if any(stage.ended_in_change for stage in comparison.stages):
        caption += " For a stage that ended in a change of regime, they are those of its Phase I."
    if len(shown) < len(variables):
        caption += f" Of {len(variables):,} variables, these {len(shown)} change most."
    head = ["Variable", "Stage", "Level", "Change in level", "Spread", "Change in spread"]
    return [tag("h3", "Level and spread"), _table(head, rows, n_labels=2), tag("p.caption", caption)]


def _capability(stages: list[Stage]) -> list[Html]:
    indices = {stage.name: own for stage in stages if (own := stage.capability) is not None}
    if not indices:
        return []
    names = list(dict.fromkeys(name for own in indices.values() for name in own.index))
    rows = []
    for stage, own in indices.items():
        cells = {
            name: f"{index:.2f} ({low:.2f} to {high:.2f})" for name, index, low, high in own.itertuples()
        }
        rows.append([stage, *(cells.get(name, "–") for name in names)])
    caption = "From each stage's Phase I, with confidence intervals."
    unstable = [stage.name for stage in stages if not stage.is_stable]
    if unstable:
        caption += f" They predict nothing where that was not in control: in stage {listing(unstable)}."
    return [tag("h3", "Capability"), _table(["Stage", *names], rows, n_labels=1), tag("p.caption", caption)]
