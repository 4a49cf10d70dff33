"""Small pieces of HTML. Everything that is not already `Html` is escaped, so users' text stays text."""

import html
from collections.abc import Iterable, Sequence

import pandas as pd

from spckit.base.wording import number


class Html(str):
    """Markup that is safe as it stands, and that a notebook renders."""

    def _repr_html_(self) -> str:
        return str(self)


def join(parts: Iterable[object]) -> Html:
    """Pieces one after another."""
    return Html("".join(part if isinstance(part, Html) else _escape(part) for part in parts))


def _escape(text: object) -> str:
    # Jupyter typesets whatever lies between two dollar signs, unless an element comes between.
    return html.escape(str(text)).replace("$", "<span>$</span>")


def tag(name: str, *parts: object) -> Html:
    """An element; `name` may carry classes, as in "div.verdict.ok".

    >>> tag("p.note", "a < b")
    '<p class="note">a &lt; b</p>'
    """
    element, *classes = name.split(".")
    attribute = f' class="{" ".join(classes)}"' if classes else ""
    return Html(f"<{element}{attribute}>{join(parts)}</{element}>")


def table(frame: pd.DataFrame, *, nowrap: Iterable[str] = (), marks: Sequence[str] = ()) -> Html:
    """A table without its index, with numbers rounded and set to the right. `marks` are the rows' classes."""
    styles = [
        ".number" if frame[name].dtype.kind in "iuf" else ".nowrap" if name in nowrap else ""
        for name in frame
    ]

    def cell(value: object, style: str) -> Html:
        if pd.api.types.is_bool(value):
            value = "yes" if value else "no"
        elif isinstance(value, float) and 1 <= abs(value) < 100:
            value = f"{value:.1f}"  # so that the decimal points line up
        elif style == ".number":
            value = number(float(value))  # type: ignore[arg-type]
        return tag(f"td{style}", value)

    head = tag("tr", *(tag(f"th{style}", name) for name, style in zip(frame, styles, strict=True)))
    names = [f"tr.{mark}" for mark in marks] or ["tr"] * len(frame)
    rows = (
        tag(name, *map(cell, row, styles))
        for name, row in zip(names, frame.itertuples(index=False), strict=True)
    )
    return tag("table", tag("thead", head), tag("tbody", *rows))
