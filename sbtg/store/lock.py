"""The lock that gives a record one writer. It dies with its process."""

import errno
import os
import sqlite3
import struct
import sys
import weakref
from pathlib import Path
from typing import BinaryIO

from partx.base.errors import InputError

_held: weakref.WeakSet[BinaryIO] = weakref.WeakSet()
_FILE = "record.lock"


class FolderLock:
    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path = folder / _FILE
            self._holder = _lock_open_file(path) or _lock_through_sqlite(path)
        except (OSError, sqlite3.Error) as error:
            busy = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY
            if busy or isinstance(error, BlockingIOError):
                raise InputError(
                    f"Another process is writing to {folder}. Wait for it, or use another folder."
                ) from None
            reason = getattr(error, "strerror", error)
            raise InputError(f"Cannot record in {folder}: {reason}. Use another folder.") from None

    def close(self) -> None:
        self._holder.close()


def is_locked(folder: Path) -> bool:
    """Whether a writer is seen to hold the lock. To ask takes no lock, and so refuses no resume."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with (folder / _FILE).open("rb") as file:
            answer = fcntl.fcntl(file, fcntl.F_OFD_GETLK, _whole_file(fcntl.F_WRLCK))
    except OSError:
        return False
    return bool(struct.unpack_from("h", answer)[0] != fcntl.F_UNLCK)


def _whole_file(kind: int) -> bytes:
    """C's `struct flock`."""
    return struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0)


def _lock_open_file(path: Path) -> BinaryIO | None:
    """Linux's lock on an open file, if the file system has it. SQLite's locks respect it.

    Those are lost when their process closes the file anywhere, as it does in copying the folder.
    """
    if sys.platform != "linux":
        return None
    import fcntl

    file = path.open("ab", buffering=0)
    try:
        fcntl.fcntl(file, fcntl.F_OFD_SETLK, _whole_file(fcntl.F_WRLCK))
    except OSError as error:
        file.close()
        if error.errno == errno.EINVAL:
            return None
        raise
    _held.add(file)
    return file


def _lock_through_sqlite(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=0, isolation_level=None)
    connection.execute("PRAGMA journal_mode = OFF")
    connection.execute("BEGIN EXCLUSIVE")
    return connection


def _let_go() -> None:
    """A forked child shares its parent's open files, and would keep their locks alive."""
    for file in list(_held):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
