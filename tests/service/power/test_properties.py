"""Seeded random gains, weights and budgets: no budget broken, no false promise, and no stall."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellfree_base.units import from_db, rate_of, to_db
from tests.service.power.plain import random_gains, solve

DIRECTIONS = ("uplink", "downlink")
SEEDS = range(12)


def random_case(seed, direction="uplink", decades=1.0, **network):
    rng = np.random.default_rng(seed)
    network = random_gains(rng, **network)
    ues = len(network.ue_ids)
    settings = {"direction": direction, "weights": 10 ** rng.uniform(-decades, decades, ues)}
    if direction == "downlink":
        settings["ap_power_dbm"] = rng.uniform(10, 30, len(network.ap_names))
    else:
        settings["max_power_dbm"] = rng.uniform(10, 23, ues)
        settings["sum_power_dbm"] = rng.uniform(18, 25) if seed % 3 == 0 else None
    return rng, network, settings


def random_guarantees(rng, rates):
    """Around the rates of max-min, so that some bind, some are slack and some are out of reach."""
    chosen = rng.random(len(rates)) < 0.5
    chosen[rng.integers(len(rates))] = True
    return chosen * rates * rng.uniform(0.5, 2, len(rates))


def assert_within_budgets(found):
    problem, design = found.optimizer.problem, found.design
    if design.precoding:
        assert (design.ap_power_on(design.coupling()) <= problem.ap_budget_mw).all()
    else:
        assert (design.power_mw <= problem.budget.per_ue_mw).all()
        assert design.power_mw.sum() <= problem.budget.sum_mw * (1 + 1e-12)
        assert design.power_mw.min() >= problem.budget.least_mw * (1 - 1e-9)
    assert_allclose(design.sinr, design.sinr_on(design.coupling()), 1e-7)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("seed", SEEDS)
def test_guarantees_are_met_or_shown_to_be_out_of_reach(direction, seed):
    rng, network, settings = random_case(seed, direction)
    rates = random_guarantees(rng, rate_of(solve(network, **settings).design.sinr))
    found = solve(network, guaranteed_rate_bps_hz=rates, **settings)
    assert_within_budgets(found)
    guarantees, sinr, tol = 2**rates - 1, found.design.sinr, found.optimizer.problem.tol
    if found.status == "converged":
        assert (rate_of(sinr) >= rates * (1 - 1e-11)).all()
        owed = np.maximum((sinr / settings["weights"]).min() * settings["weights"], guarantees)
    else:
        assert found.status == "infeasible" and found.solved.termination.target_fraction < 1
        owed = np.maximum(found.solved.termination.target_fraction * guarantees, 1e-9 * sinr)
    # Plain max-min with these SINRs as weights finds nothing better.
    plain = solve(network, **settings | {"weights": owed / owed.max()})
    assert_allclose((plain.design.sinr / owed).min(), 1, atol=3 * tol)


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair"])
@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("seed", SEEDS)
def test_an_ascent_ends_above_full_power_however_uneven_the_weights(objective, direction, seed):
    _, network, settings = random_case(seed, direction, decades=2.5, spread_db=70)
    found = solve(network, objective=objective, **settings)
    assert found.status == "converged"
    assert_within_budgets(found)
    full = solve(network, objective=objective, power_control="full", **settings)
    assert found.optimizer.value(found.design) >= full.optimizer.value(full.design) - 1e-9
    assert objective == "sum-rate" or found.design.sinr.min() > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_with_a_least_power_no_nearby_powers_do_better(seed):
    rng, network, settings = random_case(seed)
    found = solve(network, min_power_dbm=rng.uniform(-10, 9), **settings)
    assert found.status == "converged"
    assert_within_budgets(found)
    budget, best = found.optimizer.problem.budget, found.optimizer.value(found.design)
    for size in np.geomspace(1e-3, 3, 30):
        moved = found.design.power_mw * np.exp(size * rng.standard_normal(len(network.ue_ids)))
        sinr = found.sinr_at(budget.lifted(budget.fill(moved)))
        assert (sinr / settings["weights"]).min() <= best * (1 + 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_power_steps_reach_what_exhaustive_search_does(seed):
    rng, network, settings = random_case(seed, decades=0.3, most_ues=3, spread_db=20)
    step_db, least_dbm = rng.choice([2, 3, 5]), rng.uniform(-2, 5)
    grid = settings | {"power_step_db": step_db, "min_power_dbm": least_dbm}
    found, weights = solve(network, **grid), settings["weights"]
    axes = [from_db(np.arange(most, least_dbm, -step_db)) for most in settings["max_power_dbm"]]
    powers = np.array(list(itertools.product(*axes)))
    powers = powers[powers.sum(axis=1) <= found.optimizer.problem.budget.sum_mw]
    sinr = np.array([found.sinr_at(power_mw) for power_mw in powers])
    values = (sinr / weights).min(axis=1)
    assert found.status == "converged" and found.solved.iterate.gap <= 1e-6
    assert_allclose(found.optimizer.value(found.design), values.max(), 1e-6)
    assert abs(to_db(powers / found.design.power_mw)).max(axis=1).min() < 1e-9
    assert_within_budgets(found)

    rates = random_guarantees(rng, rate_of(found.design.sinr))
    guaranteed = solve(network, guaranteed_rate_bps_hz=rates, **grid)
    meeting = (rate_of(sinr) >= rates).all(axis=1)
    assert guaranteed.status == ("converged" if meeting.any() else "infeasible")
    if meeting.any():
        assert (rate_of(guaranteed.design.sinr) >= rates).all()
        assert_allclose(guaranteed.optimizer.value(guaranteed.design), values[meeting].max(), 1e-6)

    rates = rate_of(found.design.sinr) * rng.uniform(0.5, 1.1, len(weights))
    least = solve(network, target_rate_bps_hz=rates, **grid | {"weights": None})
    meeting = (rate_of(sinr) >= rates).all(axis=1)
    if meeting.any():
        assert least.status == "converged"
        assert_allclose(least.design.power_mw, powers[meeting].min(axis=0))
    else:
        share = (sinr / (2**rates - 1)).min(axis=1).max()
        assert_allclose(least.solved.termination.target_fraction, share, 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_targets_are_met_with_a_least_power_and_no_ue_sends_more_than_it_must(seed):
    rng, network, settings = random_case(seed)
    settings["min_power_dbm"] = least_dbm = rng.uniform(-20, 5)
    sinr = solve(network, **settings).design.sinr
    rates = rate_of(sinr) * rng.uniform(0.3, 0.95, len(sinr))
    found = solve(network, target_rate_bps_hz=rates, **settings | {"weights": None})
    assert found.status == "converged"
    assert_within_budgets(found)
    excess = found.design.sinr / (2**rates - 1) - 1
    assert excess.min() >= -1e-6
    assert_allclose(found.design.power_mw[excess > 1e-6], from_db(least_dbm))
