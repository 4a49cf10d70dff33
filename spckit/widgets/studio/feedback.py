"""Headings, notices and error messages."""

import contextlib
from collections.abc import Callable, Iterator

import ipywidgets

from spckit.base.errors import in_words
from spckit.display.markup import tag
from spckit.widgets.studio.state import Place, State


def heading(step: int, title: str, hint: str = "") -> ipywidgets.HTML:
    """The start of a step."""
    return ipywidgets.HTML(
        tag("div.spckit-step", tag("b", step), tag("strong", title), tag("span.spckit-hint", hint))
    )


def notice_at(place: Place, state: State) -> str:
    """The state's notice, if it belongs in this place."""
    notice = state.notice
    return tag("div.spckit-notice", notice.text) if notice and notice.place == place else ""


class Problem(ipywidgets.HTML):
    """Where a step's error shows. One raised in a callback would go to a log that nobody reads.

    `text` is the message as it was raised; it is shown as `reword` puts it.
    """

    def __init__(self, reword: Callable[[str], str]) -> None:
        super().__init__()
        self.text = ""
        self._reword = reword

    def show(self, text: str = "") -> None:
        """Show a message, or none."""
        self.text, self.value = text, tag("div.spckit-error", self._reword(text)) if text else ""

    @contextlib.contextmanager
    def catching(self) -> Iterator[None]:
        """Show what the block raises."""
        self.show()
        try:
            yield
        except Exception as error:
            self.show(in_words(error))
