"""A book of two tiny lessons."""

import re

import nbformat
import pypdf
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import spckit as spc
from spckit.course import editions, handouts
from tests.reports.reading import pages, text


def md(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


COURSE = {
    editions.INDEX: [
        md("# A tiny course\n\nFor the hurried."),
        md("[Later](12-late.ipynb), [Sooner](B1-soon.ipynb), [hunt](hunt.ipynb)", "screen"),
        md("### Part B. Shapes\n\n- [B1. Bends](B1-soon.ipynb)", "part"),
        md("## Which?\n\nSee lesson [B1](B1-soon.ipynb)."),
    ],
    "12-late.ipynb": [  # numbered, as in a folder of release 0.2
        md("# Weighing\n\nGo on to [curves](B1-soon.ipynb) or a [case](cases/a.ipynb); not `[x](y.ipynb)`."),
        code("import spckit as spc\nfrom IPython import display as see"),
        code("import warnings\nwarnings.warn('Mind ' + 'this')"),
        code("from tqdm import tqdm\nfor _ in tqdm(range(3), 'Train' + 'ing'):\n    pass"),
        md("Click a point.", "screen"),
        code("still = see.HTML('<p>A picture</p>')\nstill"),
        md("<details><summary>Answers</summary>\n\n1. It *grows*.\n\n</details>", "answer"),
        code("assert False", "claim"),
        md("## Exercises"),
        code('work = spc.course.Workbook("control-charts", name="Your Name")'),
        md("**1.** What is a third?"),
        code("# begin solution\nanswer = 1 / 3\n# end solution\nwork.check(1, answer)"),
        md("Because of chance.", "written"),
        code("work", "workbook", "screen"),
    ],
    "B1-soon.ipynb": [md("# Curves #1 <b>"), md("## Onward\n\nA second page.", "new-page")],
}


@pytest.fixture(scope="module", params=[False, True], ids=["student", "solutions"])
def made(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    for name, cells in COURSE.items():
        nbformat.write(new_notebook(cells=cells), folder / name)
    book = handouts.book(folder / editions.INDEX, solutions=request.param)
    for suffix in (".pdf", ".html"):
        (folder / f"book{suffix}").write_bytes(book.content(suffix))
    return folder / "book.pdf", folder / "book.html", request.param


def test_chapters_hold_only_what_makes_sense_on_paper(made):
    *files, solutions = made
    for file in files:
        seen = re.sub(r"\s", "", text(file))
        wanted = ["curves (lesson B1)", "case (cases/a.ipynb)", "[x](y.ipynb)", "See lesson B1.", "A picture"]
        wanted += ["It grows", "What is a third?", "Solution edition" if solutions else "Student edition"]
        unwanted = ["Click", "Not answered", "Not yet", "work.check", "Workbook", "see.HTML", "assert"]
        unwanted += ["details", "write your answer", "answer = ...", "show_answer", "Sooner", "right"]
        wanted, unwanted = [*wanted, "UserWarning: Mind this"], [*unwanted, ".py:", "Training"]
        solved = ["answer = 1 / 3", "Answer: 0.33333", "Model answer Because of chance."]
        (wanted if solutions else unwanted).extend(solved)
        assert [words for words in wanted + unwanted if words.replace(" ", "") in seen] == wanted
    assert '<div class="unfolded"><p class="lead"><strong>Answers' in files[1].read_text(encoding="utf-8")


def test_contents_bookmarks_and_running_titles_lead_to_the_chapters(made):
    pdf, html, _ = made
    titles = ["About this book", "Lesson 12. Weighing", "Part B. Shapes", "Lesson B1. Curves #1 <b>"]
    reader, seen = pypdf.PdfReader(pdf), pages(pdf)
    marks = [mark for mark in reader.outline if not isinstance(mark, list)]
    assert [(mark.title, reader.get_destination_page_number(mark) + 1) for mark in marks] == list(
        zip(titles, (3, 4, 5, 6), strict=True)
    )
    assert seen[0].startswith("A tiny course For the hurried.")
    for number, title in enumerate(titles, start=3):
        assert re.search(rf"{re.escape(title)}[ .]*{number}", seen[1]) and seen[number - 1].count(title) == 1
    assert titles[3] in seen[6] and "A second page" in seen[6] and "B1. Bends" in seen[4]
    page = html.read_text(encoding="utf-8")
    links = re.findall(r'<a href="#(.*?)">(.*?)</a>', page)
    assert len(links) == 4 and links == re.findall(r'id="(.*?)">(.*?)</h1>', page)


def test_the_book_has_every_lesson_once_in_the_order_of_the_files():
    assert handouts.reading_order(editions.sources()[editions.INDEX]) == editions.lessons()


def test_a_notebook_of_ones_own_keeps_its_title_and_code(tmp_path):
    cells = [
        md("# Mine"),
        code("from unittest.mock import Mock\nwork = Mock()\nwork.check(1, 2)\nprint(6 * 7)"),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "03-mine.ipynb")
    handouts.write_handout(str(tmp_path / "03-mine.ipynb"), [tmp_path / "h.html"], solutions=False)
    seen = text(tmp_path / "h.html").replace(" ", "")
    assert "Mine" in seen and "Lesson" not in seen and seen.endswith("work.check(1,2)print(6*7)42")


def test_a_file_that_is_no_notebook_is_named(tmp_path):
    (tmp_path / "a.ipynb").write_text("words")
    with pytest.raises(spc.DataError, match=r"a\.ipynb is not a Jupyter notebook"):
        handouts.write_handout(str(tmp_path / "a.ipynb"), [], solutions=False)
