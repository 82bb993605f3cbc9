"""A sweep's record on disk: JSON lines that are only ever appended. docs/sweeps.md has the format.

The journal is the truth, and the table is written from it. Every later release must read it.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cellfree.results.safe_output import atomic_write, check_writable
from cellfree.studies.sweeps.grid import Grid
from cellfree.studies.sweeps.identity import FORMAT_VERSION, Header
from cellfree.studies.sweeps.outcome import Key, Outcome
from cellfree.studies.sweeps.table import Table, write_table
from cellfree_base import __version__
from cellfree_base.errors import InvalidInput, StorageError
from channel_data.formats.text import decode
from channel_data.reading import Reading

_RESUME = "Put that right, and run the sweep again to resume"


@contextmanager
def open_journal(out: Path, grid: Grid) -> Iterator["Journal"]:
    """The journal of the table `out`, which no other sweep can open until the block ends."""
    # Every name of one table leads to the same journal and lock.
    table = out.resolve() if out.is_symlink() else out
    lock = FileLock(table.with_name(f".{table.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InvalidInput(
            f"{out}: another sweep is writing it. Wait for that one, or give another name"
        ) from None
    except OSError as error:
        raise InvalidInput(f"{out}: cannot be locked: {error.strerror}") from None
    try:
        yield Journal(table, grid)
    finally:
        lock.release()


class Journal:
    """Nothing on disk changes before the first `add` or `write_table`."""

    def __init__(self, table: Path, grid: Grid) -> None:
        self.path = table.with_name(f"{table.name}.journal")
        self.outcomes: dict[Key, Outcome] = {}
        self.warnings: list[str] = []
        self._table, self._grid, self._header = table, grid, Header.of(grid)
        self._digests: list[str] = []
        check_writable(self.path)
        self._rewrite = self._load()
        self._require_own_table()

    def add(self, outcomes: list[Outcome]) -> None:
        """Returns once they are on disk."""
        self._append(outcome.model_dump() for outcome in outcomes)

    def write_table(self, table: Table) -> None:
        """The digest is stored first, so that whichever table a crash leaves is known as ours."""
        self._require_own_table()
        with _storing(self._table), atomic_write(self._table) as stream:
            write_table(stream, self._table.suffix, table)
            stream.flush()
            if (digest := _digest(Path(stream.name))) not in self._digests:
                self._append([{"table_sha256": digest}])

    def _append(self, records: Iterable[dict[str, Any]]) -> None:
        with _storing(self.path):
            if self._rewrite is not None:
                with atomic_write(self.path) as stream:
                    stream.write(self._rewrite)
                self._rewrite = None
            # Without O_CREAT: a journal that was removed must not come back with no first line.
            with os.fdopen(os.open(self.path, os.O_WRONLY | os.O_APPEND), "ab") as stream:
                stream.write(_encoded(map(json.dumps, records)))
                stream.flush()
                os.fsync(stream.fileno())

    def _load(self) -> bytes | None:
        """Read the journal. Returns what must replace it before lines can be appended, if any."""
        data = _content(self.path)
        if not data:
            return _encoded([json.dumps(self._header.model_dump())])
        lines = self._lines(data)
        self._check_header(lines[0][1] if lines else "")
        for number, line in lines[1:]:
            try:
                # Encoding fails on bytes that were not text.
                self._take(json.loads(line.encode()))
            except (ValueError, TypeError, RecursionError):
                if number != lines[-1][0]:
                    raise InvalidInput(
                        f"{self.path}, line {number}: it is damaged. Delete that line, and its "
                        "drop is solved again"
                    ) from None
                lines.pop()
        whole = _encoded(line for _, line in lines)
        return None if whole == data else whole

    def _lines(self, data: bytes) -> list[tuple[int, str]]:
        """Those with text, numbered. A crash can leave any bytes, and an editor any encoding."""
        try:
            as_written = data.startswith(b'{"')
            text = data.decode(errors="surrogateescape") if as_written else decode(data, Reading())
        except InvalidInput:
            raise self._foreign() from None
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return [(at, line.strip()) for at, line in enumerate(lines, 1) if line.strip()]

    def _check_header(self, line: str) -> None:
        try:
            fields = json.loads(line.encode())
            version = fields["format_version"] if fields["format"] == self._header.format else 0
            stored = None if version > FORMAT_VERSION else Header.model_validate(fields)
        except (ValueError, TypeError, KeyError, RecursionError):
            raise self._foreign() from None
        if stored is None:
            raise InvalidInput(
                f"{self.path}: it has format version {version}, and cellfree-rpu {__version__} "
                f"reads up to {FORMAT_VERSION}. Upgrade cellfree-rpu"
            )
        if difference := stored.difference(self._header):
            raise InvalidInput(
                f"{self.path} holds another sweep: {difference}. Repeat its settings, or give the "
                "table another name"
            )
        if stored.cellfree_rpu != __version__:
            self.warnings.append(f"The sweep was begun with cellfree-rpu {stored.cellfree_rpu}.")

    def _take(self, record: Any) -> None:
        if "table_sha256" in record:
            self._digests.append(record["table_sha256"])
            return
        outcome, points = Outcome.model_validate(record), self._grid.points
        if outcome.point >= len(points) or (
            outcome.solved and "rate_bps_hz" not in outcome.figures
        ):
            raise ValueError("not an outcome of this grid")
        shape = (len(points[outcome.point].ue_ids),)
        if any(figures.shape != shape for figures in outcome.figures.values()):
            raise ValueError("not one figure per UE")
        self.outcomes.setdefault(outcome.key, outcome)

    def _require_own_table(self) -> None:
        table = self._table
        if not table.exists() or not table.stat().st_size or _digest(table) in self._digests:
            return
        if self.path.exists():
            raise InvalidInput(
                f"{table} is not as this sweep wrote it, and would be lost. Move it away, and the "
                f"table is written again from {self.path.name}"
            )
        raise InvalidInput(
            f"{table} exists, and no {self.path.name} shows it to be this sweep's. Move it away, "
            "or give another name"
        )

    def _foreign(self) -> InvalidInput:
        return InvalidInput(
            f"{self.path}: this is not a sweep's journal, or its first line is damaged. Move it "
            "away, or give the table another name"
        )


def _encoded(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _content(path: Path) -> bytes:
    with _reading(path):
        return path.read_bytes() if path.exists() else b""


def _digest(path: Path) -> str:
    with _reading(path), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InvalidInput(f"{path}: cannot be read: {error.strerror}") from None


@contextmanager
def _storing(path: Path) -> Iterator[None]:
    """Once work has begun, a file that cannot be written is no longer a matter of bad input."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror}. {_RESUME}") from None
    except InvalidInput as error:
        raise StorageError(f"{str(error).rstrip('.')}. {_RESUME}") from None
