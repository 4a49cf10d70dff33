"""Compiling sanitised HTML to a PDF with Typst."""

from pathlib import Path
from typing import Any

import typst

from spckit.base.errors import DataError
from spckit.base.paths import asset
from spckit.io.temporary import temporary_folder
from spckit.reports.export.fonts import fonts_for, text_width
from spckit.reports.export.look import with_one_masthead
from spckit.reports.export.tree import parse, text_of
from spckit.reports.export.typst_markup import Translator, literal

_FOOTER_ROOM = 54  # em, beside the page number
_TIGHT = {"plate-zoom": "0.8"}  # the labels of a picture are then about as large as a caption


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
            "#end" if translator.has_plates else "",
        ]
    )
    # Typst can read only below its root, which holds nothing but this document.
    with temporary_folder() as folder:
        for name, content in {**translator.files, "main.typ": source.encode(errors="replace")}.items():
            Path(folder, name).write_bytes(content)
        try:
            return _compiled(Path(folder), fonts, has_plates=translator.has_plates)
        except typst.TypstError as error:
            raise DataError(f"Cannot make the PDF: {error}. Try writing HTML instead.") from error


def _compiled(folder: Path, fonts: typst.Fonts, *, has_plates: bool) -> bytes:
    """The PDF. Its plates are a little smaller if that saves a last page which would be half empty."""
    main = str(folder / "main.typ")
    options: dict[str, Any] = {"root": str(folder), "font_paths": fonts}

    def length(inputs: dict[str, str]) -> float:
        return float(typst.query(main, "<end>", field="value", one=True, sys_inputs=inputs, **options))

    chosen: dict[str, str] = {}
    if has_plates:
        whole_pages, last_page = divmod(length(chosen), 1)
        if last_page < 0.5 and length(_TIGHT) < whole_pages:
            chosen = _TIGHT
    return typst.compile(main, sys_inputs=chosen, **options)


def _one_line(title: str) -> str:
    whole = " ".join(title.split())
    short = whole[:200]
    while text_width(short) > _FOOTER_ROOM:
        short = short[:-1]
    return whole if short == whole else f"{short}…"
