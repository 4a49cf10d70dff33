"""Writing a file so that a failure leaves the earlier one untouched, and temporary folders."""

import contextlib
import errno
import os
import shutil
import sys
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path

from spckit.base.errors import DataError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_STANDARD_OUTPUT = 1


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, making its folder if need be. A pipe or a device is written to instead."""
    try:
        if is_standard_output(path):
            # Opened again by name, a file that the shell appends to would lose what it holds.
            sys.stdout.flush()
            with os.fdopen(os.dup(_STANDARD_OUTPUT), "wb") as stream:
                stream.write(content)
        elif is_stream(path):
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)  # a link is written through, not replaced
    except OSError as error:
        remedy = "Free some space" if error.errno in NO_ROOM else "Close it if it is open"
        raise DataError(
            f"Cannot write {path}: {error.strerror}. {remedy}, or choose another place."
        ) from error


def is_standard_output(path: Path) -> bool:
    """Whether `path` leads where this process prints, as /dev/stdout does."""
    try:
        status = path.stat()
        # Windows gives every pipe and device the number 0.
        return status.st_ino != 0 and os.path.samestat(status, os.fstat(_STANDARD_OUTPUT))
    except OSError:
        return False


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe, a device or the standard output: not to be replaced, locked or read back."""
    return is_standard_output(path) or (path.exists() and not path.is_file() and not path.is_dir())


def _replace(path: Path, content: bytes) -> None:
    draft = path.parent / f"{_draft_prefix(path)}{uuid.uuid4().hex}.tmp"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """Clear away what killed writers of `path` left. No other may be at work."""
    for draft in path.parent.glob(f"{_draft_prefix(path)}*.tmp"):
        draft.unlink(missing_ok=True)


def _draft_prefix(path: Path) -> str:
    return f".spckit-{zlib.crc32(os.fsencode(path.name)):08x}-"


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """A folder for the length of the block. Lack of room, there or for a kernel's own files, is a `DataError`."""
    remedy = "Free some space, or name another folder in the environment variable TMPDIR."
    try:
        folder = tempfile.TemporaryDirectory(prefix="spckit-", ignore_cleanup_errors=True)
    except OSError as error:
        raise DataError(f"Cannot make a temporary folder: {error.strerror}. {remedy}") from error
    try:
        with folder as name:
            yield Path(name)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise DataError(
            f"Cannot write in the temporary folder {tempfile.gettempdir()}: {error.strerror}. {remedy}"
        ) from error
