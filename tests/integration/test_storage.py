"""What was acknowledged survives, and a state directory that cannot be used is left unharmed."""

import contextlib
import resource
import sqlite3

import psutil
import pytest

from service.storage.store import DATABASE, Store
from tests.commands import until
from tests.integration.daemons import (
    SLOW_RUN,
    SMALL,
    Fleet,
    assert_right_answer,
    problem,
    three_aps,
)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with three_aps(tmp_path_factory.mktemp("storage")) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    return shared


@contextlib.contextmanager
def full_disk(daemon):
    """No write to any file succeeds."""
    process = psutil.Process(daemon.process.pid)
    before = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        process.rlimit(resource.RLIMIT_FSIZE, before)


def on_disk(fleet, query, *values):
    with contextlib.closing(sqlite3.connect(fleet.state_dir / DATABASE)) as database:
        return database.execute(query, values).fetchone()[0]


def test_everything_acknowledged_survives_sigkill(fleet):
    key = {"idempotency-key": "survivor"}
    network, changed, deleted = fleet.network(), fleet.network(), fleet.network()
    finished = fleet.solve(network, {})
    fleet.api.patch(f"/v1/networks/{changed}", json={"remove_ues": ["2"]}).raise_for_status()
    fleet.api.delete(f"/v1/networks/{deleted}").raise_for_status()
    cut_off, hold = fleet.in_mid_run("victim", network)
    cancelled = fleet.post(f"/v1/runs/{fleet.submit(network)}/cancel", {}, 200)
    queued = fleet.post(f"/v1/networks/{network}/runs", {"beamformer": "mf"}, 202, headers=key)
    fleet.service.kill()
    hold.release()
    fleet.up()

    assert [found["id"] for found in fleet.get("/v1/networks")["items"]] == [network, changed]
    assert fleet.get(f"/v1/networks/{changed}")["ue_ids"] == ["0", "1", "3", "4", "5"]
    assert fleet.result(finished["id"]) == finished
    assert fleet.result(cancelled["id"]) == cancelled
    assert_right_answer(fleet.result(cut_off))
    assert_right_answer(fleet.result(queued["id"]), SMALL, {"beamformer": "mf"})
    again = fleet.post(f"/v1/networks/{network}/runs", {"beamformer": "mf"}, 202, headers=key)
    assert again["id"] == queued["id"]
    policy = fleet.synced_policy(network)
    assert (policy["run_id"], policy["generation"]) == (queued["id"], 3)


def test_sigterm_answers_those_who_wait_and_leaves_the_run_for_the_next_start(fleet):
    network = fleet.network()
    run, hold = fleet.in_mid_run("victim", network)
    with fleet.api.stream("GET", f"/v1/runs/{run}/events") as stream:
        assert fleet.service.stop() == 0
        assert b"event: result" not in stream.read()
    hold.release()
    fleet.up()
    assert_right_answer(fleet.result(run))


def test_full_disk_refuses_every_change_and_damages_nothing(fleet):
    network = fleet.network()
    first = fleet.solve(network, {})
    path = f"/v1/networks/{network}"
    run, hold = fleet.in_mid_run("victim", network)
    with full_disk(fleet.service):
        for response in (
            fleet.api.post("/v1/networks", json=SMALL),
            fleet.api.post(f"{path}/runs", json={}),
            fleet.api.post(f"/v1/runs/{run}/cancel"),
            fleet.api.patch(path, json={"remove_ues": ["0"]}),
            fleet.api.delete(path),
            fleet.api.delete(f"/v1/runs/{first['id']}"),
        ):
            assert "check that its disk has room" in problem(response, 507)
        hold.release()
        failed = fleet.result(run)
        assert failed["status"] == "failed" and "disk has room" in failed["message"]
        assert fleet.policy(network)["run_id"] == first["id"]
        assert fleet.holding("victim", network)["generation"] == 1
        assert (fleet.get(path)["revision"], fleet.get("/v1/networks")["total"]) == (1, 1)

    # If the failure were not stored, that run would start over and replace the later policy.
    until(lambda: on_disk(fleet, "SELECT finished FROM runs WHERE id = ?", run))
    later = fleet.solve(network, {"beamformer": "mf"})
    fleet.service.kill()
    fleet.up()
    assert on_disk(fleet, "PRAGMA integrity_check") == "ok"
    assert [fleet.result(r["id"]) for r in (first, failed, later)] == [first, failed, later]
    assert fleet.synced_policy(network)["run_id"] == later["id"]


def test_disk_that_fills_after_the_policy_is_stored_costs_nothing(fleet):
    network = fleet.network()
    hold = fleet.agents["victim"].inbound.hold("/v1/activate")
    run = fleet.submit(network, SLOW_RUN)
    hold.wait()
    with full_disk(fleet.service):
        hold.release()
        result = fleet.result(run)
        assert_right_answer(result)
        assert "could not be stored at once" in result["warnings"][-1]
        assert fleet.synced_policy(network)["run_id"] == run
    stored = "SELECT json_extract(body, '$.validation') FROM runs WHERE id = ?"
    until(lambda: on_disk(fleet, stored, run), "the whole ending to be stored")
    assert fleet.result(run) == result


def test_second_service_on_the_directory_is_refused(fleet):
    network = fleet.network()
    status, line = fleet.daemon("service", "second", state_dir=fleet.state_dir).refusal()
    assert status == 1
    assert line == f"error: another service is using the state directory {fleet.state_dir}"
    assert_right_answer(fleet.solve(network))


def test_newer_schema_is_refused_and_left_as_it_is(tmp_path):
    with Fleet(tmp_path) as fleet:
        Store(fleet.state_dir).close()
        with contextlib.closing(sqlite3.connect(fleet.state_dir / DATABASE)) as database:
            database.execute("PRAGMA user_version = 999")
        before = (fleet.state_dir / DATABASE).read_bytes()
        status, line = fleet.service.refusal()
        assert status == 1 and "schema version is 999" in line and "Upgrade" in line
        assert (fleet.state_dir / DATABASE).read_bytes() == before
