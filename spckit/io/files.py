"""Writing a file so that a failure leaves the earlier one untouched, also in a folder that is shared."""

import contextlib
import errno
import os
import stat
import sys
import time
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from spckit.base.errors import DataError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_STANDARD_OUTPUT = 1
# What Windows, and a Windows share seen from elsewhere, answer while another program has the file open.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)
_PATIENCE = 5  # seconds: enough for a virus scanner or a dashboard to read a file
_PAUSE = 0.05  # seconds between two tries
_ACCESS_LIST = "system.posix_acl_access"  # where Linux keeps what setfacl grants

_Outcome = TypeVar("_Outcome")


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


def patiently(action: Callable[[], _Outcome]) -> _Outcome:
    """Do something to a file, trying again for a few seconds while another program may be holding it."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return action()
        except OSError as error:
            if error.errno not in _HELD or time.monotonic() >= deadline:
                raise
        time.sleep(_PAUSE)


def _replace(path: Path, content: bytes) -> None:
    draft = path.parent / f"{_draft_prefix(path)}{uuid.uuid4().hex}.tmp"
    path.parent.mkdir(parents=True, exist_ok=True)
    earlier = path.stat() if path.is_file() else None
    # The draft of a private file is private from the start, and so also where chmod is refused.
    mode = 0o666 if earlier is None else stat.S_IMODE(earlier.st_mode) | stat.S_IWUSR
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if earlier is not None:
                _pass_on_access(path, earlier, file.fileno())
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: draft.replace(path))
    finally:
        _discard(draft)


def _pass_on_access(path: Path, earlier: os.stat_result, draft: int) -> None:
    """Give the open draft the group, access list, mode and owner of `path`, each if the system allows it."""
    if sys.platform == "win32":  # there a file takes its permissions from its folder
        return
    with contextlib.suppress(OSError):
        os.fchown(draft, -1, earlier.st_gid)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(draft, _ACCESS_LIST, os.getxattr(path, _ACCESS_LIST))
    with contextlib.suppress(OSError):
        os.fchmod(draft, stat.S_IMODE(earlier.st_mode))
    # The owner comes apart from the group, since only an administrator may give a file away.
    with contextlib.suppress(OSError):
        os.fchown(draft, earlier.st_uid, -1)


def remove_drafts(path: Path) -> None:
    """Clear away what killed writers of `path` left. No other may be at work."""
    for draft in path.parent.glob(f"{_draft_prefix(path)}*.tmp"):
        _discard(draft)


def _discard(draft: Path) -> None:
    """A draft that cannot be removed, such as a colleague's, does no harm."""
    with contextlib.suppress(OSError):
        draft.unlink()


def _draft_prefix(path: Path) -> str:
    return f".spckit-{zlib.crc32(os.fsencode(path.name)):08x}-"
