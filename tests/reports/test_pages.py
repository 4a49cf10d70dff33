"""Page one under strain, and the settings that dress a report."""

import base64
import io
import re

import numpy as np
import pandas as pd
import pypdf
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

import spckit as spc
from spckit.base.look import Look, shared_look
from spckit.reports import Sections
from spckit.reports.export import render
from spckit.reports.export.look import PageStyle
from spckit.reports.parts.masthead import masthead
from tests.reports.reading import assert_well_laid_out, marks, pages

ORGANISATION = '<b>Söhne</b> & #panic("x") $a$'
SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 3"><rect width="9" height="3" fill="red"/></svg>'
)


def notebook(*pieces):
    outputs = [new_output("display_data", {"text/html": str(piece)}) for piece in pieces]
    return new_notebook(cells=[new_code_cell(outputs=[output]) for output in outputs])


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A study with long names, a long title and four cautions: a code, a blank, a frozen sensor and a check."""
    folder = tmp_path_factory.mktemp("crowded")
    names = [f"the temperature at bearing {n} of the second mill in the north hall" for n in range(4)]
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 4)), columns=names)
    table.iloc[240:, 0] += 8
    table.iloc[270:, 1] = 1.23456
    table.iloc[210:220, 2] = np.nan
    table.iloc[30, 3] = -9999
    table.assign(line="Kiln7").to_csv(folder / "data.csv", index=False)
    Image.new("CMYK", (3000, 300)).save(folder / "logo.jpg")
    (folder / "study.toml").write_text('data = "data.csv"\nlogo = "logo.jpg"\npaper = "letter"\n')
    return spc.Study.from_file(
        folder / "study.toml",
        method="shewhart",
        phase1_count=200,
        group="line=Kiln7",
        title="A title that goes on " * 15,
        organisation=ORGANISATION,
        accent="yellow",
    )


@pytest.mark.slow
def test_page_one_holds_whatever_the_study_and_the_rest_stands_behind(crowded, tmp_path):
    outcome = crowded.run()
    sections = Sections(outcome)
    report = notebook(sections.verdict(), sections.chart(), sections.method())
    report.cells.insert(0, new_markdown_cell("For the night shift"))
    file = tmp_path / "report.pdf"
    file.write_bytes(render(report, ".pdf", title="Mill"))

    assert_well_laid_out(file)
    first, *others = pages(file)
    behind = " ".join(others)
    assert first.startswith(f"{ORGANISATION} For the night shift") and "line Kiln7" in first
    assert "Check the data" in first and "is blank." in first and "2 more cautions" in first
    assert "is frozen" not in first and "With care" not in first
    assert "is frozen: it reads 1.23," in behind and "With care" in behind
    assert all(finding.text in f"{first} {behind}" for finding in outcome.result.verdict.particulars)
    assert all(f"{ORGANISATION} · Mill" in page for page in others)
    sheets = pypdf.PdfReader(file).pages
    assert {(page.mediabox.width, page.mediabox.height) for page in sheets} == {(8.5 * 72, 11 * 72)}
    assert [mark.kind for mark in marks(sheets[0])].count("picture") == 2

    page = render(report, ".html", title="Mill").decode()
    assert "<b>" not in page and "size: letter" in page and "--accent: #ffff00" in page
    assert not re.search(r"\.verdict.*var\(--(accent|ink)\)", page)
    logo = re.search(r'<main>\s*<header.*?base64,(.*?)"', page)[1]
    assert Image.open(io.BytesIO(base64.b64decode(logo))).size == (1200, 120)


def test_a_saved_chart_finds_its_logo_from_another_folder(crowded, tmp_path, monkeypatch):
    monkeypatch.chdir(crowded.files()[0].parent)
    study = spc.Study.from_file("study.toml", method="shewhart", missing="-9999", group="line=Kiln7")
    study.fit().save(tmp_path / "chart.spc")
    monkeypatch.chdir(tmp_path)
    assert "<img" in masthead(spc.Study(data="later.csv", saved_chart="chart.spc").look)


def test_a_template_without_our_sections_is_dressed_too(tmp_path):
    (tmp_path / "logo.svg").write_text(SVG, encoding="utf-16")
    head = masthead(Look(logo="logo.svg", organisation="Acme"), tmp_path)
    pdf = render(notebook("<p>Mine</p>"), ".pdf", title="", masthead=head)
    [page] = pypdf.PdfReader(io.BytesIO(pdf)).pages
    assert page.extract_text().split()[:2] == ["Acme", "Mine"]
    assert round(page.mediabox.width / 72 * 25.4) == 210
    assert render(notebook(head, head), ".html", title="", masthead=head).count(b"image/svg+xml") == 1


@pytest.mark.parametrize(("n_plates", "by_page"), [(3, [3]), (4, [2, 2])])
def test_plates_shrink_only_to_save_a_half_empty_page(n_plates, by_page):
    picture = io.BytesIO()
    Image.new("L", (1000, 500)).save(picture, "PNG")  # 89 mm high, so that two fit on a page
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    pdf = render(notebook(*[f'<div class="plate"><img src="{source}"></div>'] * n_plates), ".pdf", title="")
    kinds = [[mark.kind for mark in marks(page)] for page in pypdf.PdfReader(io.BytesIO(pdf)).pages]
    assert [page.count("picture") for page in kinds] == by_page


def test_an_accent_is_darkened_only_if_text_needs_it():
    # The lightest grey with a contrast of 4.5 on white is #767676.
    assert PageStyle(accent="767676").ink == "767676"
    assert "707070" <= PageStyle(accent="777777").ink <= "767676"
    assert "707070" <= PageStyle(accent="ffffff").ink <= "767676"


def test_an_index_has_only_what_its_reports_share():
    looks = [Look(organisation=name, paper="Letter") for name in ("Acme", "Bolt")]
    assert shared_look(looks) == Look(paper="Letter")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"accent": "blurple"}, "accent must be a solid colour"),
        ({"accent": "red; } body { display: none"}, "accent must be a solid colour"),
        ({"accent": "#00000000"}, "accent must be a solid colour"),
        ({"paper": "A3"}, "paper.*A3"),
        ({"logo": "none.png"}, "no file .*none.png for the logo"),
        ({"logo": "page.svg"}, "page.svg is not a PNG, JPEG or SVG"),
        ({"logo": "cut.png"}, "cut.png is not a PNG, JPEG or SVG"),
    ],
)
def test_a_bad_look_is_refused_before_a_kernel_starts(tmp_path, monkeypatch, settings, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spckit.reports.rendering.run_notebook", lambda *_, **__: pytest.fail("it started"))
    (tmp_path / "page.svg").write_text("<html></html>")
    Image.linear_gradient("L").save("cut.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "cut.png").read_bytes()[:100])
    with pytest.raises(spc.DataError, match=message):
        spc.report("i94_traffic_hourly", **settings)
