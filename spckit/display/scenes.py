"""Descriptions of a lesson's pictures, and of what moves them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spckit.display.markup import join, tag
from spckit.display.outputs import publish
from spckit.display.views import View


@dataclass(frozen=True)
class Scene:
    """A picture with a sentence or two on what it shows. It displays itself as a still.

    Attributes:
        facts: The numbers behind the caption, which a lesson's claims are tested against.
    """

    view: View
    caption: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)

    def _ipython_display_(self) -> None:
        publish(self._repr_html_(), repr(self))

    def _repr_html_(self) -> str:
        return join(
            [self.view.html(), tag("div.caption", self.caption)] if self.caption else [self.view.html()]
        )

    def __repr__(self) -> str:
        return self.caption or self.view.description


@dataclass(frozen=True)
class Knob:
    """A slider over numbers, or buttons for a few words. It opens at `start`."""

    label: str
    stops: Sequence[Any]
    start: Any


@dataclass(frozen=True)
class Handle:
    """A point (x, y) to drag in the first panel, which needs a `frame`. It opens at `start`."""

    start: tuple[float, float]
