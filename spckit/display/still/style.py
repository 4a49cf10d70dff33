"""Pictures look the same, and need no LaTeX, whatever the user's matplotlibrc says."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib

# Left as the user has them: the session's own settings, and how a file of each format holds its fonts.
_USERS = ("backend", "interactive", "toolbar", "webagg.", "date.epoch", "pdf.", "ps.", "svg.", "pgf.")
_DEFAULTS: Any = {
    name: matplotlib.rcParamsDefault[name]
    for name in matplotlib.rcParamsDefault
    if not name.startswith(_USERS)
}
# The settings are global: two threads that overlapped would restore each other's.
_TURN = threading.RLock()


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """matplotlib's defaults within, and the user's settings again after."""
    with _TURN:
        changed = {name: value for name, value in _DEFAULTS.items() if matplotlib.rcParams[name] != value}
        with matplotlib.rc_context(changed) if changed else contextlib.nullcontext():
            yield
