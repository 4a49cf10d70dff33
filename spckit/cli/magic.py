"""The `%spckit` magic, which `%load_ext spckit` registers."""

import contextlib
import io
import os
import re
import shlex
from html import escape
from pathlib import Path
from urllib.parse import quote

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand
from IPython.display import display

from spckit.base.errors import DataError
from spckit.cli import app
from spckit.cli.console import INTERRUPTED

_WROTE = re.compile(r"(Wrote (?:[\d,]+ reports? and )?)(.+)")


@no_var_expand
def spckit(line: str) -> None:
    """Run a spckit command, as in `%spckit report data.csv -o report.pdf`. See `%spckit report --help`."""
    printed = io.StringIO()
    try:
        arguments = split(line) or ["--help"]
        with contextlib.redirect_stdout(printed):
            if app(arguments, prog_name="%spckit", standalone_mode=False) == INTERRUPTED:
                raise DataError("The command did not finish.")  # so that Run All stops
    except DataError as error:
        raise UsageError(str(error)) from None
    except Exception as error:
        # The parser's errors are click's or typer's own, depending on typer's version.
        if not hasattr(error, "format_message"):
            raise
        raise UsageError(error.format_message()) from None
    finally:
        for text in printed.getvalue().splitlines():
            _show(text)


def split(line: str) -> list[str]:
    """The arguments of a line. Quotes group words, and a backslash is an ordinary character."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split = True
    words.escape = ""
    words.commenters = ""
    try:
        return list(words)
    except ValueError:
        raise DataError(f"A quotation mark is not closed in: {line}") from None


def _show(text: str) -> None:
    """Print a line of the command's output, with a link if it names a file that was written."""
    wrote = _WROTE.fullmatch(text)
    if wrote and Path(wrote[2]).is_file():
        with contextlib.suppress(ValueError):  # on another drive, where no link leads
            address = quote(Path(os.path.relpath(wrote[2])).as_posix())
            html = f'{wrote[1]}<a href="{address}">{escape(wrote[2])}</a>'
            display({"text/plain": text, "text/html": html}, raw=True)
            return
    print(text)
