"""From an executed notebook to one self-contained HTML file or a PDF.

Cells become one piece of sanitised HTML. The web page wraps it in a template; the PDF translates it to Typst.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from spckit.base.errors import DataError, unknown

if TYPE_CHECKING:
    from nbformat import NotebookNode


def render(
    notebook: NotebookNode,
    suffix: str,
    *,
    title: str,
    code: bool = False,
    live: str = "",
    cover: str = "",
    masthead: str = "",
) -> bytes:
    """The content of a ".html", ".pdf" or ".ipynb" file. Without `code`, the first two omit sources and stderr.

    `live` is what `spckit.reports.live` printed; only HTML uses it.
    With a `cover`, the lines to print under the title, the document is a book with contents.
    The `masthead` serves if the notebook shows none of its own.
    """
    from spckit.reports.export.exporters import HtmlExporter, PdfExporter
    from spckit.reports.export.notebook import notebook_file

    if suffix.lower() == ".ipynb":
        return notebook_file(notebook, title)
    exporters = {".html": HtmlExporter, ".pdf": PdfExporter}
    if suffix.lower() not in exporters:
        raise unknown("report format", suffix, [*exporters, ".ipynb"])
    own = {"live": live} if suffix.lower() == ".html" else {}
    content, _ = exporters[suffix.lower()](
        title=title, code=code, cover=cover, masthead=masthead, **own
    ).from_notebook_node(notebook)
    return content.encode(errors="replace") if isinstance(content, str) else content


def warm_up(*suffixes: str) -> None:
    """Load now what `render` will need, so that it can be done while a notebook runs."""
    from nbformat.v4 import new_notebook

    with suppress(DataError):  # the real call will report it
        for suffix in suffixes:
            render(new_notebook(), suffix, title="", live="{}")
