"""The lock by which the runs that change a file take turns."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from spckit.base.errors import DataError
from spckit.io.files import remove_drafts

_PATIENCE = 900  # seconds to wait for another run


@contextlib.contextmanager
def alone_with(path: Path) -> Iterator[None]:
    """Runs take turns. The system drops the lock of one that is killed."""
    import filelock

    path = path.resolve()
    try:
        lock = filelock.FileLock(path.with_name(f"{path.name}.lock")).acquire(timeout=_PATIENCE)
    except filelock.Timeout:
        raise DataError(f"Another run has been using {path} for over {_PATIENCE // 60} minutes.") from None
    except OSError as error:
        raise DataError(f"Cannot write beside {path}: {error.strerror}.") from error
    with lock:
        remove_drafts(path)
        yield
