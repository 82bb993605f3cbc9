"""Each kind of SQLite error names its own cause, and a lock holds up no reader."""

import contextlib
import sqlite3

import pytest

from cellfree_base.errors import StorageError, Unavailable
from service.storage.database import Database
from service.storage.store import DATABASE, Store


@pytest.mark.parametrize(
    ("pragma", "advice"),
    [("max_page_count = 1", "disk has room"), ("query_only = ON", "permissions")],
)
def test_an_error_has_advice_of_its_own(tmp_path, pragma, advice):
    with contextlib.closing(Database(tmp_path / DATABASE)) as database:
        database.db.execute(f"PRAGMA {pragma}")
        with pytest.raises(StorageError, match=advice), database.transaction() as db:
            db.execute("CREATE TABLE notes (text)")


def test_a_reader_does_not_wait_for_a_writer(tmp_path):
    with contextlib.closing(Store(tmp_path)) as store, store._transaction() as db:
        db.execute("BEGIN IMMEDIATE")
        assert store.count_runs() == 0


def test_only_the_first_writer_waits_for_a_lock(tmp_path, monkeypatch):
    monkeypatch.setattr("service.storage.database._PATIENCE_MS", 50)

    def patience():
        return store._writer.db.execute("PRAGMA busy_timeout").fetchone()[0]

    with contextlib.closing(Store(tmp_path)) as store:
        with contextlib.closing(sqlite3.connect(tmp_path / DATABASE)) as other:
            other.execute("BEGIN EXCLUSIVE")
            with pytest.raises(Unavailable, match="locked"):
                store.delete_run("any")
            assert patience() == 0
        store.delete_run("any")
        assert patience() == 50
