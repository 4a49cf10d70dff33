"""A report's sections in forms that every exporter of notebooks can use.

Browsers and most exporters take a section's HTML. Those that go through LaTeX cannot, and take Markdown and
pictures. An output shows one picture or else text, so a section becomes several outputs.
"""

import functools
import itertools
import re
from collections.abc import Callable, Iterator
from typing import TypeVar
from xml.etree.ElementTree import Element

from spckit.display.markup import Html
from spckit.reports.export.tree import parse

Owner = TypeVar("Owner")
Output = dict[str, str]  # its content, by MIME type

_PICTURE = re.compile(r"data:(image/(?:png|jpeg));base64,(.+)", re.DOTALL)
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")  # all that a backslash makes literal in Markdown
_INLINE = {"a", "b", "code", "em", "i", "span", "strong", "sub", "sup"}
_MARKS = {"h1": "# ", "h2": "## ", "h3": "### ", "h4": "#### ", "li": "- "}
_WIDEST = 40  # a wordy column counts as this many characters, so that it leaves the others room


class Section(Html):
    """HTML that a notebook also keeps as Markdown and pictures."""

    def _ipython_display_(self) -> None:
        from IPython.display import publish_display_data

        for output in outputs(self):
            publish_display_data(output)


def portable(method: Callable[[Owner], Html]) -> Callable[[Owner], Html]:
    """Makes a method that writes a section give it as a `Section`."""

    @functools.wraps(method)
    def section(self: Owner) -> Html:
        return Section(method(self))

    return section


def outputs(html: str) -> list[Output]:
    """The first output has all the HTML and the others have none, so that a browser shows it once."""
    found: list[Output] = []
    for is_text, blocks in itertools.groupby(_blocks(parse(html)), lambda block: "text/markdown" in block):
        if is_text:
            text = "\n\n".join(block["text/markdown"] for block in blocks)
            found.append({"text/markdown": text, "text/plain": re.sub(r"\\(.)", r"\1", text)})
        else:
            found.extend(blocks)
    first, *others = found or [{}]
    return [{**first, "text/html": str(html)}, *({**output, "text/html": ""} for output in others)]


def _blocks(element: Element) -> Iterator[Output]:
    """The pictures, tables and paragraphs of an element, in order."""
    if element.tag == "img":
        if picture := _PICTURE.fullmatch(element.get("src", "")):
            yield {picture[1]: picture[2], "text/plain": element.get("alt", "")}
    elif element.tag == "table":
        yield {"text/markdown": _table(element)}
    elif element.tag == "pre":
        lines = "".join(element.itertext()).splitlines()
        yield {"text/markdown": "\n".join(f"    {line}" for line in lines)}
    elif element.tag in _MARKS or all(child.tag in _INLINE for child in element):
        if words := _words(element):
            yield {"text/markdown": _MARKS.get(element.tag, "") + words}
    else:
        for child in element:
            yield from _blocks(child)


def _text(element: Element) -> str:
    """An element's text, with a space around each paragraph in it."""
    inner = "".join(_text(child) + (child.tail or "") for child in element)
    text = (element.text or "") + inner
    return text if element.tag in _INLINE else f" {text} "


def _words(element: Element) -> str:
    """An element's text on one line, in which nothing is taken for markup."""
    return _PUNCTUATION.sub(r"\\\g<0>", " ".join(_text(element).split()))


def _table(table: Element) -> str:
    """A pipe table. Pandoc shares out the page's width by the dashes under the column names."""
    rows = [[_words(cell) for cell in row] for row in table.iter("tr")]
    columns = list(itertools.zip_longest(*rows, fillvalue=""))
    if table.find("thead") is None:
        rows.insert(0, [" " for _ in columns])
    rows.insert(1, ["-" * (2 + min(max(map(len, column)), _WIDEST)) for column in columns])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
