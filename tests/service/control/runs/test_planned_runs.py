"""Runs with `optimize`: what they report, and what the network, the store and the agents keep."""

import threading

import pytest

from cellfree_base.errors import InvalidInput
from service.planning.judge import Judge
from service.planning.search import PlanSearch
from service.schema.requests import SymbolTestSettings
from service.schema.run_settings import RunSettings
from tests.service.control.testbed import PATIENCE_S, Testbed

NETWORK = {"aps": 4, "ues": 8, "antennas": 4, "area_m": 300, "pilots": 3, "cluster_size": 2}
BOTH = {"optimize": ["pilots", "clusters"], "planning_tries": 80}
ENDLESS = {"optimize": ["pilots"], "planning_tries": 10**7}


@pytest.fixture
def bed(tmp_path):
    with Testbed(4, tmp_path) as bed:
        yield bed


def structure_of(run):
    return {n: getattr(run, n) for n in ("pilots", "pilot_index", "clusters", "sleeping_aps")}


def searching(bed, **settings):
    """The ticket of a run that has shown some progress."""
    ticket = bed.service.runs.ticket(bed.service.start_run(bed.id, RunSettings(**settings)).id)
    shown = threading.Event()
    with ticket.watch(lambda: ticket.run.planning and shown.set()):
        assert shown.wait(PATIENCE_S)
    return ticket


def test_energy_is_the_models_sum(bed):
    bed.network(**NETWORK, exact=True, sleeping_aps=[2])
    for direction in ("uplink", "downlink"):
        run = bed.solve(direction=direction, amplifier_efficiency=0.5, traffic_w_per_gbps=2)
        carried_gbps = 2 * run.net_rate_mbps.sum() / 1e3
        total_w = run.power_mw.sum() / 500 + 3 * (0.2 * 4 + 0.825) + 2 * carried_gbps
        assert run.energy.total_w == pytest.approx(total_w)
        assert run.energy.efficiency_mbit_j == pytest.approx(run.net_rate_mbps.sum() / total_w)
        assert (run.sleeping_aps, run.pilots, run.planning) == ([2], 3, None)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ({"exact": True}, BOTH),
        ({"exact": True}, BOTH | {"direction": "downlink", "optimize": "pilot-count,pilots"}),
        ({"exact": True}, BOTH | {"optimize": "active-aps", "target_rate_bps_hz": 0.3}),
        ({"samples": 100, "angular_spread_deg": 30}, BOTH),
    ],
)
def test_the_structure_given_back_gives_the_same_answer(bed, model, settings):
    plain = {n: v for n, v in settings.items() if n not in BOTH}
    bed.network(**NETWORK, **model)
    before, run = bed.solve(**plain), bed.solve(**settings)
    figure = {
        "min_rate_bps_hz": lambda r: r.min_rate_bps_hz,
        "min_net_rate_bps_hz": lambda r: r.net_rate_bps_hz.min(),
        "total_w": lambda r: r.energy.total_w,
    }[run.planning.measure]
    assert (run.planning.before, run.planning.after) == pytest.approx((figure(before), figure(run)))
    assert run.planning.gain == pytest.approx(abs(figure(run) / figure(before) - 1))
    assert run.planning.gain > 0.05
    assert run.solve_seconds >= run.planning.seconds > 0

    bed.network(**NETWORK | {"cluster_size": None} | structure_of(run), **model)
    assert bed.solve(**plain).power_mw == pytest.approx(run.power_mw, rel=1e-9)


def mislead(monkeypatch, other_gain):
    """Has the search judge a network with other gains."""
    judged = Judge.__init__

    def misled(self, site):
        network = site.network.model_copy(update={"gain": other_gain(site.network.gain)})
        judged(self, type(site)(network, site.settings))

    monkeypatch.setattr(Judge, "__init__", misled)


@pytest.mark.parametrize("promise", ["target_rate_bps_hz", "guaranteed_rate_bps_hz"])
def test_a_plan_meets_rates_that_the_start_misses(bed, promise):
    bed.network(**NETWORK, exact=True)
    rates = {promise: 1.03 * bed.solve().min_rate_bps_hz}
    assert bed.solve(**rates).status == "infeasible"
    run = bed.solve(**rates, **BOTH)
    assert (run.status, run.planning.before, run.planning.changed) == ("converged", None, True)


def test_fewer_aps_sleep_if_the_true_model_needs_them(bed, monkeypatch):
    bed.network(**NETWORK | {"pilots": None}, exact=True)
    settings = {"optimize": "active-aps", "planning_tries": 20, "max_power_dbm": 0}
    settings["target_rate_bps_hz"] = 0.25 * bed.solve(max_power_dbm=0).min_rate_bps_hz
    fewest, seen = bed.solve(**settings).sleeping_aps, []
    mislead(monkeypatch, lambda gain: 1e6 * gain)
    bed.network(**NETWORK | {"pilots": None}, exact=True)
    search = PlanSearch.run
    monkeypatch.setattr(PlanSearch, "run", lambda self: seen.append(search(self).plan))
    run = bed.solve(**settings)
    assert run.status == "converged"
    assert 0 < len(run.sleeping_aps) <= len(fewest) < (~seen[0].awake).sum()


def test_a_plan_that_the_true_model_does_not_bear_out_is_dropped(bed, monkeypatch):
    mislead(monkeypatch, lambda gain: gain[:, ::-1].copy())
    bed.network(**NETWORK, samples=100)
    before, run = bed.solve(), bed.solve(optimize="clusters", planning_tries=60)
    assert "on the network's own model" in run.planning.message
    assert (run.planning.changed, run.planning.gain, run.network_revision) == (False, 0, 1)
    assert (run.clusters, run.min_rate_bps_hz) == (before.clusters, before.min_rate_bps_hz)


def test_symbols_deliver_the_planned_rate_also_after_a_restart_and_a_change(bed):
    bed.network(**NETWORK, exact=True)
    old, run = bed.solve(direction="downlink"), bed.solve(**BOTH)
    assert run.pilot_index != old.pilot_index
    assert run.clusters != old.clusters
    assert "downlink policy is stale" in run.warnings[0]
    for _ in range(2):
        network = bed.service.network(bed.id)
        assert (network.pilot_index, network.clusters) == (run.pilot_index, run.clusters)
        assert network.revision == bed.service.run(run.id).network_revision == 2
        assert (network.policy.stale, network.downlink_policy.stale) == (False, True)
        test = bed.service.uplink_test(bed.id, SymbolTestSettings(blocks=6000))
        assert test.measured_sinr == pytest.approx(run.sinr, rel=0.15)
        bed.service.close()
        bed.start()
    bed.change(remove_ues=["0"], add_ues=[{"id": "new", "position_m": [10, 10]}])
    later = bed.solve(direction="downlink")
    assert (later.pilot_index[:-1], later.clusters[:-1]) == (run.pilot_index[1:], run.clusters[1:])


def test_a_search_gives_way_to_the_loop_and_can_be_cancelled(bed):
    bed.network(**NETWORK, exact=True)
    start = bed.service.network(bed.id).pilot_index
    bed.control()
    ticket = searching(bed, **ENDLESS)
    bed.change(weights=[2] * 8)
    assert bed.settled().decisions == 2
    assert ticket.run.status == "running"
    assert not ticket.run.planning.confirmed
    ticket.cancel()
    assert ticket.outcome().status == "cancelled"
    assert bed.solve().pilot_index == start


@pytest.mark.parametrize("during", ["search", "stage"])
def test_a_change_of_the_network_meanwhile_is_kept_with_the_plan(bed, monkeypatch, during):
    bed.network(**NETWORK, exact=True)
    changes = [{"remove_ues": ["3"], "add_ues": [{"id": "new", "position_m": [10, 10]}]}]

    def change():
        if changes:
            bed.change(**changes.pop())

    if during == "stage":
        bed.hosts[0].before["stage"] = change
    else:
        tried = Judge.tried
        monkeypatch.setattr(Judge, "tried", lambda *args: change() or tried(*args))
    run, network = bed.solve(**BOTH), bed.service.network(bed.id)
    assert (network.revision, network.ue_ids[-1]) == (3, "new")
    assert network.policy.stale == (during == "stage")
    planned = dict(zip(run.ue_ids, zip(run.pilot_index, run.clusters, strict=True), strict=True))
    kept = list(zip(network.pilot_index, network.clusters, strict=True))
    assert kept[:-1] == [planned[ue] for ue in network.ue_ids[:-1]]


def test_targets_out_of_reach_leave_the_network_as_it_is(bed):
    bed.network(**NETWORK, exact=True)
    run = bed.solve(optimize="active-aps,pilots", target_rate_bps_hz=9, planning_tries=30)
    assert (run.status, run.planning.after, run.sleeping_aps) == ("infeasible", None, [])
    assert bed.service.network(bed.id).revision == 1


@pytest.mark.parametrize(
    ("network", "settings", "message"),
    [
        ({"pilots": None}, {"optimize": "pilots"}, "'pilots' needs the setting pilots"),
        ({}, {"optimize": "active-aps"}, "needs target_rate_bps_hz"),
        ({}, {"optimize": "pilot-count", "target_rate_bps_hz": 1}, "needs net_targets"),
        ({}, {"optimize": "pilots", "admission_rate_bps_hz": 1}, "does not go with admission"),
        ({}, {"planning_tries": 5}, "planning_tries needs optimize"),
    ],
)
def test_what_cannot_be_planned_is_refused(bed, network, settings, message):
    bed.network(**NETWORK | network)
    with pytest.raises(InvalidInput, match=message):
        bed.solve(**settings)
    assert not bed.causes()


def test_a_change_wakes_the_aps_that_a_run_has_put_to_sleep(bed):
    bed.network(**NETWORK, exact=True)
    before = bed.solve()
    run = bed.solve(optimize="active-aps", target_rate_bps_hz=0.05, planning_tries=10)
    assert bed.change(weights=[1] * 8).sleeping_aps == run.sleeping_aps != []
    assert bed.change(sleeping_aps=[3]).sleeping_aps == [3]
    with pytest.raises(InvalidInput, match="At least one must stay awake"):
        bed.change(sleeping_aps=[0, 1, 2, 3])
    assert bed.change(sleeping_aps=[]).sleeping_aps == []
    assert bed.solve().sinr == pytest.approx(before.sinr, rel=1e-5)
