"""A least power for every UE. One that needs less stays at it, and gets a higher SINR."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design
from service.power.budget import Budget
from service.power.restricted import Restricted

PowerSolver = Callable[[Coupling, Reals, Budget, Reals], Reals]
"""The powers for fixed beamformers, from the weights, a budget and a start. It knows no floor."""

_MOST_PASSES = 30


def above_floor(
    solve: PowerSolver, coupling: Coupling, weights: Reals, budget: Budget, start_mw: Reals
) -> Reals:
    """Guesses which UEs are held at the floor, solves for the others, and corrects the guess."""
    if not (least_mw := budget.least_mw):
        return solve(coupling, weights, budget, start_mw)
    held = budget.at_floor(start_mw)
    held &= not held.all()
    for _ in range(_MOST_PASSES):
        free, power_mw = ~held, np.full(len(held), least_mw)
        left = replace(
            budget, per_ue_mw=budget.per_ue_mw[free], sum_mw=budget.sum_mw - least_mw * held.sum()
        )
        part = Restricted(coupling, free, least_mw)
        power_mw[free] = solve(part, weights[free], left, start_mw[free])
        ratios = coupling.sinr(power_mw) / weights
        held = np.where(free, power_mw < least_mw, ratios >= ratios[free].min())
        # The UE that is worst off stays free, since it sets the level that the others are held to.
        if held.all():
            held[(coupling.sinr(budget.lifted(power_mw)) / weights).argmin()] = False
        if (held != free).all():
            break
    return budget.lifted(power_mw)


def ceiling_of(design: Design, weights: Reals, budget: Budget) -> Reals:
    """SINRs that no powers exceed for all UEs at once, if the design's powers fill the budget.

    A UE at the floor cannot give up what it has in excess, so its entry is 0.
    """
    if not budget.least_mw:
        return design.sinr
    power_mw, held = design.power_mw, budget.at_floor(design.power_mw)
    capped = power_mw >= budget.per_ue_mw * (1 - 1e-9)
    # The bound needs one UE that cannot send more, even if its budget is also its floor.
    candidates = capped if capped.any() else held & held.all()
    if candidates.any():
        held[np.where(candidates, design.sinr / weights, np.inf).argmin()] = False
    return np.where(held, 0, design.sinr)
