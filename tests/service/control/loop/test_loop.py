"""The control loop: what starts a decision, what it decides, and what it says of itself."""

import numpy as np
import pytest
from prometheus_client import generate_latest

import cellfree
from cellfree.backends.waiting import settled
from cellfree_base.errors import NotFound, StorageError
from service.schema.requests import SymbolTestSettings
from tests.commands import until
from tests.service.control.testbed import PATIENCE_S, Testbed

GAIN_DB = np.random.default_rng(4).uniform(-25, 0, (3, 5)).tolist()
MODEL = {"antennas": 2, "samples": 50, "cluster_size": 2}


@pytest.fixture
def bed(tmp_path):
    with Testbed(3, tmp_path, max_stored_runs=2) as bed:
        bed.network(gain_db=GAIN_DB, **MODEL)
        yield bed


def assert_as_fresh(run, without=(), gain_db=GAIN_DB, **settings):
    left = [[None] * len(row) if ap in without else row for ap, row in enumerate(gain_db)]
    fresh = cellfree.solve(gain_db=left, validation_samples=0, **MODEL, **settings)
    assert run.status == "converged" and run.excluded_aps == list(without)
    np.testing.assert_allclose(run.sinr, fresh.sinr, rtol=2e-6)


def weigh(bed, weight):
    return bed.change(update_ues=[{"id": "0", "weight": weight}])


def test_a_change_starts_a_warm_run_that_does_only_what_the_decision_needs(bed):
    control = bed.control()
    assert (control.state, control.decisions) == ("steady", 1)
    bed.hosts[0].calls.clear()
    weigh(bed, 3)
    run, control = bed.last_run(), bed.view()
    assert_as_fresh(run, weights=[3, 1, 1, 1, 1])
    assert (run.cause, run.warm_started, control.decisions) == ("change", True, 2)
    assert bed.hosts[0].calls == ["statistics"] * run.iterations + ["stage", "activate"]
    assert run.validation is None and run.full_power_min_rate_bps_hz is None
    assert "unchecked" in run.warnings[-1]
    assert run.solve_seconds < run.reaction_s == control.reaction_s
    assert not control.policies["uplink"].stale


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "ao"},
        {"beamformer": "lsfd"},
        {"beamformer": "mf"},
        {"power_control": "fractional"},
        {"objective": "proportional-fair"},
        {"direction": "downlink"},
        {"direction": "downlink", "power_control": "full"},
    ],
    ids=str,
)
def test_a_cold_decision_is_the_run_that_a_user_would_get(bed, settings):
    bed.control(runs=[settings])
    decided, direction = bed.last_run(), settings.get("direction", "uplink")
    policy, asked = bed.service.policy(bed.id, direction), bed.solve(**settings)
    np.testing.assert_allclose(decided.sinr, asked.sinr, rtol=1e-6)
    for ours, theirs in zip(policy.aps, bed.service.policy(bed.id, direction).aps, strict=True):
        for name in ("power_mw", "psi", "c"):
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-5, 1e-9)


def test_new_gains_concern_an_ap_only_if_it_joins_or_leaves_a_cluster(bed):
    bed.control()
    gain_db = np.array(GAIN_DB)
    far, near, _ = gain_db[:, 0].argsort()
    for changed, step_db, told in ((range(3), -6, []), (near, -40, sorted([far, near]))):
        gain_db[changed, 0] += step_db
        for host in bed.hosts:
            host.calls.clear()
        bed.change(update_ues=[{"id": "0", "gain_db": gain_db[:, 0]}])
        assert_as_fresh(bed.last_run(), gain_db=gain_db.tolist())
        assert [ap for ap, host in enumerate(bed.hosts) if "assign" in host.calls] == told
    test = bed.service.uplink_test(bed.id, SymbolTestSettings(blocks=1000))
    assert_as_fresh(bed.solve(), gain_db=gain_db.tolist())
    again = bed.service.uplink_test(bed.id, SymbolTestSettings(blocks=1000))
    np.testing.assert_allclose(test.measured_sinr, again.measured_sinr, rtol=1e-4)


def test_changes_merge_and_the_last_is_served(bed):
    bed.control()
    with bed.hosts[0].holding_up("statistics") as reached:
        weigh(bed, 2)
        assert reached.wait(PATIENCE_S)
        for weight in range(3, 20):
            weigh(bed, weight)
        assert (bed.view().state, bed.service.runs.unfinished) == ("solving", 1)
    assert bed.settled().decisions == 3
    assert_as_fresh(bed.last_run(), weights=[19, 1, 1, 1, 1])


def test_a_change_during_every_round_does_not_starve_the_loop(bed):
    bed.control()
    weights = iter(np.linspace(2, 3, 10_000))
    bed.hosts[0].before["statistics"] = lambda: weigh(bed, next(weights))
    weigh(bed, 2)
    until(lambda: bed.view().decisions > 4)


def test_min_interval_delays_a_change_but_not_a_loss(bed):
    bed.control(min_interval_s=3600)
    weigh(bed, 2)
    with pytest.raises(cellfree.Unavailable, match="not up to date"):
        settled(bed.view, 0.2)
    bed.end_lease(1)
    assert_as_fresh(bed.last_run(), [1], weights=[2, 1, 1, 1, 1])
    assert bed.causes() == ["change", "ap-lost"]


def test_a_lost_ap_is_left_out_at_once_and_used_again(bed):
    bed.control()
    bed.end_lease(2)
    assert_as_fresh(bed.last_run(), [2])
    assert (bed.view().state, bed.view().message) == ("degraded", "Serving without AP 2.")
    bed.announce(2)
    assert_as_fresh(bed.last_run())
    assert bed.view().state == "steady"
    assert bed.causes() == ["change", "ap-lost", "ap-back"]


def test_an_ap_whose_heartbeats_come_but_whose_calls_fail_stays_out(bed):
    bed.control()
    host = bed.hosts[0]
    host.down = True
    weigh(bed, 2)
    assert_as_fresh(bed.last_run(), [0], weights=[2, 1, 1, 1, 1])

    def beat(down):
        host.calls.clear()
        host.down = down
        bed.beat(0)

    beat(down=True)
    until(lambda: "holdings" in host.calls and not bed.service.registry.get("0").reachable)
    assert bed.settled().excluded_aps == [0] and bed.causes() == ["change", "ap-lost"]
    beat(down=False)
    until(lambda: bed.view().state == "steady")


def test_a_ue_that_no_ap_can_serve_is_named_and_the_others_are_served(tmp_path):
    lonely = [[*row, None if ap else -5] for ap, row in enumerate(GAIN_DB)]
    with Testbed(3) as bed:
        bed.network(gain_db=lonely, **MODEL)
        bed.control(runs=[{"weights": [1, 2, 3, 1, 2, 3]}])
        bed.end_lease(0)
        run, control = bed.last_run(), bed.view()
        assert_as_fresh(run, [0], weights=[1, 2, 3, 1, 2])
        assert (run.ue_ids, run.unserved_ues, control.unserved_ues) == (list("01234"), ["5"], ["5"])
        assert control.message == "Serving without AP 0. Not serving UE 5."
        test = bed.service.uplink_test(bed.id, SymbolTestSettings(blocks=20_000))
        assert test.ue_ids == run.ue_ids and test.max_deviation_db < 2
        bed.announce(0)
        assert_as_fresh(bed.last_run(), gain_db=lonely, weights=[1, 2, 3, 1, 2, 3])


def test_with_no_ap_left_the_loop_fails_until_one_returns(bed):
    bed.control()
    for ap in range(3):
        bed.end_lease(ap)
    assert bed.settled().state == "failing" and "no AP" in bed.view().message
    bed.announce(1)
    until(lambda: bed.view().up_to_date)
    assert_as_fresh(bed.last_run(), [0, 2])


def test_per_ue_settings_follow_their_ues(bed):
    bed.control(runs=[{"weights": [1, 2, 3, 4, 5]}])
    bed.change(remove_ues=["1"], add_ues=[{"id": "new", "gain_db": [-5, -9, -7], "weight": 7}])
    run = bed.last_run()
    np.testing.assert_allclose(run.sinr / run.sinr[0], [1, 3, 4, 5, 7], rtol=1e-5)


def test_a_failure_leaves_the_old_policy_and_backs_off(bed):
    good = bed.control(runs=[{"target_rate_bps_hz": 0.05}]).policies["uplink"]
    bed.change(max_power_dbm=-60)
    control = bed.settled()
    assert control.state == "failing" and "cannot be met" in control.message
    assert control.policies["uplink"].run_id == good.run_id and control.policies["uplink"].stale
    until(lambda: bed.view().failures >= 3)
    tries = [run.created_at for run in bed.service.runs.summaries(bed.id, 1, 3)[0]]
    assert (np.array([pause.total_seconds() for pause in np.diff(tries)]) >= [0.5, 1]).all()
    metrics = generate_latest(bed.service.metrics.registry).decode()
    assert f'cellfree_control_state{{network="{bed.id}",state="failing"}} 1.0' in metrics
    (age,) = [line for line in metrics.splitlines() if line.startswith("cellfree_policy_age")]
    assert float(age.split()[-1]) >= 1.5
    bed.change(max_power_dbm=20)
    assert (bed.settled().state, bed.view().failures) == ("steady", 0)


def test_a_disk_that_refuses_is_a_failure_that_passes(bed, monkeypatch):
    def refuse(*arguments, **keywords):
        raise StorageError("the disk is full")

    bed.control()
    with monkeypatch.context() as patch:
        patch.setattr(bed.service.store, "add_run", refuse)
        weigh(bed, 2)
        assert bed.settled().message == "The last decision failed: the disk is full."
    until(lambda: bed.view().state == "steady")
    assert_as_fresh(bed.last_run(), weights=[2, 1, 1, 1, 1])


def test_the_history_is_bounded_and_users_runs_stay(bed):
    asked = [bed.solve()]
    bed.control(keep_runs=3)
    for weight in range(2, 8):
        weigh(bed, weight)
        bed.settled()
    asked.append(bed.solve(beamformer="mf"))
    assert bed.causes() == ["request", "change", "change", "change", "request"]
    assert [bed.service.run(run.id).status for run in asked] == ["converged"] * 2
    assert asked[1].validation and bed.settled().policies["uplink"].run_id == asked[1].id


def test_both_directions_follow_a_loss(bed):
    bed.control(runs=[{}, {"direction": "downlink"}])
    bed.end_lease(0)
    control = bed.settled()
    assert control.decisions == 2 and bed.causes() == ["change"] * 2 + ["ap-lost"] * 2
    left = [[None] * 5, *GAIN_DB[1:]]
    for direction, policy in control.policies.items():
        fresh = cellfree.solve(gain_db=left, direction=direction, validation_samples=0, **MODEL)
        assert policy.in_sync and policy.min_rate_bps_hz == pytest.approx(
            fresh.min_rate_bps_hz, 3e-4
        )
    assert list(control.policies) == ["uplink", "downlink"]


def test_the_loop_outlives_a_restart_and_serves_what_was_cut_off(bed):
    bed.control(out_of_service_aps=[1])
    bed.service.close()
    bed.start()
    assert (bed.settled().decisions, bed.view().excluded_aps) == (1, [1])
    with bed.hosts[0].holding_up("statistics") as reached:
        weigh(bed, 2)
        assert reached.wait(PATIENCE_S)
        bed.service.close()
    bed.start()
    assert_as_fresh(bed.last_run(), [1], weights=[2, 1, 1, 1, 1])
    assert all(run.finished for run in bed.service.runs.summaries(bed.id, 0, 10)[0])


def test_a_stopped_loop_decides_nothing_more(bed):
    generation = bed.control().policies["uplink"].generation
    with bed.hosts[0].holding_up("statistics") as reached:
        weigh(bed, 2)
        assert reached.wait(PATIENCE_S)
        bed.service.stop_control(bed.id)
    assert bed.solve().generation == generation + 1
    bed.service.close()
    bed.start()
    with pytest.raises(NotFound, match="has no control loop"):
        bed.view()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"runs": [{}, {}]}, "two for the uplink"),
        ({"runs": [{"weights": [1, 2]}]}, "weights has 2 entries"),
        ({"runs": [{"beamformer": "centralized-mmse"}]}, "no policy to put in force"),
        ({"out_of_service_aps": [3]}, "no AP 3. Give an index from 0 to 2"),
        ({"out_of_service_aps": [0, 1, 2]}, "some, and not all"),
    ],
)
def test_settings_that_cannot_work_are_refused(bed, settings, cause):
    with pytest.raises(ValueError, match=cause):
        bed.control(**settings)
