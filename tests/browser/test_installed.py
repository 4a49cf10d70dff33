"""The wheel as a student meets it: in an environment of its own, through JupyterLab."""

import io
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from uuid import uuid4

import nbformat
import pypdf
import pytest
from playwright.sync_api import expect

CHECKOUT = Path(__file__).parents[2]
LESSONS = sorted(file.name for file in (CHECKOUT / "notebooks").glob("[0A-Z][0-9]-*.ipynb"))
CURRENT = "window.jupyterapp.shell.currentWidget?.context?.path"
RUNNING = "[...window.jupyterapp.serviceManager.sessions.running()]"
UNRUN_CELLS = """() => window.jupyterapp.shell.currentWidget.model.toJSON().cells
    .filter((cell) => cell.cell_type === "code" && cell.source.length && !cell.execution_count).length"""
EXPLORE_CELLS = """() => window.jupyterapp.shell.currentWidget.model.toJSON().cells
    .filter((cell) => /\\bexplore\\(/.test([cell.source].flat().join(""))).length"""
# What JupyterLab does now and then, when the run comes while the kernel connects.
DROP_FIRST_RUN = """() => {
    const commands = window.jupyterapp.commands;
    const execute = commands.execute.bind(commands);
    commands.execute = async (id, args) => {
        if (id !== "notebook:run-all-cells" || window.runWasDropped) return execute(id, args);
        window.runWasDropped = true;
    };
}"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def python(chromium_path, tmp_path_factory):
    """The interpreter of a new environment, which has the wheel and borrows the dependencies from ours."""
    home = tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", home, CHECKOUT, cwd=home)
    venv.create(home / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": home / "env", "platbase": home / "env"})
    python = str(Path(paths["scripts"], "python.exe" if os.name == "nt" else "python"))
    [wheel] = home.glob("*.whl")
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel, cwd=home
    )
    # Python does not read the .pth files of a folder added this way, so the editable spckit stays out.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
    for part in ("share/jupyter/lab", "share/jupyter/labextensions", "etc/jupyter"):
        ours = shutil.ignore_patterns("spckit*")  # these must come from the wheel
        shutil.copytree(Path(sys.prefix, part), home / "env" / part, ignore=ours, dirs_exist_ok=True)
    return python


@pytest.fixture(scope="module")
def lab(start_lab, python):
    return start_lab(python)


@pytest.fixture(scope="module")
def course(python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    run(python, "-m", "spckit", "lab", ".", "--no-launch", cwd=folder)
    return folder


def test_a_report_needs_nothing_from_the_checkout(python, tmp_path):
    [study] = Path(python).parents[1].rglob("spckit/_assets/reports/studies/traffic.toml")
    run(python, "-m", "spckit", "report", "--study", study, "-o", "a.pdf", "-o", "a.html", cwd=tmp_path)
    assert "Needs attention" in pypdf.PdfReader(tmp_path / "a.pdf").pages[0].extract_text()
    assert "spckitChart" in (tmp_path / "a.html").read_text(encoding="utf-8")


def click_tile(context, lab, title):
    """The page, and where the server's log stood: what came before is from other tests."""
    page = context.new_page()
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{lab.url}/lab/workspaces/{uuid4().hex}?token={lab.token}")
    tile = page.locator(".jp-LauncherCard", has_text=title)
    expect(tile).to_be_in_viewport(ratio=0.9)
    expect(tile.locator("svg path").first).to_be_attached()  # the placeholder is a letter
    since = lab.log.stat().st_size
    tile.click()
    return page, since


def assert_tile_left_nothing(page, lab, since):
    """Its panel is closed, only the notebook has a kernel, and no kernel was restarted, which can lose code."""
    expect(page.locator(".jp-App-Launcher-gridhost")).to_have_count(0)
    page.wait_for_function(f"{RUNNING}.every((session) => session.path.startsWith('spckit-'))")
    log = lab.log.read_bytes()[since:].decode(errors="replace")
    assert "Kernel started" in log and "Kernel restarted" not in log and "Uncaught exception" not in log


def test_a_tile_opens_the_index_and_a_link_opens_a_lesson(context, lab, course):
    mine = lab.root / "spckit-lessons" / LESSONS[1]
    mine.parent.mkdir()
    mine.write_bytes((course / mine.name).read_bytes().replace(b'"# ', b'"# My notes on ', 1))
    page, since = click_tile(context, lab, "Lessons")
    page.wait_for_function(f"{CURRENT} === 'spckit-lessons/{LESSONS[0]}'")
    assert_tile_left_nothing(page, lab, since)
    page.locator(f".jp-Notebook a[href*='{mine.name}']").first.click()
    expect(page.get_by_role("heading", name="My notes on")).to_be_visible()
    assert (mine.parent / LESSONS[-1]).read_bytes() == (course / LESSONS[-1]).read_bytes()


def test_a_tile_opens_the_studio_running_although_the_first_run_is_lost(context, lab):
    page, since = click_tile(context, lab, "Studio")
    page.evaluate(DROP_FIRST_RUN)
    expect(page.locator(".spckit-studio")).to_be_visible()
    assert page.evaluate("window.runWasDropped")
    assert_tile_left_nothing(page, lab, since)


def test_a_tile_that_cannot_copy_says_why(context, lab):
    shutil.rmtree(lab.root / "spckit-lessons", ignore_errors=True)
    (lab.root / "spckit-lessons").write_text("a file in the folder's place")
    page, _ = click_tile(context, lab, "Lessons")
    expect(page.locator(".jp-App-Launcher-gridhost")).to_contain_text("Cannot write spckit-lessons")
    assert "Traceback" not in page.locator(".jp-App-Launcher-gridhost").inner_text()
    (lab.root / "spckit-lessons").unlink()


def test_the_kernel_has_the_wheel_and_the_menu_has_its_exporters(open_notebook, python):
    page = open_notebook(["import spckit\nprint(spckit.__file__)"])
    expect(page.locator(".jp-OutputArea-output")).to_contain_text(str(Path(python).parents[1]))
    files = {}
    for format in ("html", "pdf"):
        page.get_by_role("menuitem", name="File", exact=True).click()
        page.locator(".lm-Menu-itemLabel", has_text="Save and Export Notebook").click()
        with page.expect_download() as download:
            page.locator(".lm-Menu-itemLabel", has_text=f"{format.upper()} (spckit)").click()
        files[format] = download.value.path().read_bytes()
    assert b"__file__" in files["html"] and b"<script" not in files["html"]
    assert "__file__" in pypdf.PdfReader(io.BytesIO(files["pdf"])).pages[0].extract_text()


def test_the_exporters_also_answer_to_their_own_names_but_not_to_strangers(context, lab):
    nbformat.write(nbformat.v4.new_notebook(), lab.root / "plain.ipynb")
    for name in ("spckit-html", "HTML%20(spckit)"):
        url = f"{lab.url}/nbconvert/{name}/plain.ipynb"
        assert context.request.get(url, max_redirects=0).status in (302, 403)
        assert "<main>" in context.request.get(url, headers={"Authorization": f"token {lab.token}"}).text()
        context.clear_cookies()


# All of them take a quarter of an hour, and nbval has run their code.
@pytest.mark.parametrize(
    "lesson", LESSONS[1:] if os.environ.get("SPCKIT_EVERY_LESSON") else ["B2-functional-pca.ipynb"]
)
def test_a_lesson_runs_and_its_explorers_answer(open_notebook, course, lesson):
    page = open_notebook(course / lesson)
    assert page.evaluate(UNRUN_CELLS) == 0
    explorers = page.locator(".spckit-explorer:not(.spckit-studio *)")
    if expected := page.evaluate(EXPLORE_CELLS):
        expect(explorers.nth(expected - 1)).to_be_attached()
    for explorer in explorers.all():
        picture, handle = (
            explorer.locator(".spckit-picture .js-plotly-plot").first,
            explorer.locator(".noUi-handle").first,
        )
        expect(picture).to_contain_text("limit")
        before = picture.text_content()
        at_the_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("ArrowLeft" if at_the_end else "ArrowRight")
        expect(picture).not_to_have_text(before)
        expect(explorer.locator(".spckit-error")).to_have_count(0)
