"""Planning under the control loop."""

import time

import pytest

from service.planning.judge import Judge
from service.schema.control import ControlSettings
from tests.commands import until
from tests.service.control.testbed import Testbed

NETWORK = {"aps": 4, "ues": 8, "antennas": 4, "area_m": 300, "pilots": 3, "cluster_size": 2}
PILOTS = {"optimize": ["pilots"], "planning_tries": 60}
SLEEP = {"optimize": ["active-aps"], "planning_tries": 30, "target_rate_bps_hz": 0.05}


@pytest.fixture
def bed():
    with Testbed(4) as bed:
        bed.network(**NETWORK, exact=True)
        yield bed


def planned(bed):
    """The loop, once no search is due and what it adopted is in force."""
    until(lambda: (view := bed.view()).up_to_date and not view.planning.searching)
    return bed.view()


def runs(bed):
    return [bed.service.run(r.id) for r in bed.service.runs.summaries(bed.id, 0, 100)[0]]


def test_a_clear_gain_is_adopted_once_and_a_small_change_moves_no_pilot(bed):
    bed.control(runs=[PILOTS])
    view, (first, second) = planned(bed), runs(bed)
    assert (view.planning.searches, view.planning.adopted, view.state) == (1, 1, "steady")
    assert second.min_rate_bps_hz == pytest.approx(view.planning.last.after, rel=1e-4)
    assert second.min_rate_bps_hz > 1.03 * first.min_rate_bps_hz
    bed.change(weights=[1.01] + [1] * 7)
    view = planned(bed)
    assert (view.planning.searches, view.planning.adopted) == (2, 1)
    assert bed.last_run().pilot_index == second.pilot_index


def test_a_gain_below_the_least_is_not_adopted(bed):
    bed.control(runs=[PILOTS | {"planning_min_gain": 50}])
    view = planned(bed)
    assert (view.planning.adopted, view.revision) == (0, 1)
    assert "less than" in view.planning.last.message


def test_decisions_go_on_while_a_search_is_stuck(bed, monkeypatch):
    tried, stuck = Judge.tried, [True]

    def slow(*args):
        while stuck:
            time.sleep(0.005)
        return tried(*args)

    monkeypatch.setattr(Judge, "tried", slow)
    try:
        bed.control(runs=[PILOTS])
        bed.change(remove_ues=["7"])
        view = bed.settled()
        assert (view.decisions, view.planning.searching, view.planning.searches) == (2, True, 0)
    finally:
        stuck.clear()
    assert planned(bed).planning.adopted
    assert len(bed.last_run().pilot_index) == 7


def test_aps_wake_in_the_decision_that_needs_them(bed):
    bed.control(runs=[SLEEP])
    planned(bed)
    asleep, count = bed.last_run().sleeping_aps, len(runs(bed))
    assert len(asleep) >= 2
    bed.change(max_power_dbm=-100)
    until(lambda: bed.view().state == "failing")
    assert (runs(bed)[count].status, runs(bed)[count].sleeping_aps) == ("infeasible", [])
    bed.change(max_power_dbm=20)
    planned(bed)
    assert bed.last_run().sleeping_aps == asleep

    count, lost = len(runs(bed)), min(set(range(4)) - set(asleep))
    bed.end_lease(lost)
    view, decision = planned(bed), runs(bed)[count]
    assert (decision.status, decision.cause, decision.sleeping_aps) == ("converged", "ap-lost", [])
    assert (view.excluded_aps, view.failures) == ([lost], 0)
    assert bed.last_run().sleeping_aps
    assert lost not in bed.last_run().sleeping_aps


def test_a_higher_target_is_met_without_a_failed_decision(bed):
    most = bed.solve().min_rate_bps_hz
    bed.control(runs=[SLEEP])
    planned(bed)
    asleep = bed.last_run().sleeping_aps
    bed.control(runs=[SLEEP | {"target_rate_bps_hz": 0.95 * most}])
    planned(bed)
    assert len(bed.last_run().sleeping_aps) < len(asleep)
    assert all(run.solved for run in runs(bed))


def test_a_sleeping_ap_that_is_out_of_service_never_wakes(bed):
    bed.control(runs=[SLEEP])
    planned(bed)
    off, count = bed.last_run().sleeping_aps[0], len(runs(bed))
    bed.control(runs=[SLEEP | {"target_rate_bps_hz": 9}], out_of_service_aps=[off])
    until(lambda: (view := bed.view()).failures and not view.planning.searching)
    assert runs(bed)[count].sleeping_aps == bed.service.network(bed.id).sleeping_aps == [off]


def test_a_ue_that_leaves_its_chosen_cluster_behind_gets_a_new_one_at_once(bed):
    bed.control(runs=[{"optimize": ["clusters"], "planning_tries": 60, "planning_min_gain": 1e-3}])
    assert planned(bed).planning.adopted
    clusters, count = bed.last_run().clusters, len(runs(bed))
    ue = min(range(8), key=lambda ue: len(clusters[ue]))
    ap = min(set(range(4)) - set(clusters[ue]))
    at = bed.service.network(bed.id).ap_positions_m[ap].tolist()
    bed.change(update_ues=[{"id": str(ue), "position_m": at}])
    planned(bed)
    decided = runs(bed)[count].clusters
    assert ap in decided[ue]
    assert decided[:ue] + decided[ue + 1 :] == clusters[:ue] + clusters[ue + 1 :]


def test_two_directions_share_one_structure_on_which_both_meet_their_targets(bed):
    most = bed.solve(direction="downlink").min_rate_bps_hz
    bed.control(runs=[SLEEP])
    planned(bed)
    alone = bed.last_run().sleeping_aps
    bed.control(runs=[{"direction": "downlink", "target_rate_bps_hz": 0.7 * most}, SLEEP])
    view, (downlink, uplink) = planned(bed), runs(bed)[-2:]
    assert view.state == "steady"
    assert downlink.sleeping_aps == uplink.sleeping_aps
    assert 0 < len(uplink.sleeping_aps) < len(alone)


def test_two_directions_cannot_choose_different_things():
    with pytest.raises(ValueError, match="one structure"):
        ControlSettings(runs=[PILOTS, {"direction": "downlink", "optimize": ["clusters"]}])


def test_a_budget_that_falls_below_the_least_power_fails_the_decision(bed):
    bed.control(runs=[{"min_power_dbm": 15}])
    bed.change(sum_power_dbm=18)
    until(lambda: bed.view().state == "failing")
    assert "sum_power_dbm is 18" in bed.view().message


def test_aps_wake_for_a_new_ue_that_the_awake_ones_have_no_room_for(bed):
    bed.network(**NETWORK | {"pilots": None}, exact=True, max_ues_per_ap=4)
    bed.control(runs=[SLEEP | {"target_rate_bps_hz": 0.001}])
    planned(bed)
    assert len(bed.last_run().sleeping_aps) == 2
    bed.change(add_ues=[{"id": "new", "position_m": [5, 5]}])
    planned(bed)
    assert (len(bed.last_run().sleeping_aps), bed.last_run().ue_ids[-1]) == (1, "new")
