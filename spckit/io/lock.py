"""The lock by which the runs that change a file take turns.

It is the system's lock on an empty file beside that one, as in earlier releases, so their runs take
turns with ours. The lock file outlasts its run, and in a shared folder it may be a colleague's.
"""

import contextlib
import errno
import os
import stat
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from spckit.base.errors import DataError
from spckit.io.files import remove_drafts

_PATIENCE = 900  # seconds to wait for another run
_PAUSE = 0.05  # seconds between two tries
_GRACE = 1  # seconds for a run that has just made a lock file to lock it and make it readable
_SYSTEM_LOCKS = Path("/proc/locks")  # where Linux lists the locks that are held


@contextlib.contextmanager
def alone_with(path: Path) -> Iterator[None]:
    """Wait until no other run is changing `path`, and keep the others waiting for the length of the block.

    The system drops the lock of a run that is killed. Blocks for the same file must not be nested.
    """
    path = path.resolve()
    lock_file = path.with_name(f"{path.name}.lock")
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            lock = _take(lock_file)
            break
        except BlockingIOError:
            if time.monotonic() >= deadline:
                minutes = _PATIENCE // 60
                raise DataError(f"Another run has been using {path} for over {minutes} minutes.") from None
            time.sleep(_PAUSE)
        except OSError as error:
            remedy = (
                f" If no run is using it, have {lock_file} deleted." if os.path.lexists(lock_file) else ""
            )
            raise DataError(f"Cannot write beside {path}: {error.strerror}.{remedy}") from error
    with lock:
        remove_drafts(path)
        yield


def _take(lock_file: Path) -> contextlib.AbstractContextManager[object]:
    """The lock, held until its block ends. A `BlockingIOError` means: try again."""
    import filelock

    try:
        lock = filelock.FileLock(lock_file).acquire(timeout=0)
    except filelock.Timeout:
        raise BlockingIOError from None
    except PermissionError:
        if sys.platform == "win32" or not os.path.lexists(lock_file):
            raise
        return _take_from_colleague(lock_file)
    _share(lock_file)
    return lock


def _share(lock_file: Path) -> None:
    """Let everyone read the lock file, whatever the umask, and those write it who may write its folder."""
    if sys.platform == "win32":
        return
    with contextlib.suppress(OSError), _opened(lock_file) as descriptor:
        if os.fstat(descriptor).st_size:  # whatever it holds is not ours to show
            return
        folder = lock_file.parent.stat()
        os.fchmod(descriptor, 0o644 | (folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH)))
        os.fchown(descriptor, -1, folder.st_gid)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[int]:
    """A descriptor of a file or folder, for reading. A link in its place is not followed."""
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _take_from_colleague(lock_file: Path) -> contextlib.AbstractContextManager[object]:
    """Lock a file that we may not write. If that cannot be done, remove it, so that the next try makes ours."""
    import fcntl

    with contextlib.ExitStack() as held, contextlib.suppress(FileNotFoundError):
        status = lock_file.lstat()
        try:
            descriptor = held.enter_context(_opened(lock_file))
        except PermissionError:
            time.sleep(_GRACE)
            _remove_if_idle(lock_file, status)
            raise BlockingIOError from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except PermissionError:  # how a Windows share says that the lock is held
            raise BlockingIOError from None
        except OSError as error:
            if error.errno != errno.EBADF:
                raise
            # NFS gives a reader only a shared lock. That too is refused while a run holds the file.
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
            _remove_if_idle(lock_file, status, is_free=True)
        else:
            if os.path.samestat(os.fstat(descriptor), lock_file.lstat()):  # it has not been replaced
                return held.pop_all()
    raise BlockingIOError


def _remove_if_idle(lock_file: Path, seen: os.stat_result, *, is_free: bool = False) -> None:
    """Remove a lock file that is still as it was `seen`. Unless we know that it `is_free`, ask the system."""
    import fcntl

    with _opened(lock_file.parent) as folder:
        # One at a time, or a second run could remove the new file that the first has just locked.
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        now = lock_file.lstat()
        unchanged = os.path.samestat(now, seen) and now.st_ctime_ns == seen.st_ctime_ns
        if unchanged and (is_free or not _is_listed_as_locked(now)):
            lock_file.unlink()


def _is_listed_as_locked(status: os.stat_result) -> bool:
    """Whether Linux knows of a lock on the file. Other systems do not tell."""
    try:
        listed = _SYSTEM_LOCKS.read_bytes()
    except OSError:
        return False
    # Files are listed as major:minor:inode. On btrfs and overlays the device is not the one that stat gives.
    return f":{status.st_ino} ".encode() in listed
