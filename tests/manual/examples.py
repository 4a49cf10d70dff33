"""Run a page's examples in order. `python -m tests.manual.examples [PAGE...]` writes their output and pictures.

An `output` block straight after an example is what it prints, where "..." stands for any text. A picture straight
after that shows the figure on the example's last line, or page one of the PDF that its last command wrote.
A `toml` or `csv` block whose first line is `# name.toml` is saved under that name, without the line.
"""

import ast
import contextlib
import doctest
import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import nbformat
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import spckit as spc
from tests.manual.blocks import CHECKOUT, PAGES, blocks
from tests.warm.starting import warm

EXAMPLE = re.compile(
    r"^```(?P<language>python|sh|toml|csv)\n(?P<code>.*?)^```\n"
    r"(?:\n```output\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>pictures/[\w-]+\.png)\)$)?",
    re.MULTILINE | re.DOTALL,
)
DOTS_PER_INCH = 120


class Ran(NamedTuple):
    example: re.Match
    printed: str
    drawn: Figure | Path | None

    @property
    def is_as_shown(self):
        shown = self.example["output"]
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        return shown is None or doctest.OutputChecker().check_output(shown, self.printed, flags)


def write_readers_files():
    """The files that the manual's commands suppose its reader to have."""
    time = pd.date_range("2024-01-01", "2024-04-10", freq="h", inclusive="left")
    flow = spc.simulate.deformed_curves(len(time) // 24, n_points=24).data.values.ravel()
    table = pd.DataFrame({"time": time, "flow": flow})
    table.to_csv("plant.csv", index=False)
    pd.concat([table.assign(line=line) for line in "ab"]).to_csv("lines.csv", index=False)
    Path("study.toml").write_text('data = "plant.csv"\nphase1_end = "2024-03"\ndetails = 1\n')
    specs, sets = blocks(CHECKOUT / "docs" / "fleets.md", "csv")
    Path("specs.csv").write_text(specs)
    Path("sets.csv").write_text(sets)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Analysis")])
    nbformat.write(notebook, "analysis.ipynb")


def run_python(code, names):
    """What the code prints, and the figure on its last line, if there is one."""
    program = ast.parse(code)
    last = program.body.pop().value if isinstance(program.body[-1], ast.Expr) else ast.Constant(None)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(program, "example", "exec"), names)
        value = eval(compile(ast.fix_missing_locations(ast.Expression(last)), "example", "eval"), names)
    return printed.getvalue(), value if isinstance(value, Figure) else None


def run_commands(code):
    """What the commands print, and the last PDF that they name."""
    printed = ""
    for line in code.replace("\\\n", "").splitlines():
        command = shlex.split(line, comments=True)
        if command[0] == "make":
            assert f"\n{command[1]}:" in (CHECKOUT / "Makefile").read_text(encoding="utf-8")
            continue
        module = command[1:] if command[0] == "jupyter" else command
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        done = subprocess.run(warm([sys.executable, "-m", *module]), check=False, **streams)
        assert done.returncode in (0, 3), (line, done.stdout)
        if "-o" in command:
            assert list(Path().glob(re.sub("{.*?}", "*", command[command.index("-o") + 1]))), line
        printed += done.stdout
    pdfs = re.findall(r"[\w/-]+\.pdf", code)
    return printed, Path(pdfs[-1]) if pdfs else None


def run_examples(page):
    """Run the page's examples in the current folder, one for each step of the iteration."""
    if blocks(page, "sh"):
        write_readers_files()
    names = {"__name__": "__main__"}
    for example in EXAMPLE.finditer(page.read_text(encoding="utf-8")):
        if example["language"] == "python":
            yield Ran(example, *run_python(example["code"], names))
        elif example["language"] == "sh":
            yield Ran(example, *run_commands(example["code"]))
        elif named := re.match(r"# ([\w-]+\.(?:toml|csv))\n", example["code"]):
            Path(named[1]).write_text(example["code"][named.end() :], encoding="utf-8")


def save_picture(drawn, file):
    if isinstance(drawn, Figure):
        drawn.savefig(file, dpi=DOTS_PER_INCH)
    else:
        command = ["pdftoppm", "-png", "-singlefile", "-r", str(DOTS_PER_INCH), drawn, file.with_suffix("")]
        subprocess.run(command, check=True)
    Image.open(file).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(file, optimize=True)


def refresh(page):
    text = page.read_text(encoding="utf-8")
    outdated = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for ran in run_examples(page):
            if ran.example["picture"] and ran.drawn:
                save_picture(ran.drawn, page.parent / ran.example["picture"])
            if not ran.is_as_shown:
                outdated.append(ran)
    for ran in reversed(outdated):
        start, end = ran.example.span("output")
        text = text[:start] + re.sub(r" +$", "", ran.printed, flags=re.MULTILINE) + text[end:]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(page)
