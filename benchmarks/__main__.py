"""Measure, and rewrite docs/validation.md or docs/performance.md.

    python -m benchmarks validation            every section
    python -m benchmarks performance pca       one section; the others are kept

A section is a module in the folder of that name: its docstring is the heading and the method, and its
`main` prints the tables.
"""

import argparse
import contextlib
import importlib
import io
import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
INTRODUCTIONS = {
    "validation": "What the charts promise, beside what they do. A figure after ± is a standard error.",
    "performance": "Times vary by a third or so from run to run on a shared machine; ratios vary less.",
}
PLACES = {
    "promises": -5,
    "real_data": -4,
    "every_chart": -3,
    "pca": -1,
    "case_studies": 1,
    "peers": -2,
}  # the other sections lie between, by name


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    processor = named[1] if named else platform.processor()
    return f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {libraries}"


def measure(page: str, name: str) -> str:
    module = importlib.import_module(f"benchmarks.{page}.{name}")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        module.main()
    return re.sub(r"\n{3,}", "\n\n", f"## {module.__doc__.strip()}\n\n{printed.getvalue().strip()}\n\n")


def rewrite(page: str, names: list[str], name: str, section: str) -> None:
    file = HERE.parent / "docs" / f"{page}.md"
    parts = re.split(r"<!-- (\w+) -->\n", file.read_text(encoding="utf-8") if file.exists() else "")
    sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | {name: section}
    head = f"# {page.capitalize()}\n\n{INTRODUCTIONS[page]}\n\n"
    head += f"Written by `python -m benchmarks {page}` on {machine()}.\n\n"
    body = "".join(f"<!-- {key} -->\n{sections[key].rstrip()}\n\n" for key in names if key in sections)
    file.write_text((head + body).rstrip() + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("page", choices=list(INTRODUCTIONS))
    parser.add_argument("sections", nargs="*")
    arguments = parser.parse_args()
    names = sorted(file.stem for file in (HERE / arguments.page).glob("[a-z]*.py"))
    names.sort(key=lambda name: PLACES.get(name, 0))
    # The promises come first on the page, but are read from the other sections.
    for name in sorted(arguments.sections or names, key=lambda name: name == "promises"):
        start = time.perf_counter()
        section = measure(arguments.page, name)
        rewrite(arguments.page, names, name, section)
        print(f"{section}({name}: {time.perf_counter() - start:.0f} s)\n", flush=True)


if __name__ == "__main__":
    main()
