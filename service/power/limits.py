"""Who holds a max-min optimum down, and what that costs the others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Indices, Reals
from cellfree_base.units import rate_of
from service.beamforming.design import Design
from service.power.closed_form import least_powers
from service.power.optimizer import Optimizer
from service.power.precoding import ApBudget, View
from service.power.problem import Problem
from service.power.solver import Solved

_ROUGH_TOL, _WORTHLESS = 1e-2, 1e-2


class Limits(NamedTuple):
    """The ids of the uplink's UEs, or the indices of the downlink's APs, whose budgets bind."""

    ues: list[str]
    aps: list[int]


class Cost(NamedTuple):
    """What the UEs at the places `ues` cost: the others' least rate with and without them."""

    ues: Indices
    rate_bps_hz: float
    without_bps_hz: float


def limits_of(optimizer: Optimizer, solved: Solved) -> Limits:
    """Nobody limits a baseline, another objective, or targets that are met."""
    problem, design = optimizer.problem, solved.iterate.design
    if not _is_max_min(optimizer, solved):
        return Limits([], [])
    if design.precoding is None:
        slack = min(max(10 * problem.tol, 1e-9), 1e-3)
        full = np.flatnonzero(design.power_mw >= problem.budget.per_ue_mw * (1 - slack))
        return Limits([optimizer.ue_ids[ue] for ue in full.tolist()], [])
    # The loads converge only as the square root of the gap.
    slack = min(max(problem.tol**0.5, 1e-3), 0.1)
    loads = design.ap_power_on(design.coupling()) / problem.ap_budget_mw
    binds = loads >= 1 - slack
    # An AP may spend all that it has to no gain. Its multiplier is then next to 0.
    if design.stages and (prices := design.stages.point.noise) is not None:
        worth = prices * problem.ap_budget_mw
        binds &= worth >= _WORTHLESS * worth.mean()
    return Limits([], problem.structure.awake[binds].tolist())


def burdens(problem: Problem, design: Design) -> Reals:
    """In proportion to how fast the max-min optimum falls as each UE's SINR is raised, (K,).

    That is the product of the left and the right Perron vector, for the budget that binds.
    """
    coupling, sinr = design.coupling(), design.sinr
    if design.precoding is None:
        right = design.power_mw
        dual = View.downlink(coupling)._replace(noise=problem.budget.tight_row(right))
    else:
        right, budget = design.precoding.q, ApBudget.of(problem, coupling)
        prices = design.stages.point.noise if design.stages else None
        dual = View.virtual_uplink(coupling, budget.loads(right) if prices is None else prices)
    start = 1 / (right * coupling.signal)
    burden: Reals = least_powers(dual, sinr, start, 1e-6) * right * coupling.signal / sinr
    return burden


def heavy_cost(optimizer: Optimizer, solved: Solved) -> Cost | None:
    """A UE, or a few, that cost the others more than half their rate.

    To double a rate, the SINR s has to grow 2 + s times. So only UEs that use that many times more
    of their budget than all the others, for their weight, are suspects. Usually there are none, and
    nothing is solved.
    """
    problem, design = optimizer.problem, solved.iterate.design
    if solved.termination.status != "converged" or not _is_max_min(optimizer, solved):
        return None
    if design.precoding is None:
        used = design.power_mw / problem.budget.per_ue_mw
    else:
        # The virtual uplink's powers show what each UE takes of the APs' priced budget.
        used = design.stages.point.power_mw if design.stages else design.power_mw
    used = used / problem.weights
    order = np.argsort(-used)[: len(used) // 2 + 1]
    jumps = used[order[:-1]] / used[order[1:]]
    if not (jumps > 2 + design.sinr.min()).any():
        return None
    suspects, kept = np.sort(order[: jumps.argmax() + 1]), np.ones(len(used), bool)
    kept[suspects] = False
    others = optimizer.of_ues(kept)
    others = others.posing(replace(others.problem, tol=max(_ROUGH_TOL, problem.tol), step_db=None))
    without = rate_of(others.solve().iterate.design.sinr).min()
    rate = rate_of(design.sinr[kept]).min()
    return Cost(suspects, float(rate), float(without)) if without > 2 * rate else None


def _is_max_min(optimizer: Optimizer, solved: Solved) -> bool:
    status, balances = solved.termination.status, optimizer.scheme.objective.balances
    met = optimizer.problem.targets and status != "infeasible"
    return balances and status != "evaluated" and not met
