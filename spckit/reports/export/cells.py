"""What of a notebook's cells is shown, as sanitised HTML."""

import base64
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

from nbformat import NotebookNode

from spckit.io.database_url import shown_in
from spckit.reports.export.markdown import code_html, markdown_html
from spckit.reports.export.sanitize import sanitize

_PICTURES = ("image/svg+xml", "image/png", "image/jpeg", "image/gif")
_WIDGET = "application/vnd.jupyter.widget-view+json"
_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# A progress bar draws over its line; only the last drawing counts.
_OVERWRITTEN = re.compile(r"^.*\r(?=[^\n])", re.MULTILINE)


def notebook_html(notebook: NotebookNode, *, code: bool, folder: Path | None = None) -> str:
    """The body of the document. Markdown cells may show pictures stored in `folder`."""
    # Each piece is cleaned alone, so that a tag left open cannot swallow the next.
    return "\n".join(sanitize(piece) for cell in notebook.cells for piece in _pieces(cell, code, folder))


def _pieces(cell: NotebookNode, code: bool, folder: Path | None) -> Iterator[str]:
    tags = set(cell.metadata.get("tags", []))
    if "new-page" in tags:
        yield '<div class="new-page"></div>'
    is_of_parameters = bool(tags & {"parameters", "injected-parameters"})
    if is_of_parameters and not code:
        return
    if cell.cell_type == "markdown":
        yield markdown_html(cell.source, attachments=cell.get("attachments"), folder=folder)
    elif cell.cell_type == "code":
        if code and cell.source.strip():
            yield code_html(shown_in(cell.source) if is_of_parameters else cell.source)
        for output in _joined_streams(cell.outputs):
            if output.output_type == "stream":
                if code or output.name == "stdout":
                    yield _plain(output.text, output.name)
            elif output.output_type == "error":
                yield _plain(f"{output.ename}: {output.evalue}", "stderr")
            else:
                yield _display(output)


def _joined_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """The outputs, with text that the kernel happened to send in parts put together again."""
    joined: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1] = NotebookNode(output, text=joined[-1].text + output.text)
        else:
            joined.append(output)
    return joined


def _display(output: NotebookNode) -> str:
    data = output.data
    picture = next((kind for kind in _PICTURES if kind in data), None)
    if "text/html" in data and not (picture and _WIDGET in data):
        return data["text/html"]
    if picture:
        return _picture(picture, data[picture], {**output.metadata, **output.metadata.get(picture, {})})
    for kind in ("text/markdown", "text/latex"):
        if kind in data:
            return markdown_html(data[kind])
    if _WIDGET in data:
        return '<p class="caption">Open the notebook to use this interactive figure.</p>'
    return _plain(data.get("text/plain", ""), "stdout")


def _picture(kind: str, content: str, metadata: dict[str, object]) -> str:
    if kind == "image/svg+xml":
        content = base64.b64encode(content.encode()).decode()
    alt, width = (escape(str(metadata.get(name, ""))) for name in ("alt", "width"))
    return f'<img class="picture" src="data:{kind};base64,{content}" alt="{alt}" width="{width}">'


def _plain(text: str, stream: str) -> str:
    text = _OVERWRITTEN.sub("", _TERMINAL_CODE.sub("", text)).rstrip()
    return f'<pre class="{stream}">{escape(text)}</pre>' if text else ""
