"""A sweep's record on disk: JSON lines that are only ever appended. docs/sweeps.md has the format.

The journal is the truth, and the table is written from it. Every later release must read it.
"""

import hashlib
import io
import json
import os
from array import array
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from filelock import FileLock, Timeout

from cellfree.results.safe_output import atomic_write, check_writable
from cellfree.studies.sweeps import data_set
from cellfree.studies.sweeps.grid import Grid
from cellfree.studies.sweeps.identity import FORMAT_VERSION, Header
from cellfree.studies.sweeps.outcome import Key, Outcome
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


class Journal(Mapping[Key, Outcome]):
    """Memory holds only where each outcome starts. Nothing on disk changes before the first write.

    A run that a user's function may have made fail counts as missing, as that may have been mended.
    """

    def __init__(self, table: Path, grid: Grid) -> None:
        self.path = table.with_name(f"{table.name}.journal")
        self.warnings: list[str] = []
        self._table, self._grid, self._header = table, grid, Header.of(grid)
        self._digests: list[str] = []
        self._starts = [array("q") for _ in grid.points]
        check_writable(self.path)
        # What must replace the file, and where its last whole line ends, until a line is appended.
        self._rewrite = self._as_plain_text()
        self._end: int | None = self._load()
        self._require_own_table()

    def __getitem__(self, key: Key) -> Outcome:
        if key not in self:
            raise KeyError(key)
        with self._stream() as stream:
            stream.seek(self._starts[key[0]][key[1]])
            return Outcome.model_validate_json(stream.readline())

    def __contains__(self, key: object) -> bool:
        point, drop = cast(Key, key)
        return drop < len(self._starts[point]) and self._starts[point][drop] > 0

    def __iter__(self) -> Iterator[Key]:
        for point, starts in enumerate(self._starts):
            yield from ((point, drop) for drop, start in enumerate(starts) if start)

    def __len__(self) -> int:
        return sum(len(starts) - starts.count(0) for starts in self._starts)

    def add(self, outcomes: list[Outcome]) -> None:
        """Returns once they are on disk."""
        lines = [outcome.model_dump_json(exclude_defaults=True).encode() for outcome in outcomes]
        start = self._append(lines)
        for outcome, line in zip(outcomes, lines, strict=True):
            self._note(outcome, start)
            start += len(line) + 1

    def write_output(self, write: Callable[[IO[bytes]], None]) -> None:
        """The digest is stored first, so that whichever table a crash leaves is known as ours."""
        self._require_own_table()
        with _storing(self._table), atomic_write(self._table) as stream:
            write(stream)
            stream.flush()
            if (digest := _digest(Path(stream.name))) not in self._digests:
                self._append([json.dumps({"table_sha256": digest}).encode()])

    def _append(self, lines: list[bytes]) -> int:
        """Returns where the first of them starts."""
        with _storing(self.path):
            if self._rewrite is not None:
                with atomic_write(self.path) as stream:
                    stream.write(self._rewrite)
                self._rewrite = None
            # This mode creates no file: a journal that was removed must not come back headless.
            with self.path.open("r+b") as stream:
                if self._end is not None:
                    stream.truncate(self._end)
                    stream.seek(self._end - 1)
                    if stream.read(1) != b"\n":
                        stream.write(b"\n")
                    self._end = None
                start = stream.seek(0, os.SEEK_END)
                stream.write(b"".join(line + b"\n" for line in lines))
                stream.flush()
                os.fsync(stream.fileno())
        return start

    @contextmanager
    def _stream(self) -> Iterator[IO[bytes]]:
        if self._rewrite is not None:
            yield io.BytesIO(self._rewrite)
            return
        with _reading(self.path), self.path.open("rb") as stream:
            yield stream

    def _as_plain_text(self) -> bytes | None:
        """The content for a new journal, or for one that an editor has saved in its own way."""
        with _reading(self.path):
            if not self.path.exists() or not self.path.stat().st_size:
                return json.dumps(self._header.model_dump()).encode() + b"\n"
            with self.path.open("rb") as stream:
                if (first := stream.readline()).startswith(b'{"') and b"\r" not in first:
                    return None
                data = first + stream.read()
        try:
            text = decode(data, Reading())
        except InvalidInput:
            raise self._foreign() from None
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip().encode(errors="replace")

    def _load(self) -> int:
        """Returns where the last sound line ends. A crash can leave any bytes after it."""
        with self._stream() as stream:
            self._check_header(first := stream.readline())
            end = start = len(first)
            damaged = 0
            for number, line in enumerate(stream, 2):
                if line.strip() and damaged:
                    raise InvalidInput(
                        f"{self.path}, line {damaged}: it is damaged. Delete that line, and its "
                        "drop is solved again"
                    )
                try:
                    if line.strip():
                        self._take(line, start)
                        end = start + len(line)
                except (ValueError, TypeError, KeyError, RecursionError):
                    damaged = number
                start += len(line)
        return end

    def _check_header(self, line: bytes) -> None:
        try:
            fields = json.loads(line)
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
        for place, code in self._header.code.items():
            if stored.code.get(place) != code:
                self.warnings.append(
                    f"The code of the function for {place} has changed since the sweep began. It "
                    "gives the stored results on two drops, and is unchecked on the others."
                )

    def _take(self, line: bytes, start: int) -> None:
        if b'"table_sha256"' in line[:32]:
            self._digests.append(json.loads(line)["table_sha256"])
            return
        outcome, points = Outcome.model_validate_json(line), self._grid.points
        if outcome.point >= len(points) or (
            outcome.solved and "rate_bps_hz" not in outcome.figures
        ):
            raise ValueError("not an outcome of this grid")
        point = points[outcome.point]
        if any(figures.shape != (len(point.ue_ids),) for figures in outcome.figures.values()):
            raise ValueError("not one figure per UE")
        if self._table.suffix.lower() == data_set.SUFFIX:
            data_set.check_label(outcome, point)
        if outcome.key not in self and not (outcome.status == "failed" and point.functions):
            self._note(outcome, start)

    def _note(self, outcome: Outcome, start: int) -> None:
        starts = self._starts[outcome.point]
        starts.extend([0] * (outcome.drop + 1 - len(starts)))
        starts[outcome.drop] = start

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
