"""The search against every structure of tiny networks, each solved from scratch."""

from itertools import combinations, product

import numpy as np
import pytest

from cellfree_base.units import rate_of
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.evaluator import from_gains
from service.network.builder import build_network
from service.planning import judge
from service.planning.energy import energy_of
from service.planning.plan import Site
from service.planning.search import PlanSearch
from service.power.optimizer import Optimizer
from service.power.scheme import structure_of
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

TINY = {"aps": 3, "ues": 4, "antennas": 2, "area_m": 300, "ap_placement": "random"}


def network_of(**settings):
    return build_network(NetworkSettings(exact=True, **settings), [], 8)


def solved(settings, **run):
    """A network made from settings alone, with its solve."""
    network, run = network_of(**settings), RunSettings(**run)
    evaluator = from_gains(structure_of(network, network.sleeping_aps), BEAMFORMERS[run.beamformer])
    optimizer = Optimizer.of(run, network, evaluator)
    return optimizer, optimizer.solve()


def value(settings, **run):
    optimizer, result = solved(settings, **run)
    return optimizer.value(result.iterate.design)


def planned(settings, **run):
    return PlanSearch(Site(network_of(**settings), RunSettings(**run))).run()


def lists(serving):
    return [np.flatnonzero(column).tolist() for column in serving.T]


def partitions(ues, pilots):
    """Every pilot assignment, up to the pilots' names."""
    every = product(range(pilots), repeat=ues)
    return [list(p) for p in every if all(t <= max(p[:k], default=-1) + 1 for k, t in enumerate(p))]


@pytest.mark.parametrize(
    "run",
    [
        {},
        {"direction": "downlink"},
        {"objective": "proportional-fair"},
        {"power_control": "full"},
        {"beamformer": "mf", "weights": [1, 2, 1, 3, 1]},
    ],
    ids=str,
)
def test_pilots_are_the_best_of_all_assignments(run):
    settings = TINY | {"ues": 5, "pilots": 2, "seed": 4}
    best = max(value(settings | {"pilot_index": p}, **run) for p in partitions(5, 2))
    found = planned(settings, optimize="pilots", planning_tries=60, **run).plan.pilot_index
    assert value(settings, **run) < best - 0.02 * abs(best)
    assert value(settings | {"pilot_index": found}, **run) == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("optimize", ["pilot-count", "pilot-count,pilots"])
def test_the_number_of_pilots_gives_the_best_net_rate(optimize):
    settings = TINY | {"pilots": 1, "coherence_symbols": 8, "seed": 1}

    def net_rate(pilots, index):
        sinr = value(settings | {"pilots": pilots, "pilot_index": index})
        return rate_of(sinr) * (1 - pilots / 8)

    indices = (lambda n: partitions(4, n)) if "," in optimize else (lambda n: [None])
    best = max(net_rate(n, index) for n in range(1, 8) for index in indices(n))
    found = planned(settings, optimize=optimize, planning_tries=100)
    assert 1 < found.plan.pilots < 7
    assert net_rate(found.plan.pilots, found.plan.pilot_index) == pytest.approx(best, rel=2e-3)
    assert found.merit.figure == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("limit", [{"max_ues_per_ap": 2}, {"cluster_size": 1}], ids=str)
def test_clusters_are_the_best_within_the_limit_or_the_number_of_links(limit, seed):
    settings = TINY | {"seed": seed}
    masks = [np.reshape(bits, (3, 4)) > 0 for bits in product([0, 1], repeat=12)]
    masks = [mask for mask in masks if mask.any(axis=0).all()]
    if "max_ues_per_ap" in limit:
        masks = [mask for mask in masks if (mask.sum(axis=1) == 2).all()]
    else:
        masks = [mask for mask in masks if mask.sum() == 4]
    best = max(value(settings | {"clusters": lists(mask)}) for mask in masks)
    found = planned(settings | limit, optimize="clusters", planning_tries=150).plan.serving
    assert any(np.array_equal(found, mask) for mask in masks)
    assert value(settings | {"clusters": lists(found)}) == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_awake_aps_draw_the_least_power_of_all_subsets(direction):
    settings = TINY | {"aps": 5, "ues": 6, "antennas": 4, "cluster_size": 2, "seed": 2}
    run = {"target_rate_bps_hz": 2.0, "direction": direction}

    def watts(asleep):
        optimizer, result = solved(settings | {"sleeping_aps": list(asleep)}, **run)
        if result.termination.status != "converged":
            return np.inf
        structure, design = optimizer.problem.structure, result.iterate.design
        return energy_of(RunSettings(), structure, design.power_mw, np.full(6, 40.0)).total_w

    best = min(watts(asleep) for n in range(5) for asleep in combinations(range(5), n))
    found = planned(settings, optimize="active-aps", planning_tries=60, **run)
    assert best < 0.9 * watts([])
    assert watts(np.flatnonzero(~found.plan.awake).tolist()) == pytest.approx(best, rel=1e-3)
    # From a start that misses the targets, APs wake.
    woken = planned(
        settings | {"sleeping_aps": [1, 2, 3, 4]}, optimize="active-aps", planning_tries=40, **run
    )
    assert watts([1, 2, 3, 4]) == np.inf
    assert woken.merit.figure == pytest.approx(best, rel=1e-3)


def test_all_choices_together_keep_every_limit_and_repeat():
    settings = {"aps": 9, "ues": 12, "antennas": 4, "area_m": 400, "pilots": 3, "max_ues_per_ap": 5}
    run = {"target_rate_bps_hz": 0.7, "net_targets": True, "planning_tries": 200}
    run["optimize"] = "pilots,pilot-count,clusters,active-aps"
    plan, again = (planned(settings, **run).plan for _ in range(2))
    assert all(np.array_equal(a, b) for a, b in zip(plan, again, strict=True))
    assert plan.serving.sum(axis=1).max() <= 5
    assert plan.serving.any(axis=0).all()
    assert 0 < plan.awake.sum() < 9
    assert not plan.serving[~plan.awake].any()
    assert plan.pilot_index.max() < plan.pilots


def test_clusters_follow_the_pilots_under_a_rule_that_depends_on_them():
    settings = {"aps": 4, "ues": 8, "antennas": 2, "pilots": 3, "cluster_rule": "dcc"}
    plan = planned(settings, optimize="pilots", planning_tries=40).plan
    assert np.array_equal(
        plan.serving, network_of(**settings, pilot_index=plan.pilot_index).serving
    )
    assert not np.array_equal(plan.serving, network_of(**settings).serving)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_prices_are_the_slopes_of_the_optimum(direction):
    """A UE's weight divides its SINR, so the optimum falls with it at the UE's price."""
    settings = {"aps": 4, "ues": 6, "antennas": 2, "area_m": 300, "pilots": 3}
    # One budget on the sum, so that the optimum is smooth.
    run = {"sum_power_dbm": 0} if direction == "uplink" else {"direction": direction}
    site = Site(network_of(**settings), RunSettings(optimize="pilots", **run))
    prices = judge.Judge(site).solved(site.start).prices
    run["tol"] = 1e-8
    moved = [value(settings, weights=1 + 1e-3 * row, **run) for row in np.eye(6)]
    assert prices == pytest.approx((1 - np.array(moved) / value(settings, **run)) / 1e-3, abs=0.01)


def test_a_neighbourhood_judges_a_link_as_the_whole_network_does(monkeypatch):
    settings = {"aps": 25, "ues": 50, "antennas": 2, "area_m": 1200, "max_ues_per_ap": 4}
    run = {"optimize": "clusters", "planning_tries": 120}
    whole = planned(settings, **run)
    monkeypatch.setattr(judge, "_WHOLE_APS", 0)
    assert np.array_equal(planned(settings, **run).plan.serving, whole.plan.serving)


def test_most_tries_take_one_evaluation():
    settings = RunSettings(optimize="pilots", planning_tries=300)
    search = PlanSearch(Site(network_of(pilots=10), settings))
    best = search.run()
    assert search.progress.tries == 300
    assert search.judge.evaluations < 1.6 * 300
    assert best.merit.figure > 1.5 * search.progress.start.figure
