"""The two problems that balance the uplink's SINRs, each with its gap and its closed form."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.power.budget import Budget
from service.power.closed_form import least_powers, max_min_powers


class Balancing(Protocol):
    @property
    def weights(self) -> Reals: ...

    def gap(self, sinr: Reals) -> float:
        """Zero exactly at the solution."""

    def admissible(self, power_mw: Reals) -> Reals:
        """The nearest powers on which the gap has its meaning."""

    def best_powers(self, coupling: Coupling, start_mw: Reals, tol: float) -> Reals:
        """The solution for fixed beamformers."""


@dataclass(frozen=True)
class MaxMin:
    """Maximize min_k SINR_k / ω_k within the budget."""

    weights: Reals
    budget: Budget

    def gap(self, sinr: Reals) -> float:
        """The certificate: with ‖p‖ = 1, the optimum lies between the least and largest SINR/ω."""
        utility = sinr / self.weights
        return float(utility.max() / utility.min() - 1)

    def admissible(self, power_mw: Reals) -> Reals:
        return self.budget.fill(power_mw)

    def best_powers(self, coupling: Coupling, start_mw: Reals, tol: float) -> Reals:
        return max_min_powers(coupling, self.weights, self.budget, start_mw, tol)


@dataclass(frozen=True)
class LeastPower:
    """The least powers with SINR_k ≥ ω_k, which are least for every UE at once."""

    weights: Reals
    budget: Budget

    def gap(self, sinr: Reals) -> float:
        return float(np.abs(sinr / self.weights - 1).max())

    def admissible(self, power_mw: Reals) -> Reals:
        return self.budget.fill(power_mw) if self.budget.norm(power_mw) > 1 else power_mw

    def best_powers(self, coupling: Coupling, start_mw: Reals, tol: float) -> Reals:
        return self.admissible(least_powers(coupling, self.weights, start_mw, tol))
