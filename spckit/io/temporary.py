"""Temporary folders, and clearing away those of runs that were killed.

A run holds a lock in its folder, which the system drops when the run dies. Once it has the lock, it
marks the folder. So a marked folder whose lock is free has been abandoned, whatever its age.
"""

import contextlib
import os
import platform
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from spckit.base.errors import DataError
from spckit.io.files import NO_ROOM

_PREFIX = "spckit-"
_LOCK = "in-use.lock"
_FILES = "files"  # the caller's folder, which thus begins empty
# The mark names the computer, since others that share the place may not see its locks.
_MARK = f"made-by-spckit-on-{zlib.crc32(os.fsencode(platform.node())):08x}"
_REMEDY = "Free some space, or name another folder in the environment variable TMPDIR."


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """A folder for the length of the block. Lack of room, there or for a kernel's own files, is a `DataError`."""
    try:
        _clear_abandoned(Path(tempfile.gettempdir()))
        made = tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
    except OSError as error:
        raise DataError(f"Cannot make a temporary folder: {error.strerror}. {_REMEDY}") from error
    try:
        with made as name, contextlib.ExitStack() as held:
            folder = Path(name)
            # Where there are no locks the folder stays unmarked, and no other run will touch it.
            with contextlib.suppress(OSError):
                held.enter_context(_locked(folder))
                (folder / _MARK).touch()
            (folder / _FILES).mkdir()
            yield folder / _FILES
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise DataError(
            f"Cannot write in the temporary folder {tempfile.gettempdir()}: {error.strerror}. {_REMEDY}"
        ) from error


def _locked(folder: Path) -> contextlib.AbstractContextManager[object]:
    """Take a folder's lock. If a run has it, the error is a `TimeoutError`, which is an `OSError`."""
    import filelock

    return filelock.FileLock(folder / _LOCK, thread_local=False).acquire(timeout=0)


def _clear_abandoned(place: Path) -> None:
    for folder in place.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if _is_own(folder) and (folder / _MARK).is_file():
                # The files go before the mark, so that the next run finishes if this one is killed too.
                with _locked(folder):
                    shutil.rmtree(folder / _FILES, ignore_errors=True)
                shutil.rmtree(folder, ignore_errors=True)


def _is_own(folder: Path) -> bool:
    """Whether it is this user's, and no link. On Windows each user has a temporary place of their own."""
    return not folder.is_symlink() and (sys.platform == "win32" or folder.stat().st_uid == os.geteuid())
