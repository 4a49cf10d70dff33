"""One observation in words, numbers and pictures."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from spckit.base.errors import DataError
from spckit.core.result import Result
from spckit.display import markup
from spckit.display.outputs import publish
from spckit.display.views import Panel, View, grid_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    """One observation in words, numbers and pictures. It displays itself in a notebook.

    Args:
        *args: Either `result, position`, for a row of a result counted from 0; or `id, label, text, table, panels`,
            of which the last two are functions that give the table and the pictures.
        **kwargs: The same, by name.

    Attributes:
        id: The observation.
        text: The reading in plain words.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        first = args[0] if args else kwargs.get("result")
        if isinstance(first, Result):
            self._of_result(*args, **kwargs)
        else:
            self._of_parts(*args, **kwargs)

    def _of_result(self, result: Result, position: int) -> None:
        from spckit.display.account import Account  # which imports this module

        vars(self).update(vars(Account(result).explanation(position)))

    def _of_parts(
        self,
        id: Any,
        label: str,
        text: str,
        table: Callable[[], pd.DataFrame],
        panels: Callable[[], Sequence[Panel]],
    ) -> None:
        self.id = id
        self.label = label
        self.text = text
        self._table = table
        self._panels = panels

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each variable's contributions, with their limits; empty if the observation was not assessed."""
        return self._table()

    @cached_property
    def view(self) -> View | None:
        return grid_of(panels) if (panels := self._panels()) else None

    def plot(self) -> "Figure":
        """Draw the observation against the reference, and its contributions.

        Returns:
            The matplotlib figure.
        """
        if self.view is None:
            raise DataError(f"There is no picture of this observation. {self.text}")
        return self.view.plot()

    def __repr__(self) -> str:
        return f"{self.label}: {self.text}"

    def _ipython_display_(self) -> None:
        publish(self._repr_html_(), repr(self))

    def _repr_html_(self) -> str:
        words = markup.tag("p", markup.tag("strong", self.label), ": ", self.text)
        return markup.join([words, self.view.html() if self.view else ""])
