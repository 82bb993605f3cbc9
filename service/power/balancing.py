"""The two problems that balance the uplink's SINRs, each with its gap and its closed form."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design
from service.power.budget import Budget
from service.power.closed_form import least_powers, max_min_powers
from service.power.floor import above_floor, ceiling_of
from service.power.levels import Levels
from service.power.solver import Iterate


class Balancing(Protocol):
    @property
    def weights(self) -> Reals: ...

    def assess(self, design: Design) -> Iterate:
        """Its gap is zero exactly at the solution."""

    def admissible(self, power_mw: Reals) -> Reals:
        """The nearest powers on which the gap has its meaning."""

    def best_powers(self, coupling: Coupling, start_mw: Reals, tol: float) -> Reals:
        """The solution for fixed beamformers."""


@dataclass(frozen=True)
class MaxMin:
    """Maximize t such that SINR_k ≥ max(t ω_k, g_k), within the budget."""

    levels: Levels
    budget: Budget

    @property
    def weights(self) -> Reals:
        return self.levels.weights

    def assess(self, design: Design) -> Iterate:
        """The certificate: with ‖p‖ = 1, no policy exceeds these SINRs for all UEs at once."""
        self.levels.begin(design.sinr)
        return self.levels.judged(design, self.ceiling(design))

    def ceiling(self, design: Design) -> Reals:
        if not self.budget.least_mw:
            return design.sinr
        return ceiling_of(design, self.levels.owed(self.levels.standing(design.sinr)), self.budget)

    def admissible(self, power_mw: Reals) -> Reals:
        return self.budget.lifted(self.budget.fill(power_mw))

    def best_powers(self, coupling: Coupling, start_mw: Reals, tol: float) -> Reals:
        def balanced(weights: Reals, from_mw: Reals) -> Reals:
            solve = partial(max_min_powers, tol=tol)
            return above_floor(solve, coupling, weights, self.budget, from_mw)

        return self.levels.best_powers(balanced, coupling.sinr, start_mw, tol)


@dataclass(frozen=True)
class LeastPower:
    """The least powers with SINR_k ≥ ω_k, which are least for every UE at once."""

    weights: Reals
    budget: Budget

    def assess(self, design: Design) -> Iterate:
        excess = design.sinr / self.weights - 1
        excess[self.budget.at_floor(design.power_mw) & (excess > 0)] = 0
        return Iterate.of(design, self.weights, np.abs(excess).max())

    def admissible(self, power_mw: Reals) -> Reals:
        within = self.budget.fill(power_mw) if self.budget.norm(power_mw) > 1 else power_mw
        return self.budget.lifted(within)

    def best_powers(self, coupling: Coupling, start_mw: Reals, tol: float) -> Reals:
        def least(part: Coupling, targets: Reals, budget: Budget, from_mw: Reals) -> Reals:
            power_mw = least_powers(part, targets, from_mw, tol)
            return budget.fill(power_mw) if budget.norm(power_mw) > 1 else power_mw

        return above_floor(least, coupling, self.weights, self.budget, start_mw)
