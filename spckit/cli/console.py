"""The process's standard streams, and how a command ends when the system stops it."""

import contextlib
import errno
import io
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from spckit.base.errors import DataError
from spckit.io.database_url import is_url, without_secrets
from spckit.io.files import NO_ROOM

INTERRUPTED = 130  # the shells' exit code for Ctrl-C


class Commands(TyperGroup):
    """Ctrl-C and a refusal by the system are one message in every command, and in the magic too."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # A URL in the wrong place is repeated in the message that says so.
        return super().parse_args(ctx, [without_secrets(word) if is_url(word) else word for word in args])

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            typer.echo("Interrupted.", err=True)
            raise typer.Exit(INTERRUPTED) from None
        except OSError as error:
            if error.errno == errno.EPIPE:  # as under `| head`, which typer ends quietly
                raise
            place = f": {error.filename}" if error.filename else ""
            remedy = (
                " Free some space for the output and in the temporary folder."
                if error.errno in NO_ROOM
                else ""
            )
            raise DataError(f"{error.strerror or error}{place}.{remedy}") from error


def prepare_streams() -> None:
    """Pipes and files get UTF-8, whatever the code page. A terminal gets an escape for a letter that it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def print_utf8(text: str) -> None:
    """In UTF-8, whatever the console's code page, since the output is usually a file."""
    if not hasattr(sys.stdout, "buffer"):  # a notebook takes text
        print(text, end="")
        return
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()


def drop_unwritable_output() -> None:
    """Python would try again as it exits, and print a second error."""
    try:
        print(end="", flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            sys.stdout.close()
