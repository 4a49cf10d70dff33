"""Plain words for settings, and messages reworded with them, for people who fill in a form."""

import re
from collections.abc import Iterable

from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.display.presentation import presentation_of
from spckit.study.settings import Settings

# Only the names that do not read well with spaces for their underscores.
_LABELS = {
    "across": "Subgroup across",
    "alpha_per": "Alpha holds per",
    "quality": "Quality to forecast",
    "chart_covariates": "Chart the covariates",
    "dayfirst": "Day first",
    "decimal": "Decimal mark",
    "enrich_every": "Renew limits every",
    "event": "Word for an event",
    "every": "One row every",
    "every_offset": "Offset of those rows",
    "header": "Rows above the names",
    "hidden": "Hidden layers",
    "keys": "Series named by",
    "laney": "Laney's limits",
    "max_gap": "Longest gap",
    "max_scale": "Largest stretch",
    "yearfirst": "Year first",
    "max_shift": "Largest time shift",
    "min_share": "Least share",
    "missing": "Missing values",
    "mu": "Known mean",
    "n_basis": "Number of B-splines",
    "n_components": "Number of components",
    "new_data": "File to monitor",
    "on": "Extremes of",
    "p": "Known probability",
    "phase1_count": "Size of Phase I",
    "phase1_end": "End of Phase I",
    "phase1_start": "Start of Phase I",
    "phase1_where": "Filter for Phase I",
    "phase1_without": "Left out of Phase I",
    "phase2_end": "End of Phase II",
    "phase2_start": "Start of Phase II",
    "random_state": "Random seed",
    "sigma_a": "Known common sigma",
    "sigma_e": "Known own sigma",
    "spec": "Specification",
    "t": "Position t",
    "value": "Column of readings",
    "weight_basis": "B-splines in a weight",
    "where": "Filter",
}
_CHOICES = {
    "shape_invariant": "shape invariant",
    "frechet_function": "Fréchet function",
    "row_order": "the order of the rows",
    "True": "yes",
    "False": "no",
}
_PHRASES = {"true or false": "yes or no", "or false if": "or no if", " or None, not": " or empty, not"}
_ATTRIBUTES = {"phase1_": "Phase I", "set_aside_": "what was set aside", "calibration_": "the calibration"}

_QUOTED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*"|`[^`]*`"""
_VALUE = r"'[^']*'|\[[^]]*]|\([^)]*\)|[-+\w]+(?:\.\d+)?"
_NAME = rf"(?<![\w./\\-])(?P<name>[A-Za-z]\w*(?:\.\w+)*)(?:=(?P<value>{_VALUE}))?"
# Settings such as time and where are English words too, so they are only taken for settings in these places.
_SURELY_BEFORE = re.compile(r"\boption $")
_SURELY_AFTER = re.compile(r" (must|needs|has no effect|cannot be|is empty|setting)\b")
_LIKELY_BEFORE = re.compile(r"\b([Gg]ive|needs|not use|with|beside) $")


def label(name: str) -> str:
    """What a form calls a setting or a chart's option.

    >>> label("phase1_end"), label("run_length")
    ('End of Phase I', 'Run length')
    """
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def choice(value: str) -> str:
    """What a form calls one of an option's values."""
    return _CHOICES.get(value, value)


def without_python(text: str, keep: Iterable[object] = ()) -> str:
    """A message with labels for the names of settings and classes.

    What is in quotes stays, and so do the user's own names in `keep`.

    >>> without_python("Give phase1_end, or use limits='auto'. Column 'max_gap' is empty.")
    "Give “End of Phase I”, or use “Limits” set to auto. Column 'max_gap' is empty."
    """
    settings = {name for owner in (Settings, *METHODS.values()) for name in hints(owner)}
    titles = {chart.__name__: presentation_of(chart).title for chart in METHODS.values()}
    own = {str(name) for name in keep}
    # A name of several words may hold a setting's, as "max_gap (mm)" does.
    phrases = [
        re.escape(name) + r"(?!\w)"
        for name in sorted(own, key=len, reverse=True)
        if name.strip() and not name.isidentifier() and name in text
    ]

    def reword(found: re.Match[str]) -> str:
        name = found["name"]
        value = found["value"]
        before = text[: found.start()]
        after = text[found.end() :]
        if name is None:
            quoted = found[0][1:-1]
            if quoted in settings and _SURELY_BEFORE.search(before):
                return f"“{label(quoted)}”"
            return found[0] if quoted in own or quoted not in _CHOICES else choice(quoted)
        if name in settings and value:
            return f"“{label(name)}” set to " + choice(value.strip("'[]()"))
        if name in settings and _means_setting(name, before, after, name in own):
            return f"“{label(name)}”"
        if name in own or value:
            return found[0]
        if name in titles:
            return f"“{titles[name]}”"
        owner, *parts = name.split(".")
        if owner in _ATTRIBUTES:
            return " of ".join([*(f"the {label(part).lower()}" for part in parts[::-1]), _ATTRIBUTES[owner]])
        return choice(name) if "_" in name else name

    for phrase, plain in _PHRASES.items():
        text = text.replace(phrase, plain)
    return re.sub("|".join([_QUOTED, *phrases, _NAME]), reword, text)


def _means_setting(name: str, before: str, after: str, also_a_column: bool) -> bool:
    opens = not before or before.endswith((". ", "There is no "))
    if _SURELY_BEFORE.search(before) or (opens and _SURELY_AFTER.match(after)):
        return True
    if "_" in name or name in ("dayfirst", "yearfirst"):
        return not also_a_column
    return bool(_LIKELY_BEFORE.search(before)) and after[:1] in ".,:" and not also_a_column
