"""Compiling sanitised HTML to a PDF with Typst."""

from pathlib import Path

import typst

from spckit.base.errors import DataError
from spckit.base.paths import asset
from spckit.io.temporary import temporary_folder
from spckit.reports.export.fonts import fonts_for, text_width
from spckit.reports.export.look import with_one_masthead
from spckit.reports.export.tree import parse, text_of
from spckit.reports.export.typst_markup import Translator, literal

_FOOTER_ROOM = 54  # em, beside the page number


def html_to_pdf(body: str, title: str, cover: str = "") -> bytes:
    body, look = with_one_masthead(body)
    root = parse(body)
    translator = Translator()
    fonts, fallbacks = fonts_for(title + cover + text_of(root))
    families = "".join(f"{literal(family)}," for family in fallbacks)
    footer = _one_line(" · ".join(filter(None, [look.organisation, title])))
    paper = "us-letter" if look.is_letter else "a4"
    source = "\n".join(
        [
            f'#let (paper, accent, ink) = ("{paper}", rgb("{look.accent}"), rgb("{look.ink}"))',
            asset("reports", "templates", "page.typ").read_text(encoding="utf-8"),
            f"#show: pages.with({literal(title)}, {literal(footer)}, ({families}))",
            f"#show: book.with({literal(title)}, {literal(cover)})" if cover else "",
            translator.document(root),
        ]
    )
    # Typst can read only below its root, which holds nothing but this document.
    with temporary_folder() as folder:
        for name, content in {**translator.files, "main.typ": source.encode(errors="replace")}.items():
            Path(folder, name).write_bytes(content)
        try:
            return typst.compile(str(Path(folder, "main.typ")), root=str(folder), font_paths=fonts)
        except typst.TypstError as error:
            raise DataError(f"Cannot make the PDF: {error}. Try writing HTML instead.") from error


def _one_line(title: str) -> str:
    whole = " ".join(title.split())
    short = whole[:200]
    while text_width(short) > _FOOTER_ROOM:
        short = short[:-1]
    return whole if short == whole else f"{short}…"
