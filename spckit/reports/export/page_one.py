"""Which part of a report is its first page, which `page.typ` then fits to the paper."""

from xml.etree.ElementTree import Element

from spckit.reports.export.tree import classes, text_of

_MOST_OWN_TEXT = 800  # characters of a template's own; about eight lines


def take_page_one(root: Element) -> tuple[Element, Element] | None:
    """Remove the main chart and all that stands above it, and return these as the words and the chart.

    Nothing is taken if a template has parted the opening from the chart, or has put much of its own there.
    """
    chart = root.find("div[@class='main-chart']")
    if chart is None:
        return None
    above = root[: list(root).index(chart)]
    own = [element for element in above if not classes(element) & {"masthead", "opening"}]
    has_opening = any("opening" in classes(element) for element in above)
    is_only_text = not any(
        part.tag == "img" or "new-page" in classes(part) for element in own for part in element.iter()
    )
    is_brief = sum(len(text_of(element)) for element in own) <= _MOST_OWN_TEXT
    if not (has_opening and is_only_text and is_brief):
        return None
    words = Element("div")
    words.extend(above)
    words.text = root.text
    root.text = chart.tail
    del root[: len(above) + 1]
    return words, chart
