"""The text that a reader sees in a report."""

import html
import re
from typing import NamedTuple

import pypdf


def pages(path):
    if path.suffix == ".pdf":
        return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages]
    body = path.read_text(encoding="utf-8").partition("<main")[2].partition("</main>")[0]
    return [" ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub("</?span>", "", body))).split())]


def text(path):
    return " ".join(pages(path))


class Mark(NamedTuple):
    """A piece of text or a picture, with the share of the page's height that lies above its foot."""

    depth: float
    kind: str  # "heading", "text" or "picture"


def marks(page):
    """What is printed on a page of a PDF, from the top down and without the footer."""
    height = float(page.mediabox.height)
    found = []

    def on_text(words, placing, within, font, size):
        if words.strip():
            foot = within[5] * placing[3] + placing[5]
            is_heading = "Bold" in font["/BaseFont"] and size >= 9.5
            found.append(Mark(1 - foot / height, "heading" if is_heading else "text"))

    def on_operator(operator, operands, placing, within):
        if operator == b"Do":
            found.append(Mark(1 - placing[5] / height, "picture"))

    page.extract_text(visitor_text=on_text, visitor_operand_before=on_operator)
    footer = max(mark.depth for mark in found)
    return sorted(mark for mark in found if mark.depth < footer - 0.001)


def assert_well_laid_out(path):
    """Page one ends with the chart; no page ends in a heading, and none but the last is half empty."""
    sheets = [marks(page) for page in pypdf.PdfReader(path).pages]
    first = pages(path)[0]
    assert all(words in first for words in ("Watched: ", "What should I look at?", "Each point is one")), path
    assert "picture" in [mark.kind for mark in sheets[0]], path
    assert "Assumption checks" not in first and "in detail" not in first, path
    assert all(sheet[-1].kind != "heading" for sheet in sheets), path
    assert all(sheet[-1].depth > 0.5 for sheet in sheets[:-1]), path
