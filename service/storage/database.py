"""The connections to one SQLite file, and what their errors mean to a caller."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cellfree_base import limits
from cellfree_base.errors import CellfreeError, InvalidInput, StorageError, Unavailable

_PATIENCE_MS = 3000

_ROOM, _ACCESS = "check that its disk has room", "check its permissions, and that it is still there"
_ADVICE = {
    sqlite3.SQLITE_FULL: _ROOM,
    sqlite3.SQLITE_IOERR: f"{_ROOM}, and works",
    sqlite3.SQLITE_READONLY: _ACCESS,
    sqlite3.SQLITE_PERM: _ACCESS,
    sqlite3.SQLITE_CANTOPEN: _ACCESS,
    sqlite3.SQLITE_CORRUPT: "restore a backup",
    sqlite3.SQLITE_NOTADB: "restore a backup",
}


class Database:
    """One connection behind a lock. In WAL mode, one that only reads waits for no writer."""

    def __init__(self, path: Path | str) -> None:
        self.db = sqlite3.connect(path, timeout=_PATIENCE_MS / 1000, check_same_thread=False)
        self._lock, self._locked_out = threading.Lock(), False

    def close(self) -> None:
        with self._lock:
            self.db.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Only the first caller waits for another program's lock, so that no queue builds up."""
        with self._lock:
            try:
                with self.db:
                    yield self.db
            except (sqlite3.Error, OverflowError) as error:
                meaning = _meaning(error)
                if isinstance(meaning, Unavailable):
                    self._lock_out(True)
                raise meaning from None
            self._lock_out(False)

    def _lock_out(self, locked_out: bool) -> None:
        if locked_out != self._locked_out:
            self._locked_out = locked_out
            self.db.execute(f"PRAGMA busy_timeout = {0 if locked_out else _PATIENCE_MS}")


def _meaning(error: Exception) -> CellfreeError:
    if isinstance(error, sqlite3.DataError | OverflowError):
        return InvalidInput(
            f"this takes more than the {limits.MAX_RECORD_BYTES / 1e9:g} GB that the store "
            "allows for one record. Use a smaller network"
        )
    # The low byte is the kind of error, and the rest its detail.
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return Unavailable(
            "the database in the state directory is locked by another program. Nothing was "
            "changed; end that program's transaction, and try again"
        )
    advice = f"; {_ADVICE[code]}" if code in _ADVICE else ""
    return StorageError(
        f"the state directory cannot be used ({error}). Nothing was changed{advice}"
    )
