"""One observation in words, numbers and pictures."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from spckit.base.errors import DataError
from spckit.display import markup
from spckit.display.views import Panel, View, grid_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    """One observation in words, numbers and pictures. It displays itself in a notebook.

    Attributes:
        id: The observation.
        text: The reading in plain words.
    """

    def __init__(
        self,
        id: Any,
        label: str,
        text: str,
        table: Callable[[], pd.DataFrame],
        panels: Callable[[], Sequence[Panel]],
    ) -> None:
        self.id, self.label, self.text, self._table, self._panels = id, label, text, table, panels

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each variable's contributions, with their limits; empty if the observation was not assessed."""
        return self._table()

    @cached_property
    def view(self) -> View | None:
        return grid_of(panels) if (panels := self._panels()) else None

    def plot(self) -> "Figure":
        """Draw the observation against the reference, and its contributions."""
        if self.view is None:
            raise DataError(f"There is no picture of this observation. {self.text}")
        return self.view.plot()

    def __repr__(self) -> str:
        return f"{self.label}: {self.text}"

    def _repr_html_(self) -> str:
        words = markup.tag("p", markup.tag("strong", self.label), ": ", self.text)
        return markup.join([words, self.view.html() if self.view else ""])
