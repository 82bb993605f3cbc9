"""The loop beside users' runs, tests and repairs. Each event is placed in a certain round."""

import itertools
import threading
import time

import numpy as np
import pytest

from cellfree_base.errors import Conflict
from service.control.loop import control_loop
from service.control.runs import execution
from service.control.scheduler import MOST_RESTARTS, Priority
from service.schema.control import ControlSettings
from service.schema.requests import SymbolTestSettings
from service.schema.run_settings import RunSettings
from tests.commands import until
from tests.service.control.loop.test_loop import GAIN_DB, MODEL, assert_as_fresh, weigh
from tests.service.control.runs.test_snapshots import GAIN, WINDOW, Stream, assert_same
from tests.service.control.testbed import Testbed

LONG = {"algorithm": "fp", "tol": 1e-9}
OTHER = {"weights": [1, 8, 1, 1, 1]}


@pytest.fixture
def bed(tmp_path):
    with Testbed(3, tmp_path) as bed:
        bed.network(gain_db=GAIN_DB, **MODEL)
        yield bed


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("cellfree_base.limits.MAX_CHUNK_BLOCKS", 100)


def during(bed, operation, event, priority=Priority.LOOP, calls=(2,)):
    """In these of a user's calls to AP 0, cause `event` and wait until its turn is requested."""
    scheduler, count = bed.service.live_network(bed.id).scheduler, itertools.count(1)

    def hook():
        if (
            scheduler._holder.priority in (Priority.USER, Priority.INSISTING)
            and next(count) in calls
        ):
            event()
            until(lambda: any(t.priority is priority for t in scheduler._turns), pause_s=0.001)

    # With the clock stopped, a user is owed no time, and gives way at the next round.
    scheduler._clock = lambda: 0
    bed.hosts[0].calls.clear()
    bed.hosts[0].before[operation] = hook


def symbols(bed, blocks, cancel=None):
    return bed.service.uplink_test(bed.id, SymbolTestSettings(blocks=blocks), cancel)


def test_a_loss_waits_for_one_chunk_of_a_long_test_which_can_be_cancelled(bed, small_chunks):
    bed.control()
    cancel = threading.Event()
    during(bed, "uplink", lambda: bed.end_lease(2), Priority.LOST_AP)
    bed.hosts[0].before["activate"] = cancel.set
    with pytest.raises(Conflict, match="cancelled"):
        symbols(bed, 10**7, cancel)
    calls = bed.hosts[0].calls
    assert calls[: calls.index("statistics")].count("uplink") == 2
    assert_as_fresh(bed.last_run(), [2])


def test_a_loss_does_not_wait_for_the_grace_period_of_a_users_run(tmp_path):
    with Testbed(3, grace_s=3600) as bed:
        bed.network(gain_db=GAIN_DB, **MODEL)
        bed.control()
        bed.hosts[2].before["statistics"] = lambda: bed.end_lease(2)
        run = bed.service.start_run(bed.id, RunSettings(**OTHER))
        until(lambda: bed.view().excluded_aps == [2])
        bed.hosts[2].before.clear()
        bed.announce(2)
        assert_as_fresh(bed.service.runs.ticket(run.id).outcome(), **OTHER)
        assert bed.settled().excluded_aps == []


def test_a_test_under_a_busy_loop_ends_and_measures_one_policy(bed, small_chunks):
    bed.control()
    weights = itertools.count(2)
    during(bed, "uplink", lambda: weigh(bed, next(weights)), calls=range(1, 10**6))
    result = symbols(bed, 3000)
    assert result.generation == 1 + MOST_RESTARTS and result.max_deviation_db < 3
    assert bed.hosts[0].calls.count("uplink") == MOST_RESTARTS + 30


def test_a_change_is_served_within_a_users_run_which_does_not_undo_it(bed):
    bed.control()
    during(bed, "statistics", lambda: weigh(bed, 3))
    run = bed.solve(**LONG)
    assert_as_fresh(run)
    assert (run.network_revision, run.generation) == (1, None) and run.validation
    assert "not put in force" in run.warnings[0]
    control = bed.view()
    assert (control.state, control.decisions) == ("steady", 2)
    assert control.policies["uplink"].run_id == control.last_run_id
    assert_as_fresh(bed.last_run(), weights=[3, 1, 1, 1, 1])


def test_a_users_run_ends_with_a_change_in_every_round(bed):
    bed.control()
    weights = itertools.count(2)
    during(bed, "statistics", lambda: weigh(bed, next(weights)), calls=range(1, 10**6))
    assert_as_fresh(bed.solve(**OTHER), **OTHER)
    assert not bed.settled().policies["uplink"].stale


def test_a_run_that_gives_way_while_it_stages_its_policy_stages_it_again(bed):
    bed.control()
    live, host = bed.service.live_network(bed.id), bed.hosts[1]

    def fail_once():
        del host.before["stage"]
        turn = live.scheduler.request(Priority.REPAIR, lambda: granted.set())
        threading.Thread(target=lambda: (granted.wait(), bed.announce(1), turn.release())).start()
        raise Conflict("not now")

    granted, host.before["stage"] = threading.Event(), fail_once
    bed.hosts[0].calls.clear()
    run = bed.solve(**OTHER)
    assert bed.hosts[0].calls.count("stage") == 2
    assert bed.settled().overridden_by == run.id and bed.view().policies["uplink"].in_sync


def test_a_run_on_live_csi_starts_again_on_the_loops_new_snapshots():
    with Stream() as bed:
        bed.append(WINDOW)
        bed.network(source="agents", cluster_size=2)
        bed.control()
        during(bed, "statistics", lambda: bed.append(WINDOW, 10 * GAIN, aps=[1]))
        run = bed.solve(weights=[1, 2, 1, 1], **LONG)
        assert_same(run, bed.fresh(weights=[1, 2, 1, 1]))
        assert bed.causes() == ["change", "request", "drift"]
        assert bed.settled().overridden_by == run.id


def test_a_run_that_starts_again_does_without_the_aps_that_are_out_of_service_by_then():
    with Stream() as bed:
        bed.append(WINDOW)
        bed.network(source="agents", cluster_size=2)
        bed.control()

        def take_out():
            bed.append(10)
            bed.service.start_control(bed.id, ControlSettings(out_of_service_aps=[2]))

        during(bed, "statistics", take_out, Priority.LOST_AP)
        run = bed.solve(**LONG)
        assert run.generation and run.excluded_aps == [2]


def test_a_restarted_agent_is_repaired_within_a_users_run(bed):
    bed.solve(direction="downlink")
    live, seen = bed.service.live_network(bed.id), []
    during(bed, "statistics", lambda: (bed.restart_agent(1), bed.announce(1)), Priority.REPAIR)
    bed.hosts[0].before["stage"] = lambda: seen.append(live.pending_aps(live.policy("downlink")))
    assert_as_fresh(bed.solve(**LONG))
    assert seen == [[]]


def test_other_settings_override_the_loop_until_its_next_decision(bed):
    bed.control(out_of_service_aps=[1])
    assert_as_fresh(bed.solve(validation_samples=0), [1])
    assert (bed.settled().state, bed.view().overridden_by) == ("degraded", None)
    run = bed.solve(**OTHER)
    assert_as_fresh(run, [1], **OTHER)
    for _ in range(2):
        control = bed.settled()
        assert (control.state, control.overridden_by) == ("overridden", run.id)
        assert (control.up_to_date, control.excluded_aps, control.decisions) == (True, [1], 1)
        bed.service.close()
        bed.start()
    weigh(bed, 2)
    assert (bed.settled().state, bed.view().overridden_by) == ("degraded", None)


def test_a_new_loop_does_not_take_the_last_loops_policy_for_its_own(bed):
    bed.control()
    bed.service.stop_control(bed.id)
    bed.control(runs=[OTHER])
    assert_as_fresh(bed.last_run(), **OTHER)


@pytest.mark.parametrize("restart", [False, True])
def test_the_lists_of_a_queued_run_follow_their_ues(bed, restart):
    with bed.service.live_network(bed.id).scheduler.request(Priority.LOOP):
        weighted, targeted = (
            bed.service.start_run(bed.id, RunSettings(**settings)).id
            for settings in (OTHER, {"target_rate_bps_hz": [0.01] * 5})
        )
        bed.change(remove_ues=["0"], add_ues=[{"id": "new", "gain_db": [-5, -9, -7], "weight": 2}])
        if restart:
            bed.service.close()
            bed.start()
    run = bed.service.runs.ticket(weighted).outcome()
    assert (run.ue_ids, run.settings.weights) == ([*"1234", "new"], [8, 1, 1, 1, 2])
    np.testing.assert_allclose(run.sinr / run.sinr[1], [8, 1, 1, 1, 2], rtol=1e-5)
    run = bed.service.runs.ticket(targeted).outcome()
    assert run.status == "failed" and "no entry for the new UE new" in run.message


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (execution, "file_remarks"),
        (execution.RunResult, "fields"),
        (control_loop, "next_action"),
        (control_loop.Terms, "of_loop"),
    ],
)
def test_an_exception_anywhere_is_a_failure_that_passes(bed, monkeypatch, owner, name):
    bed.control()
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, lambda *arguments: 1 / 0)
        weigh(bed, 2)
        assert "unexpected error" in bed.settled().message
    weigh(bed, 3)
    until(lambda: bed.view().state == "steady")
    assert_as_fresh(bed.last_run(), weights=[3, 1, 1, 1, 1])


def test_reading_the_state_changes_nothing():
    with Testbed(4) as bed:
        bed.network(gain_db=GAIN_DB, **MODEL)
        bed.control()
        live = bed.service.live_network(bed.id)
        loop, registry = bed.service.loops.of(live), bed.service.registry
        loop._stopped = True
        loop.join()
        registry.on_news = lambda network_ids: None
        bed.service.repairer._waiting.add(bed.id)
        before = loop._memory, list(live.hosting._hosts)
        for ap in (0, 1):
            bed.end_lease(ap)
        assert not bed.view().up_to_date
        assert (loop._memory, live.hosting._hosts) == before


def test_an_idle_network_is_not_looked_at_whatever_the_heartbeats(bed, monkeypatch):
    bed.control()
    hosting, looks = bed.service.live_network(bed.id).hosting, []
    monkeypatch.setattr(hosting, "groups", lambda real=hosting.groups: looks.append(1) or real())

    def stays_quiet():
        looks.clear()
        for ap in range(3):
            bed.beat(ap)
            time.sleep(0.15)
        return not looks

    until(stays_quiet, patience_s=20)


def test_agents_drop_deleted_networks_at_once_and_unknown_ones_only_in_the_end(bed, tmp_path):
    def held():
        return set(bed.hosts[0].agent.holdings().networks)

    bed.solve()
    unknown, bed._directory = bed.id, tmp_path / "empty"
    bed.service.close()
    bed.start()
    bed.network(gain_db=GAIN_DB, **MODEL)
    bed.solve()
    bed.end_lease(0)
    bed.service.delete_network(bed.id)
    bed.service.close()
    bed.start()
    bed.announce(0)
    until(lambda: bed.id not in held())
    assert held() == {unknown}
    bed.service.close()
    bed._config = bed._config.model_copy(update={"keep_unknown_s": 0.3})
    bed.start()
    until(lambda: not held())
