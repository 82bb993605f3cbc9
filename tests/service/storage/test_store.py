"""The store by itself: state of every release, migrations, and files that cannot be used."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from ap_agent.hosting.agent import Agent
from cellfree.backends.inline import InlineLink
from cellfree_base.errors import InvalidInput, StorageError, Unavailable
from fronthaul.messages import Registration
from service.control.controller import Controller
from service.control.scheduler import Priority
from service.fleet.registry import Registry
from service.http.routes import request_key
from service.schema.config import ServiceSettings
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges
from service.schema.run_settings import RunSettings
from service.storage import store as store_module
from service.storage.store import DATABASE, MIGRATIONS, Store
from tests.commands import until
from tests.integration.daemons import PATIENCE_S, SMALL

STORED = Path(__file__).parent / "stored"
VERSIONS = range(1, len(MIGRATIONS) + 1)
# These say where the agents are at the moment, which is not stored.
LIVE = {"agent_id", "state", "in_sync", "pending_aps"}


def copy_of(version, tmp_path):
    return Path(shutil.copytree(STORED / f"v{version}", tmp_path / "state"))


@contextlib.contextmanager
def controller_on(store):
    agent = Agent(capacity=3, threads=1)
    registry = Registry(lambda url: InlineLink(agent), lease_s=PATIENCE_S)
    facts = {"id": "agent", "incarnation": 1, "url": "http://agent", "announcements": []}
    registry.register(Registration(holdings=agent.holdings(), capacity=3, **facts))
    registry.settles_at = 0
    with contextlib.closing(Controller(ServiceSettings(), store, registry)) as controller:
        yield controller


def assert_holds(found, recorded):
    """A later release may add fields, and must keep those that there were."""
    if isinstance(recorded, dict):
        live = LIVE | {"generation", "downlink_generation"} if "agent_id" in recorded else LIVE
        for name in recorded.keys() - live:
            assert_holds(found[name], recorded[name])
    elif isinstance(recorded, list):
        for pair in zip(found, recorded, strict=True):
            assert_holds(*pair)
    else:
        assert found == recorded


def as_json(view):
    return json.loads(view.model_dump_json())


def execute(directory, statement):
    with contextlib.closing(sqlite3.connect(directory / DATABASE)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("version", VERSIONS)
def test_state_of_every_schema_version_opens_whole(version, tmp_path):
    directory = copy_of(version, tmp_path)
    recorded = json.loads((directory / "answers.json").read_text())
    with controller_on(Store(directory)) as controller:
        assert [live.network.id for live in controller.live_networks()] == list(
            recorded["networks"]
        )
        for network, answers in recorded["networks"].items():
            assert_holds(as_json(controller.network(network)), answers["network"])
            gains = controller.live_network(network).gains(1024).gain_db
            expected = np.array(answers["gains"]["gain_db"], float)
            np.testing.assert_allclose(np.array(gains, float), expected, rtol=0, atol=1e-12)
            if answers["policy"]:
                assert_holds(as_json(controller.policy(network)), answers["policy"])
            if downlink := answers.get("downlink_policy"):
                assert_holds(as_json(controller.policy(network, "downlink")), downlink)
        summaries, _ = controller.runs.summaries(None, 0, 100)
        assert [run.id for run in summaries] == [run["id"] for run in recorded["runs"]]
        (cut_off,) = [run for run in recorded["runs"] if run["status"] == "running"]
        for run in recorded["runs"]:
            if run is not cut_off:
                assert_holds(as_json(controller.run(run["id"])), run)

        controller.start()
        for network, answers in recorded["networks"].items():
            if loop := answers.get("control"):
                assert_holds(as_json(controller.control(network).settings), loop)
        until(lambda: controller.run(cut_off["id"]).finished)
        # The first recorded run had the same settings.
        resumed = controller.run(cut_off["id"])
        np.testing.assert_allclose(
            resumed.sinr, recorded["runs"][0]["sinr"], rtol=resumed.settings.tol
        )


@pytest.mark.parametrize("version", VERSIONS)
def test_idempotency_keys_of_every_schema_version_still_match(version, tmp_path):
    directory = copy_of(version, tmp_path)
    first, *_ = json.loads((directory / "answers.json").read_text())["networks"]
    request = request_key("network", NetworkSettings(**SMALL))
    with contextlib.closing(Store(directory)) as store:
        assert store.earlier("networks", request) == first


def test_migration_keeps_the_records_and_a_failed_one_changes_nothing(tmp_path, monkeypatch):
    directory, step = copy_of(len(MIGRATIONS), tmp_path), "CREATE TABLE later (x)"
    monkeypatch.setattr(store_module, "MIGRATIONS", [*MIGRATIONS, f"{step}; DROP TABLE missing"])
    with pytest.raises(StorageError, match="no such table"):
        Store(directory)
    assert execute(directory, "PRAGMA user_version") == [(len(MIGRATIONS),)]
    monkeypatch.setattr(store_module, "MIGRATIONS", [*MIGRATIONS, step])
    with contextlib.closing(Store(directory)) as store:
        assert len(store.networks()) == len(
            json.loads((directory / "answers.json").read_text())["networks"]
        )
    assert execute(directory, "PRAGMA user_version") == [(len(MIGRATIONS) + 1,)]


def test_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / DATABASE).write_text(text := "my notes\n" * 100)
    with pytest.raises(StorageError, match="not a database"):
        Store(tmp_path)
    assert (tmp_path / DATABASE).read_text() == text
    with pytest.raises(StorageError, match="cannot use the state directory"):
        Store(tmp_path / DATABASE)


@pytest.mark.parametrize(
    ("statement", "read"),
    [
        ("UPDATE networks SET body = substr(body, 1, 50)", Store.networks),
        ("UPDATE policies SET body = x'80'", Store.networks),
        ("UPDATE runs SET body = '{'", Store.unfinished_runs),
        ("UPDATE runs SET summary = '{}'", lambda store: store.runs(None, 0, 10)),
    ],
)
def test_damaged_record_gives_a_clear_error(tmp_path, statement, read):
    execute(directory := copy_of(1, tmp_path), statement)
    with (
        contextlib.closing(Store(directory)) as store,
        pytest.raises(StorageError, match="damaged"),
    ):
        read(store)


def test_record_past_sqlites_limit_is_bad_input_and_not_a_full_disk(tmp_path):
    store = Store(tmp_path)
    store._writer.db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 1000)
    with controller_on(store) as controller, pytest.raises(InvalidInput, match="one record"):
        controller.create_network(NetworkSettings(**SMALL))


def test_a_network_larger_than_one_record_is_stored_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "_PART_BYTES", 500)
    with controller_on(Store(tmp_path)) as controller:
        network_id = controller.create_network(NetworkSettings(**SMALL | {"ues": 40})).id
        controller.change_network(network_id, NetworkChanges(remove_ues=list("0123456789")))
        gain = controller.live_network(network_id).network.gain
    assert execute(tmp_path, "SELECT count(*) FROM network_parts")[0][0] > 3
    with controller_on(Store(tmp_path)) as controller:
        assert (controller.live_network(network_id).network.gain == gain).all()
        controller.delete_network(network_id)
    assert execute(tmp_path, "SELECT count(*) FROM network_parts") == [(0,)]


def test_stopping_service_refuses_new_work_and_leaves_unfinished_runs_stored(tmp_path):
    with controller_on(Store(tmp_path)) as controller:
        network = controller.create_network(NetworkSettings(**SMALL)).id
        with controller.live_network(network).scheduler.request(Priority.LOOP):
            run = controller.start_run(network, RunSettings())
            controller.interrupt()
        for work in (
            lambda: controller.start_run(network, RunSettings()),
            lambda: controller.create_network(NetworkSettings(**SMALL)),
            lambda: controller.cancel_run(run.id),
        ):
            with pytest.raises(Unavailable, match="stopping"):
                work()
    with contextlib.closing(Store(tmp_path)) as store:
        assert [stored.id for stored in store.unfinished_runs()] == [run.id]
