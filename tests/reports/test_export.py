import base64
import io
import re
import subprocess
import sys
from html import escape, unescape

import nbformat
import pandas as pd
import pytest
import typst
from fontTools.ttLib import TTFont
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image
from pypdf import PdfReader

from spckit.base.errors import DataError
from spckit.reports.export import fonts, render
from spckit.reports.export.exporters import HtmlExporter

both_formats = pytest.mark.parametrize("suffix", [".html", ".pdf"])
TEXT_WIDTH = 504.6  # points


def shown(data, metadata=None):
    data = {"text/html": data} if isinstance(data, str) else data
    return new_code_cell(outputs=[new_output("display_data", data, metadata=metadata or {})])


def png(width, height):
    file = io.BytesIO()
    Image.new("RGB", (width, height)).save(file, "png", dpi=(100, 100))
    return base64.b64encode(file.getvalue()).decode()


def table(header, rows):
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join("<tr>" + "".join(f"<td>{value}</td>" for value in row) + "</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def html(*cells, title="Report", code=False):
    return render(new_notebook(cells=list(cells)), ".html", title=title, code=code).decode()


def pdf(*cells, title="Report", code=False):
    return PdfReader(io.BytesIO(render(new_notebook(cells=list(cells)), ".pdf", title=title, code=code)))


def pages(*cells, **options):
    return [page.extract_text() for page in pdf(*cells, **options).pages]


def visible_text(suffix, *cells, **options):
    if suffix == ".pdf":
        return "\n".join(pages(*cells, **options))
    return unescape(re.sub(r"<style>.*</style>|<[^>]*>", "", html(*cells, **options), flags=re.DOTALL))


def picture_sizes(page):
    sizes = []

    def note(operator, operands, matrix, text_matrix):
        if operator == b"Do":
            sizes.append((abs(matrix[0]), abs(matrix[3])))

    page.extract_text(visitor_operand_before=note)
    return sizes


@both_formats
@pytest.mark.parametrize(
    "text", ["<script>alert(1)</script>", '#panic("x")', "$a_b$", "Πατησίων µg/m³", 'a\\"] // *b* -- @c']
)
def test_text_prints_literally(suffix, text):
    safe = escape(text)
    cell = shown(f"<h1>{safe}</h1><p><code>{safe}</code></p>{table([safe], [[safe]])}")
    assert visible_text(suffix, cell, title=text).count(text) == 5


@both_formats
def test_every_part_of_a_report_is_shown(suffix):
    cell = shown(
        '<p class="subtitle">w0</p><div class="verdict alarm"><p><strong>w1</strong></p><p>w2</p></div>'
        '<div class="figures"><div class="figure"><strong>w3</strong><span>w4</span></div></div>'
        '<p class="caption">w5</p><ol><li>w6<ul><li><em>w7</em></li></ul></li></ol>'
        '<table class="facts"><tr><th>w8</th><td class="warning">w9</td></tr></table><table></table>'
    )
    assert re.findall(r"w(\d)", visible_text(suffix, cell)) == list("0123456789")


@both_formats
@pytest.mark.parametrize("code", [False, True])
def test_code_stderr_and_parameters_appear_only_on_request(suffix, code):
    outputs = [new_output("stream", name=name, text=f"to_{name}") for name in ("stdout", "stderr")]
    tagged = [
        new_code_cell(f"given{n}", metadata={"tags": [tag]}, outputs=[new_output("stream", text=f"echo{n}")])
        for n, tag in enumerate(["parameters", "injected-parameters"])
    ]
    text = visible_text(suffix, *tagged, new_code_cell("compute()", outputs=outputs), code=code)
    assert "to_stdout" in text
    assert {word in text for word in ["compute()", "to_stderr", "given0", "given1", "echo0", "echo1"]} == {
        code
    }


@both_formats
def test_terminal_output_is_shown_as_a_terminal_leaves_it(suffix):
    outputs = [new_output("stream", text=text) for text in ("\r10%", "\r\x1b[32m99%\x1b[0m", " done\n")]
    text = visible_text(suffix, new_code_cell(outputs=outputs))
    assert "99% done" in text
    assert "10%" not in text


def test_html_runs_and_loads_nothing():
    page = html(
        shown('<script>go()</script><img src="remote.png" onerror="go()"><a href="javascript:go()">a</a>'),
        shown('<link href="remote.css"><p style="background:url(remote.png)">b</p>'),
        new_markdown_cell("<b>raw</b> ![c](remote.png)"),
    )
    assert "go()" not in page
    assert "remote" not in page
    assert "&lt;b&gt;raw" in page
    assert "default-src 'none'" in page


def test_a_picture_keeps_its_alt_text_and_stands_in_for_a_widget():
    alt = 'Chart of "<table>"'
    data = {"application/vnd.jupyter.widget-view+json": {}, "text/html": "Loading", "image/png": png(9, 9)}
    cell = shown(data, {"image/png": {"alt": alt}})
    page = html(cell)
    assert unescape(re.search(r'src="data:image/png[^"]*" alt="([^"]*)"', page)[1]) == alt
    assert "Loading" not in page
    assert len(pdf(cell).pages[0].images) == 1


def test_markdown_inlines_attachments_and_pictures_beside_the_notebook(tmp_path):
    (tmp_path / "lesson").mkdir()
    for name in ("lesson/near.png", "far.png"):
        (tmp_path / name).write_bytes(base64.b64decode(png(9, 9)))
    cell = new_markdown_cell("![a](attachment:a.png) ![b](near.png) ![c](../far.png)")
    cell.attachments = {"a.png": {"image/png": png(9, 9)}}
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "lesson" / "one.ipynb")
    page, _ = HtmlExporter().from_filename(str(tmp_path / "lesson" / "one.ipynb"))
    assert page.count("data:image/png") == 2
    assert "<title>one</title>" in page


def test_formulas_are_drawn():
    cell = new_markdown_cell("So $T^2$ is\n\n$$\\frac{a}{b}$$\n\nand `$code$` stays.")
    assert html(cell).count("data:image/svg+xml") == 2
    (text,) = pages(cell)
    assert "frac" not in text
    assert "$code$" in text


def test_a_faulty_formula_is_shown_as_written():
    with pytest.warns(UserWarning, match="Cannot typeset"):
        assert "<code>x^</code>" in html(new_markdown_cell("$x^$"))


def test_pages_are_a4_with_title_and_numbers():
    cells = [new_markdown_cell(word, metadata={"tags": ["new-page"]}) for word in ("first", "second")]
    document = pdf(*cells, title="Line 3")
    assert document.metadata.title == "Line 3"
    assert [round(side) for side in document.pages[0].mediabox[2:]] == [595, 842]
    assert " ".join(document.pages[1].extract_text().split()) == "second Line 3 Page 2 of 2"


def test_a_long_table_repeats_its_header_and_keeps_rows_whole():
    texts = pages(shown(table(["Header"], [[f"start {'word ' * 70} end"]] * 40)))
    assert len(texts) > 1
    assert all("Header" in text and text.count("start") == text.count("end") for text in texts)
    assert sum(text.count("start") for text in texts) == 40


def test_a_row_taller_than_a_page_breaks():
    texts = pages(shown(table(["a", "b"], [["short", "word " * 2000]])))
    assert len(texts) > 1
    assert sum(text.count("word") for text in texts) == 2000


@pytest.mark.parametrize("layout", ["<p>{}</p>", "<h1>{}</h1>", "<pre>{}</pre>", table(["{}"], [["a"]])])
def test_a_very_long_word_wraps(layout):
    (text,) = pages(shown(layout.format("7" * 400)))
    assert text.count("7") == 400
    assert max(line.count("7") for line in text.splitlines()) < 140


def test_a_very_wide_table_keeps_every_number_whole():
    frame = pd.DataFrame([range(100_000, 100_040)], index=["label"])
    (text,) = pages(shown(frame.to_html()))
    assert re.findall(r"\d{6}", text) == [str(number) for number in frame.iloc[0]]
    assert text.count("label") > 1


def test_a_heading_stays_with_its_picture():
    filler = shown("<p>line</p>" * 35 + "<h2>Heading</h2>")
    first, second = pdf(filler, shown({"image/png": png(720, 360)})).pages
    assert "Heading" not in first.extract_text()
    assert "Heading" in second.extract_text()
    assert picture_sizes(second) == [pytest.approx((TEXT_WIDTH, TEXT_WIDTH / 2), abs=1)]


def test_a_tall_picture_fits_the_page():
    ((width, height),) = picture_sizes(pdf(shown({"image/png": png(720, 2880)})).pages[0])
    assert height < 700
    assert height == pytest.approx(4 * width, abs=1)


def test_a_system_font_supplies_missing_glyphs_and_the_rest_are_warned_of(tmp_path, monkeypatch):
    with TTFont(fonts.bundled_folder() / "DejaVuSansMono.ttf") as font:
        for mapping in font["cmap"].tables:
            if mapping.isUnicode():
                mapping.cmap[ord("工")] = "I"
        for record in font["name"].names:
            record.string = "Factory"
        font.save(tmp_path / "factory.ttf")
    load = typst.Fonts
    monkeypatch.setattr(
        typst,
        "Fonts",
        lambda system, embedded, paths: load(False, embedded, paths + [str(tmp_path)] * system),
    )
    with pytest.warns(UserWarning, match="No installed font has 厂,"):
        (page,) = pdf(shown("<p>工厂</p>")).pages
    assert any("Factory" in font["/BaseFont"] for font in page["/Resources"]["/Font"].values())


def test_a_damaged_picture_is_one_message():
    with pytest.raises(DataError, match="Cannot make the PDF"):
        pdf(shown({"image/png": "AAAA"}))


def test_an_unknown_format_is_refused():
    with pytest.raises(DataError, match=r"no report format '\.docx'"):
        render(new_notebook(), ".docx", title="Report")


def test_heavy_libraries_load_only_when_needed():
    script = """
import sys
from spckit.reports import export, runner
print(*{"papermill", "nbconvert", "typst"} & set(sys.modules), end="|")
export.warm_up(".pdf")
print(*{"typst", "ziamath"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "|typst"
