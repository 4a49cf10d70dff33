"""The `spckit` command."""

import atexit
import gc
import logging
import sys
import warnings

from spckit.base.errors import DataError
from spckit.cli import backtest, course, demo, inspect, monitoring, notes, report, template  # noqa: F401  (each registers its commands)
from spckit.cli.app import app
from spckit.cli.console import INTERRUPTED, drop_unwritable_output, prepare_streams


def main() -> None:
    """Run the command line. Bad input ends with one message and exit code 1."""
    gc.freeze()  # what is imported stays, so the collector need not search it
    atexit.register(gc.freeze)  # nor, at the exit, the libraries that the command has loaded since
    prepare_streams()
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    # jsonschema, under nbformat, spends over a second on this optional checker of IRIs, which no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        app(windows_expand_args=False)  # Click would expand * and ~ in every argument, filters included
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            logging.disable()  # asyncio would list the kernel's abandoned tasks
        raise
    except DataError as error:
        drop_unwritable_output()
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
