"""The README and the manual: their code runs and prints what they show, and their links lead somewhere."""

import re

import pytest

import spckit as spc
from tests.manual.blocks import CHECKOUT, PAGES, blocks
from tests.manual.examples import run_examples

WITH_EXAMPLES = [page for page in PAGES if blocks(page, "python") or blocks(page, "sh")]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = list(run_examples(page))
    assert len(examples) == len(blocks(page, "python") + blocks(page, "sh"))
    for ran in examples:
        assert ran.is_as_shown, f"It prints:\n{ran.printed}\nRun python -m tests.manual.examples {page}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_citation_has_this_version():
    assert f"\nversion: {spc.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text(encoding="utf-8")
