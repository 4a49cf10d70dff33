"""Sanitised HTML as calls to the functions of `page.typ`. All text goes in string literals."""

import base64
import functools
import re
from collections.abc import Callable
from itertools import pairwise
from xml.etree.ElementTree import Element

from spckit.reports.export import tables
from spckit.reports.export.fonts import text_width
from spckit.reports.export.page_one import take_page_one
from spckit.reports.export.tree import classes, text_of

# Whether a word can stay in one piece where it stands.
Fits = Callable[[str], bool]

_TABLE_ROOM = 59.3  # the text width of page.typ over the size of its tables' text
_LONGEST_WHOLE_TABLE = 2500  # characters, which surely fit on a page
_LONGEST_SMALL_TABLE = 1000  # characters, or about a quarter of a page
_MOST_WHOLE_ROWS = 14
_MOST_ROWS_TOGETHER = 16  # with two headings, less than half a page
_TALLEST_WHOLE_ROW = 25  # lines
_INLINE = {
    **dict.fromkeys(["strong", "b"], "strong"),
    **dict.fromkeys(["em", "i"], "emph"),
    **dict.fromkeys(["code", "kbd", "tt"], "code"),
    **dict.fromkeys(["del", "s"], "strike"),
    "headline": "headline",
    "sub": "sub",
    "sup": "super",
}
_HEADINGS = {f"h{level}": level for level in range(1, 7)}
_PLAIN_BLOCKS = {"div", "p", "details", "summary", "dl", "dt", "dd", "figure", "figcaption", "caption"}
_BLOCKS = {*_PLAIN_BLOCKS, *_HEADINGS, "blockquote", "br", "hr", "ol", "pre", "table", "ul"}
_SPACES = re.compile(r"[ \t\r\n\f]+")
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?%?|NaN|<NA>|-?inf|\.\.\.")


def literal(text: str) -> str:
    r"""A Typst string that means `text` and nothing else.

    >>> print(literal('#panic("x")'))
    "#panic(\"x\")"
    """
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _narrower_than(em: float) -> Fits:
    return lambda word: text_width(word) <= em


class Translator:
    """Writes the markup, and collects in `files` the pictures that it refers to."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.has_plates = False

    def document(self, root: Element) -> str:
        page_one = take_page_one(root)
        self.has_plates = root.find("div[@class='plate']") is not None
        _unwrap_plates(root)
        for element, following in pairwise(root):
            if element.tag in _HEADINGS and following.tag == "p" and "caption" in classes(following):
                following.set("class", "caption lead")
            if element.tag == "p" and not classes(element) and following.tag in ("table", "img"):
                element.set("class", "lead")
            if "source" in classes(element) and _is_printout(following):
                element.set("class", f"{element.get('class')} lead")
            if element.tag == "img" and "caption" in classes(following):
                element.set("captioned", "true")
        # Typst can break a page only outside all containers.
        rest = self._content(root, _narrower_than(45), page_breaks=True)
        if page_one is None:
            return rest
        words, chart = (self._content(part, _narrower_than(45)) for part in page_one)
        return f"#page-one[{words}][{chart}]{rest}"

    def _content(self, parent: Element, fits: Fits, *, page_breaks: bool = False) -> str:
        children = list(parent)
        parts = []
        texts = [parent.text, *(child.tail for child in children)]
        for text, before, after in zip(texts, [parent, *children], [*children, parent], strict=True):
            text = _SPACES.sub(" ", text or "")
            text = text.lstrip(" ") if _is_block(before) else text
            text = text.rstrip(" ") if _is_block(after) else text
            parts.append(_text(text, fits))
            if after is parent:
                break
            if page_breaks and "new-page" in classes(after):
                parts.append("#pagebreak(weak: true)")
            parts.append(self._element(after, fits))
        return "".join(parts)

    def _element(self, element: Element, fits: Fits) -> str:
        tag = element.tag
        names = classes(element)
        if tag == "img":
            return self._image(element, fits)
        if "masthead" in names:
            return self._masthead(element)
        if tag == "table":
            return self._table(element)
        if tag == "pre":
            kind = "source" if "source" in names else "stderr" if "stderr" in names else "stdout"
            language = '"python"' if "python" in names else "none"
            return _wrapped(element, f'#listing({literal(text_of(element))}, "{kind}", {language})')
        if tag in ("ul", "ol"):
            items = "".join(f"[{self._content(item, fits)}]" for item in element)
            return f"#list(){items}" if tag == "ul" else f"#enum(start: {element.get('start', 1)}){items}"
        if tag in _HEADINGS:
            return f"#heading(level: {_HEADINGS[tag]})[{self._content(element, _narrower_than(23))}]"
        if "figures" in names and len(element):
            figures = (self._content(figure, _narrower_than(11)) for figure in element)
            return "#figures" + "".join(f"[{figure}]" for figure in figures)
        if "verdict" in names and (headline := element.find(".//strong")) is not None:
            headline.tag = "headline"
        return _wrapped(element, self._content(element, fits))

    def _masthead(self, masthead: Element) -> str:
        if not len(masthead):  # it only names the paper or the accent
            return ""
        logo = masthead.find("img[@src]")
        file = "none" if logo is None else self._stored(logo)
        return f"#masthead({file})[{_text(text_of(masthead), _narrower_than(23))}]"

    def _stored(self, image: Element) -> str:
        """Keep a picture's content among the files, and give its name there as a literal."""
        header, _, content = image.attrib["src"].partition(",")
        name = f"{len(self.files)}.{re.split('[/+;]', header)[1]}"
        self.files[name] = base64.b64decode(content)
        return literal(name)

    def _image(self, image: Element, fits: Fits) -> str:
        alt = image.get("alt", "")
        if "src" not in image.attrib:
            return f"#emph[{_text(alt, fits)}]"
        arguments = f"{self._stored(image)}, {literal(alt) if alt else 'none'}"
        if "style" not in image.attrib:
            width = f"{int(image.attrib['width']) * 0.75}pt" if "width" in image.attrib else "auto"
            kind = "plate" if "plate" in classes(image) else "picture"
            return f"#{kind}({arguments}, {width}, {image.get('captioned', 'false')})"
        length, depth = tables.formula_size(image)
        if "equation" in classes(image):
            return f"#equation({arguments}, {length}em)"
        return f"#formula({arguments}, {length}em, {depth}em)"

    def _table(self, table: Element) -> str:
        rows, n_headers = tables.grid(table)
        if not rows or not rows[0]:
            return ""
        if "dataframe" in classes(table):
            _mark_numbers(rows, n_headers)
        parts = [self._element(caption, _narrower_than(45)) for caption in table.findall("caption")]
        for panel in tables.panels(rows, _TABLE_ROOM):
            lines = [self._row([row[x] for x in panel.columns], panel.widths) for row in rows]
            widths = "".join(f"{width:.3f}fr," for width in panel.widths)
            head = "\n".join(lines[:n_headers])
            body = "\n".join(lines[n_headers:])
            parts.append(f"#sheet(({widths}), {panel.scale:.4f}, {n_headers}, ({head}), ({body}))")
        # Cut in two, a small table leaves a row or so alone. Kept whole, it leaves only a small gap.
        is_small = len(text_of(table)) < _LONGEST_SMALL_TABLE and table.find(".//img") is None
        short = (is_small or "dataframe" in classes(table)) and len(rows) <= _MOST_WHOLE_ROWS
        whole = (short or classes(table) & {"checks", "facts"}) and len(text_of(table)) < _LONGEST_WHOLE_TABLE
        return f"#block(breakable: false)[{''.join(parts)}]" if whole else "".join(parts)

    def _row(self, cells: list[Element], widths: list[float]) -> str:
        rooms = [width - tables.PADDING + 0.01 for width in widths]
        lines = [tables.line_width(cell) / room for cell, room in zip(cells, rooms, strict=True)]
        # A row that may not break would run off the page if it were taller than one.
        breakable = str(max(lines) > _TALLEST_WHOLE_ROW).lower()
        return "".join(
            f"table.cell(align: {'right' if 'number' in classes(cell) else 'left'}, breakable: {breakable})"
            f"[{self._cell(cell, room)}],"
            for cell, room in zip(cells, rooms, strict=True)
        )

    def _cell(self, cell: Element, room: float) -> str:
        content = self._content(cell, lambda word: tables.styled_width(word, cell) <= room)
        if cell.tag == "th":
            content = f"#strong[{content}]"
        for status in classes(cell) & {"warning", "ok"}:
            content = f'#status("{status}")[{content}]'
        return content


def _unwrap_plates(root: Element) -> None:
    """Put each plate's picture in its place, where it can be kept with the text before and the caption after."""
    for position, plate in enumerate(root):
        picture = plate.find("img")
        if "plate" in classes(plate) and picture is not None:
            picture.set("class", "picture plate")
            picture.tail = plate.tail
            root[position] = picture


def _wrapped(element: Element, content: str) -> str:
    tag = element.tag
    names = classes(element)
    if tag in _INLINE:
        return f"#{_INLINE[tag]}[{content}]"
    if tag == "a" and "href" in element.attrib:
        return f"#link({literal(element.attrib['href'])})[{content}]"
    if "verdict" in names:
        return f'#verdict("{min(names & {"alarm", "ok"}, default="unclear")}")[{content}]'
    if "together" in names and len(element.findall(".//tr")) <= _MOST_ROWS_TOGETHER and _is_short(element):
        return f"#block(breakable: false, width: 100%, above: 13pt)[{content}]"
    if "unfolded" in names:
        return f"#unfolded({str(_is_short(element)).lower()})[{content}]"
    if styles := sorted(names & {"caption", "lead", "subtitle"}):
        return functools.reduce(lambda inner, style: f"#{style}[{inner}]", styles, content)
    if tag in _PLAIN_BLOCKS:
        return f"#parbreak(){content}#parbreak()"
    return {"br": "#linebreak()", "hr": "#rule", "blockquote": f"#aside[{content}]"}.get(tag, content)


def _is_short(element: Element) -> bool:
    """Whether it surely fits on a page."""
    text = text_of(element)
    pictures = element.findall(".//img[@class='picture']")
    return len(text) < _LONGEST_WHOLE_TABLE and text.count("\n") < _TALLEST_WHOLE_ROW and not pictures


def _is_printout(element: Element) -> bool:
    """Whether it looks like what code gave: text, a table, a picture or a result's bold headline."""
    headline = element.tag == "p" and not element.text and element.find("strong") is not None
    table = element.find("table[@class='dataframe']") is not None
    return headline or table or element.tag == "img" or "stdout" in classes(element)


def _is_block(element: Element) -> bool:
    return element.tag in {*_BLOCKS, "li", "td", "th"} or bool(classes(element) & {"picture", "equation"})


def _text(text: str, fits: Fits) -> str:
    """Text in which the words that are too long for their line may break anywhere."""
    parts = []
    whole = ""
    for word in re.split("( )", text):
        if fits(word):
            whole += word
        else:
            parts += [f"#{literal(whole)}", f"#anywhere({literal(word)})"]
            whole = ""
    return "".join(parts) + (f"#{literal(whole)}" if whole else "")


def _mark_numbers(rows: list[list[Element]], n_headers: int) -> None:
    """Pandas does not say which columns are numeric; they are aligned to the right."""
    for column in zip(*rows, strict=True):
        if all(cell.tag == "td" and _NUMBER.fullmatch(text_of(cell)) for cell in column[n_headers:]):
            for cell in column:
                cell.set("class", "number")
