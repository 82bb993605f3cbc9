"""Networks, runs and policies in SQLite. A call that returns has reached the disk."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

from filelock import FileLock, Timeout

from cellfree_base.errors import InvalidInput, StorageError
from fronthaul import codec
from service.network.model import NetworkModel
from service.schema.responses import Order, Run, RunSummary
from service.storage.control import StoredControl
from service.storage.database import Database
from service.storage.policy import StoredPolicy

DATABASE = "cellfree.sqlite3"

# Step n takes the schema from version n to n + 1, in one transaction. Released steps never change.
MIGRATIONS: list[str] = [
    """
    CREATE TABLE networks (
        position INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        request_key TEXT UNIQUE,
        request_digest TEXT,
        body BLOB NOT NULL
    );
    CREATE TABLE runs (
        position INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        network_id TEXT NOT NULL REFERENCES networks (id) ON DELETE CASCADE,
        request_key TEXT UNIQUE,
        request_digest TEXT,
        finished INTEGER NOT NULL,
        summary TEXT NOT NULL,
        body TEXT NOT NULL
    );
    CREATE INDEX runs_by_network ON runs (network_id);
    CREATE INDEX runs_by_state ON runs (finished);
    CREATE TABLE policies (
        network_id TEXT PRIMARY KEY REFERENCES networks (id) ON DELETE CASCADE,
        body BLOB NOT NULL
    );
    """,
    """
    ALTER TABLE policies RENAME TO uplink_policies;
    CREATE TABLE policies (
        network_id TEXT NOT NULL REFERENCES networks (id) ON DELETE CASCADE,
        direction TEXT NOT NULL,
        body BLOB NOT NULL,
        PRIMARY KEY (network_id, direction)
    );
    INSERT INTO policies SELECT network_id, 'uplink', body FROM uplink_policies;
    DROP TABLE uplink_policies;
    ALTER TABLE runs ADD COLUMN by_loop INTEGER NOT NULL DEFAULT 0;
    CREATE INDEX runs_by_origin ON runs (by_loop, network_id);
    CREATE TABLE controls (
        network_id TEXT PRIMARY KEY REFERENCES networks (id) ON DELETE CASCADE,
        body TEXT NOT NULL
    );
    """,
    """
    CREATE TABLE deleted_networks (position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE);
    CREATE TABLE network_parts (
        network_id TEXT NOT NULL REFERENCES networks (id) ON DELETE CASCADE,
        start INTEGER NOT NULL,
        body BLOB NOT NULL,
        PRIMARY KEY (network_id, start)
    );
    """,
]

# SQLite limits a row to 1 GB. Whatever a network has beyond this goes into `network_parts`.
_PART_BYTES = 2**28

# How many of the latest deletions are remembered, for agents that were away at the time.
_KEPT_DELETIONS = 10_000

_SUMMARY_FIELDS = set(RunSummary.model_fields)


class RequestKey(NamedTuple):
    """An Idempotency-Key, and a digest of the request that it came with."""

    key: str
    digest: str


class Store:
    """With no directory, nothing outlives the process.

    Networks and policies are read back only at a start, so their bodies are then not kept at all.
    """

    def __init__(self, directory: Path | None) -> None:
        self._path = ":memory:" if directory is None else directory / DATABASE
        self._lasts = directory is not None
        with ExitStack() as exits:
            if directory is not None:
                exits.callback(_take(directory).release)
            try:
                self._writer = self._reader = exits.enter_context(closing(Database(self._path)))
                self._migrate(self._writer.db)
                if directory is not None:
                    self._reader = exits.enter_context(closing(Database(self._path)))
            except (sqlite3.Error, StorageError) as error:
                raise StorageError(f"cannot open {self._path}: {error}") from None
            self._exits = exits.pop_all()

    def close(self) -> None:
        self._exits.close()

    def networks(self) -> list[tuple[NetworkModel, list[StoredPolicy]]]:
        """Each with its policies, of which it has at most one per direction."""
        policies, parts = defaultdict(list), defaultdict(list)
        if not self._lasts:
            return []
        for name, part in self._rows("SELECT network_id, body FROM network_parts ORDER BY start"):
            parts[name].append(part)
        with self._parsing():
            for network_id, body in self._rows("SELECT network_id, body FROM policies"):
                policies[network_id].append(StoredPolicy.model_validate(codec.decode(body)))
            return [
                (_network_from(body, *parts.pop(network_id, ())), policies[network_id])
                for network_id, body in self._rows(
                    "SELECT id, body FROM networks ORDER BY position"
                )
            ]

    def add_network(self, network: NetworkModel, request: RequestKey | None) -> None:
        with self._transaction() as db:
            db.execute(
                "INSERT INTO networks (id, request_key, request_digest, body) VALUES (?, ?, ?, ?)",
                (network.id, *(request or (None, None)), b""),
            )
            self._write_network(db, network)

    def update_network(self, network: NetworkModel) -> None:
        with self._transaction() as db:
            self._write_network(db, network)

    def delete_network(self, network_id: str) -> None:
        """Also remembers the id, so that agents can be told to drop the network."""
        with self._transaction() as db:
            db.execute("DELETE FROM networks WHERE id = ?", (network_id,))
            db.execute("INSERT OR REPLACE INTO deleted_networks (id) VALUES (?)", (network_id,))
            db.execute(
                "DELETE FROM deleted_networks WHERE position <= last_insert_rowid() - ?",
                (_KEPT_DELETIONS,),
            )

    def deleted(self, network_id: str) -> bool:
        return bool(self._rows("SELECT 1 FROM deleted_networks WHERE id = ?", network_id))

    def delete_run(self, run_id: str) -> None:
        with self._transaction() as db:
            db.execute("DELETE FROM runs WHERE id = ?", (run_id,))

    def earlier(self, table: Literal["networks", "runs"], request: RequestKey | None) -> str | None:
        """The id of what this request made before, if it has been made before."""
        if request is None:
            return None
        query = f"SELECT id, request_digest FROM {table} WHERE request_key = ?"
        for row_id, digest in self._rows(query, request.key):
            if digest != request.digest:
                raise InvalidInput("this Idempotency-Key was used for a different request")
            return str(row_id)
        return None

    def add_run(self, run: Run, request: RequestKey | None, prune: int) -> None:
        """Store a queued run, and delete the `prune` oldest finished ones that users asked for."""
        with self._transaction() as db:
            db.execute(
                "DELETE FROM runs WHERE position IN "
                "(SELECT position FROM runs WHERE finished = 1 AND by_loop = 0 "
                "ORDER BY position LIMIT ?)",
                (prune,),
            )
            db.execute(
                "INSERT INTO runs (finished, summary, body, id, network_id, request_key, "
                "request_digest, by_loop) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    *_columns(run),
                    run.network_id,
                    *(request or (None, None)),
                    run.cause != "request",
                ),
            )

    def update_run(
        self, run: Run, policy: StoredPolicy | None = None, network: NetworkModel | None = None
    ) -> None:
        """A result, its policy and the network that it planned are all stored, or none."""
        with self._transaction() as db:
            if network:
                self._write_network(db, network)
            db.execute(
                "UPDATE runs SET finished = ?, summary = ?, body = ? WHERE id = ?", _columns(run)
            )
            if policy and self._lasts:
                db.execute(
                    "INSERT OR REPLACE INTO policies VALUES (?, ?, ?)",
                    (policy.network_id, policy.direction, codec.encode(policy)),
                )

    def run(self, run_id: str) -> Run | None:
        rows = self._rows("SELECT body FROM runs WHERE id = ?", run_id)
        with self._parsing():
            return Run.model_validate_json(rows[0][0]) if rows else None

    def unfinished_runs(self) -> list[Run]:
        rows = self._rows("SELECT body FROM runs WHERE finished = 0 ORDER BY position")
        with self._parsing():
            return [Run.model_validate_json(body) for (body,) in rows]

    def count_runs(self, network_id: str | None = None, after: str | None = None) -> int:
        where, values = _selection(network_id, after)
        return int(self._rows(f"SELECT count(*) FROM runs {where}", *values)[0][0])

    def count_requested_runs(self) -> int:
        return int(self._rows("SELECT count(*) FROM runs WHERE by_loop = 0")[0][0])

    def runs(
        self,
        network_id: str | None,
        offset: int,
        limit: int,
        order: Order = "oldest",
        after: str | None = None,
    ) -> list[RunSummary]:
        """With `after`, only the runs that came after that one, or all if it is gone."""
        where, values = _selection(network_id, after)
        sense = "DESC" if order == "newest" else "ASC"
        query = f"SELECT summary FROM runs {where} ORDER BY position {sense} LIMIT ? OFFSET ?"
        rows = self._rows(query, *values, limit, offset)
        with self._parsing():
            return [RunSummary.model_validate_json(summary) for (summary,) in rows]

    def controls(self) -> list[tuple[str, StoredControl]]:
        rows = self._rows("SELECT network_id, body FROM controls")
        with self._parsing():
            return [(name, StoredControl.model_validate_json(body)) for name, body in rows]

    def put_control(self, network_id: str, control: StoredControl, in_force: Sequence[str]) -> None:
        """Store a loop, and prune its history, all but the runs whose ids are `in_force`."""
        with self._transaction() as db:
            db.execute(
                "INSERT OR REPLACE INTO controls VALUES (?, ?)",
                (network_id, control.model_dump_json()),
            )
            db.execute(
                "DELETE FROM runs WHERE position IN (SELECT position FROM runs WHERE by_loop = 1 "
                "AND network_id = ? ORDER BY position DESC LIMIT -1 OFFSET ?) AND finished = 1 "
                f"AND id NOT IN ({', '.join('?' * len(in_force))})",
                (network_id, control.settings.keep_runs, *in_force),
            )

    def delete_control(self, network_id: str) -> None:
        with self._transaction() as db:
            db.execute("DELETE FROM controls WHERE network_id = ?", (network_id,))

    def _write_network(self, db: sqlite3.Connection, network: NetworkModel) -> None:
        if not self._lasts:
            return
        body = memoryview(codec.encode(network))
        first = body[:_PART_BYTES], network.id
        if db.execute("UPDATE networks SET body = ? WHERE id = ?", first).rowcount:
            db.execute("DELETE FROM network_parts WHERE network_id = ?", (network.id,))
            for start in range(_PART_BYTES, len(body), _PART_BYTES):
                part = network.id, start, body[start : start + _PART_BYTES]
                db.execute("INSERT INTO network_parts VALUES (?, ?, ?)", part)

    def _rows(self, query: str, *values: object) -> Sequence[Any]:
        with self._reader.transaction() as db:
            return db.execute(query, values).fetchall()

    def _transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        return self._writer.transaction()

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except ValueError:
            raise StorageError(f"a record in {self._path} is damaged. Restore a backup") from None

    @staticmethod
    def _migrate(db: sqlite3.Connection) -> None:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            raise StorageError(
                f"its schema version is {version}, which is newer than this release's "
                f"{len(MIGRATIONS)}. Upgrade cellfree-rpu, or use another --state-dir"
            )
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
            f"PRAGMA journal_size_limit = {2**24};"
        )
        for step, script in enumerate(MIGRATIONS[version:], version + 1):
            db.executescript(f"BEGIN; {script}; PRAGMA user_version = {step}; COMMIT;")


def _take(directory: Path) -> FileLock:
    """The operating system drops this lock when its process ends, however it ends."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = FileLock(directory / "service.lock", blocking=False, thread_local=False)
        lock.acquire()
    except Timeout:
        raise StorageError(f"another service is using the state directory {directory}") from None
    except OSError as error:
        raise StorageError(
            f"cannot use the state directory {directory}: {error.strerror}"
        ) from None
    return lock


def _network_from(*parts: bytes) -> NetworkModel:
    return NetworkModel.model_validate(codec.decode(b"".join(parts)))


def _columns(run: Run) -> tuple[bool, str, str, str]:
    summary = run.model_dump_json(include=_SUMMARY_FIELDS)
    return run.finished, summary, run.model_dump_json(), run.id


def _selection(network_id: str | None, after: str | None) -> tuple[str, list[str]]:
    terms = {
        "network_id = ?": network_id,
        "position > coalesce((SELECT position FROM runs WHERE id = ?), 0)": after,
    }
    given = {term: value for term, value in terms.items() if value is not None}
    return "WHERE " + " AND ".join(given) if given else "", list(given.values())
