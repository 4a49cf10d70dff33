"""Gather the site's sources in build/manual: the manual, the README as its first page, and the API reference."""

import re
import shutil
from pathlib import Path

from docs.site.reference import entries

ROOT = Path(__file__).parents[2]
SOURCES = ROOT / "build" / "manual"
_LINK_TO_PROJECT_FILE = re.compile(r"\]\(\.\./([^)#]+)\)")


def readme_as_page() -> str:
    """The README, with its links as they would be in docs/."""
    text = re.sub(r"\]\((?!https?:|#)", "](../", (ROOT / "README.md").read_text(encoding="utf-8"))
    return text.replace("](../docs/", "](").replace('src="docs/', 'src="')


def copy_linked_file(link: re.Match[str]) -> str:
    """Copy a file from outside docs/, such as a notebook, and give the link to the copy."""
    name = link[1]
    copy = SOURCES / "files" / name
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(ROOT / name, copy)
    return f"](files/{name})"


def main() -> None:
    shutil.rmtree(SOURCES, ignore_errors=True)
    shutil.copytree(ROOT / "docs" / "pictures", SOURCES / "pictures")
    pages = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")}
    pages["index.md"] = readme_as_page()
    pages["api.md"] = pages["api.md"].replace("<!-- reference -->", "\n\n".join(entries()))
    for name, text in pages.items():
        (SOURCES / name).write_text(_LINK_TO_PROJECT_FILE.sub(copy_linked_file, text), encoding="utf-8")


if __name__ == "__main__":
    main()
