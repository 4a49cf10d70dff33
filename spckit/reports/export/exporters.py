"""The nbconvert exporters `spckit-html` and `spckit-pdf`."""

import re
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from nbconvert.exporters import Exporter
from nbformat import NotebookNode
from traitlets import Bool, Unicode

from spckit.base.paths import asset
from spckit.reports.export.cells import notebook_html
from spckit.reports.export.look import with_one_masthead
from spckit.reports.export.sanitize import sanitize

_TAG = re.compile(r'<(/?\w+)(?:"[^"]*"|[^">])*>')
_CHAPTER = re.compile(r"^<h1>(.*)</h1>$", re.MULTILINE)


class _DocumentExporter(Exporter):
    title = Unicode(help="The document's title; by default the notebook's title or name.").tag(config=True)
    code = Bool(True, help="Show the source of code cells, and what they wrote to stderr.").tag(config=True)
    cover = Unicode(help="The lines under the title of a book, whose chapters are the top headings.")
    masthead = Unicode(help="The HTML of a masthead, for a notebook that shows none.")

    def from_notebook_node(
        self, nb: NotebookNode, resources: Any = None, **options: Any
    ) -> tuple[Any, dict[str, Any]]:
        notebook, resources = super().from_notebook_node(nb, resources, **options)
        file = resources["metadata"]
        title = self.title or notebook.metadata.get("title") or file["name"]
        # Only a notebook read from a file has a path, and so pictures beside it.
        folder = Path(file["path"]) if "path" in file else None
        code = self.code and not self.config.TemplateExporter.get("exclude_input")  # --no-input
        body = notebook_html(notebook, code=code, folder=folder) + sanitize(self.masthead)
        return self._document(body, title), resources

    def _document(self, body: str, title: str) -> str | bytes:
        raise NotImplementedError


class HtmlExporter(_DocumentExporter):
    """One HTML file that loads nothing, and runs no script unless it is given `live` data."""

    live = Unicode(help="The JSON behind a report's live charts.")

    export_from_notebook = "HTML (spckit)"
    output_mimetype = "text/html"

    def _file_extension_default(self) -> str:
        return ".html"

    def _document(self, body: str, title: str) -> str:
        page = Template(asset("reports", "templates", "page.html").read_text(encoding="utf-8"))
        style = asset("reports", "templates", "page.css").read_text(encoding="utf-8")
        body, look = with_one_masthead(body)
        style += f":root {{ --accent: #{look.accent}; --ink: #{look.ink}; }}\n"
        style += f"@page {{ size: {'letter' if look.is_letter else 'A4'}; }}\n"
        elements = ""
        hashes = "'none'"
        if self.live:
            from spckit.reports.export.scripts import scripts

            elements, hashes = scripts(self.live)
            style += asset("reports", "templates", "live.css").read_text(encoding="utf-8")
        body = _TAG.sub(_scrollable, _as_book(body, title, self.cover) if self.cover else body)
        return page.substitute(title=escape(title), style=style, body=body, scripts=elements, hashes=hashes)


class PdfExporter(_DocumentExporter):
    """A PDF, made without LaTeX, pandoc or a browser."""

    export_from_notebook = "PDF (spckit)"
    output_mimetype = "application/pdf"

    def _file_extension_default(self) -> str:
        return ".pdf"

    def _document(self, body: str, title: str) -> bytes:
        from spckit.reports.export.pdf import html_to_pdf

        return html_to_pdf(body, title, self.cover)


def _as_book(body: str, title: str, cover: str) -> str:
    """The body after a title and a list of links to its chapters."""
    entries: list[str] = []

    def anchored(heading: re.Match[str]) -> str:
        name = f"chapter-{len(entries)}"
        entries.append(f'<li><a href="#{name}">{heading[1]}</a></li>')
        return f'<h1 class="chapter" id="{name}">{heading[1]}</h1>'

    body = _CHAPTER.sub(anchored, body)
    lines = "".join(f'<p class="subtitle">{escape(line)}</p>' for line in cover.splitlines())
    return f"<h1>{escape(title)}</h1>{lines}<nav><h2>Contents</h2><ul>{''.join(entries)}</ul></nav>\n{body}"


def _scrollable(tag: re.Match[str]) -> str:
    """Put each table in a box that scrolls, so that a wide one does not widen the page on a phone."""
    return {"table": f'<div class="scroll">{tag[0]}', "/table": f"{tag[0]}</div>"}.get(tag[1], tag[0])
