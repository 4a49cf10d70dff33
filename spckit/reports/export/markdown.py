"""Markdown and Python source as HTML, with formulas and pictures inlined."""

import base64
import mimetypes
import re
import warnings
from html import escape
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import mistune
from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexers.python import PythonLexer

Attachments = dict[str, dict[str, str]]

_PLUGINS = [
    "table",
    "strikethrough",
    "math",
    "mistune.plugins.math.math_in_list",
    "mistune.plugins.math.math_in_quote",
]
# The formula font is small for its size: at 13 units it matches text of 11.5.
_FORMULA_SIZE = 13
_TEXT_SIZE = 11.5
_FOLD = re.compile(r"(<details(?: open)?>\s*<summary>.*?</summary>|</details>)", re.DOTALL)


def markdown_html(source: str, *, attachments: Attachments | None = None, folder: Path | None = None) -> str:
    """Markdown as HTML. Raw HTML in it is shown as text, but `<details>` is unfolded into a box."""
    renderer = _Renderer(attachments or {}, folder)
    return str(mistune.create_markdown(renderer=renderer, plugins=_PLUGINS)(source))


def code_html(source: str) -> str:
    """Python source with its syntax marked."""
    marked = highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))
    return f'<pre class="source python">{marked.rstrip()}</pre>'


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, attachments: Attachments, folder: Path | None) -> None:
        super().__init__(escape=True)
        self._attachments = attachments
        self._folder = folder

    def inline_math(self, text: str) -> str:
        return _formula(text, inline=True)

    def block_math(self, text: str) -> str:
        return _formula(text, inline=False)

    def block_html(self, html: str) -> str:
        parts = []
        for part in _FOLD.split(html):
            if part == "</details>":
                parts.append("</div>")
            elif _FOLD.fullmatch(part):
                summary = mistune.util.striptags(part).strip()
                parts.append(f'<div class="unfolded"><p class="lead"><strong>{summary}</strong></p>')
            elif part.strip():
                parts.append(super().block_html(part))
        return "".join(parts)

    def block_code(self, code: str, info: str | None = None) -> str:
        if info in ("python", "py"):
            return code_html(code)
        return f'<pre class="source">{escape(code.rstrip())}</pre>'

    def table_cell(self, text: str, align: str | None = None, head: bool = False) -> str:
        tag = "th" if head else "td"
        return f'<{tag} class="{"number" if align == "right" else ""}">{text}</{tag}>'

    def image(self, text: str, url: str, title: str | None = None) -> str:
        source = self._inlined(unquote(url))
        return f'<img class="picture" src="{escape(source)}" alt="{mistune.util.striptags(text)}">'

    def _inlined(self, url: str) -> str:
        """The picture as a data URL, if it is attached to the cell or lies in the notebook's folder."""
        for kind, content in self._attachments.get(url.removeprefix("attachment:"), {}).items():
            return f"data:{kind};base64,{content}"
        if self._folder is not None and ":" not in url:
            file = (self._folder / url).resolve()
            if file.is_relative_to(self._folder.resolve()) and file.is_file():
                return _data_url(mimetypes.guess_type(file)[0] or "", file.read_bytes())
        return url


def _formula(latex: str, *, inline: bool) -> str:
    import ziamath

    try:
        svg = ziamath.Latex(latex, size=_FORMULA_SIZE, inline=inline).svg()
    except Exception:  # The parser's errors have no common base class.
        warnings.warn(f"Cannot typeset the formula {latex!r}; it is shown as written.", stacklevel=2)
        return f"<code>{escape(latex)}</code>"
    # The baseline is at y = 0, so the box's lower edge says how far the formula hangs below it.
    _, top, width, height = (float(n) / _TEXT_SIZE for n in ElementTree.XML(svg).attrib["viewBox"].split())
    return (
        f'<img class="{"formula" if inline else "equation"}" alt="{escape(latex)}" '
        f'style="width:{width:.3f}em;vertical-align:{-top - height:.3f}em" '
        f'src="{_data_url("image/svg+xml", svg.encode())}">'
    )


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
