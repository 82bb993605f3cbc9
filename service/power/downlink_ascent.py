"""The downlink's search for the sum rate and for proportional fairness.

Under the one budget Σ_l σ_l (power of AP l), the downlink and its virtual uplink reach the same
SINRs. So each iteration climbs in the virtual uplink, finds the q that gives those SINRs, and steps
σ by the APs' loads. That q, scaled into every AP's budget, is a policy.
"""

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point, Precoding
from service.power.closed_form import least_powers
from service.power.downlink import even_point
from service.power.multipliers import MultiplierStep
from service.power.precoding import ApBudget, View, by_gain, precoded
from service.power.problem import Problem
from service.power.solver import Iterate, Termination
from service.power.utility import STATIONARY, Climber, Utility

_EXACT = 1e-12
_PATIENCE, _PROGRESS, _MOST_STEPS_PER_MOVE = 6, 0.9, 8


class DownlinkAscent:
    """Keeps the best policy so far. The first is the baseline `full`, so it cannot end below that.

    The gap is what the power step gains in the virtual uplink, plus what the best policy then lacks
    of that value, per UE and with the weights scaled to a mean of 1.
    """

    def __init__(self, utility: Utility, problem: Problem) -> None:
        self._utility, self._problem = utility, problem
        self._weights = problem.weights / problem.weights.mean()
        self._multipliers = MultiplierStep(problem.ap_budget_mw, min(1e-9, problem.tol / 100), True)
        self._policies: list[Design] = []
        self._steps_per_move, self._held, self._stalls, self._best_gap = 1, 0, 0, np.inf

    def start(self, guess: Point | None) -> Point:
        self._guess, point = guess, even_point(self._problem)
        assert point.noise is not None
        self._noise = point.noise
        return point

    def assess(self, design: Design) -> Iterate:
        problem, coupling = self._problem, design.coupling()
        if not self._policies:
            self._climber = Climber(self._utility, self._weights, design, problem.tol)
            rescalable = coupling.scalable and not design.fixed
            self._policies = [by_gain(problem, design)] if rescalable else []
        self._next_mw = self._best_powers(coupling, design.power_mw)
        sinr = coupling.sinr(self._next_mw, self._noise)
        q = least_powers(View.downlink(coupling), sinr, self._next_mw, _EXACT)
        budget = ApBudget.of(problem, coupling)
        self._loads = budget.loads(q)
        q = budget.fill(np.where(self._climber.is_off(self._next_mw), 0, q))
        candidates = [*self._policies, precoded(design, Precoding(q), coupling)]
        best = max(candidates, key=lambda policy: self._value(policy.sinr))
        self._policies, relaxed = [best], self._value(sinr)
        gained, lacking = relaxed - self._value(design.sinr), relaxed - self._value(best.sinr)
        self._gap = (abs(gained) + max(lacking, 0)) / len(q)
        return Iterate.of(best, problem.weights, self._gap)

    def step(self, design: Design) -> Point:
        power_mw, guess, self._guess = self._next_mw, self._guess, None
        if guess and guess.noise is not None:
            self._noise = self._multipliers.admissible(guess.noise)
            power_mw = np.maximum(guess.power_mw, self._climber.floor_mw)
        elif not self._holds_multipliers():
            outside = self._problem.structure.outside_power(power_mw)
            self._noise = self._multipliers(self._noise, outside, self._loads, self._gap)
        return Point(power_mw * (self._total_mw / power_mw.sum()), self._noise)

    def termination(self, iterate: Iterate) -> Termination:
        return STATIONARY

    def _holds_multipliers(self) -> bool:
        """Loads lag behind σ while the powers settle, and σ can then circle its optimum for ever.

        So each time that the gap stalls, the powers get twice as many steps for each step of σ.
        """
        self._held = (self._held + 1) % self._steps_per_move
        if self._held:
            return True
        self._stalls += 1
        if self._gap <= _PROGRESS * self._best_gap:
            self._best_gap, self._stalls = self._gap, 0
        elif self._stalls % _PATIENCE == 0:
            self._steps_per_move = min(2 * self._steps_per_move, _MOST_STEPS_PER_MOVE)
        return False

    @property
    def _total_mw(self) -> float:
        """The virtual uplink's budget: Σ_k p_k = Σ_l σ_l P_l."""
        return float(self._noise @ self._problem.ap_budget_mw)

    def _value(self, sinr: Reals) -> float:
        return self._utility.value(sinr, self._weights)

    def _best_powers(self, coupling: Coupling, start_mw: Reals) -> Reals:
        """The budget is always used up, so the climb is free, and its powers are scaled to it."""
        total_mw = self._total_mw

        def gain(free_mw: Reals) -> tuple[float, Reals]:
            scale = total_mw / free_mw.sum()
            power_mw = scale * free_mw
            value, gradient = self._utility.with_gradient(
                coupling, power_mw, self._weights, self._noise
            )
            return value, scale * (gradient - gradient @ power_mw / total_mw)

        least_mw, most_mw = (
            self._climber.next_least(start_mw),
            np.full(len(start_mw), 10 * total_mw),
        )
        free_mw = self._climber.climb(gain, start_mw, least_mw, most_mw)
        off = self._climber.is_off(free_mw)
        return np.where(off, self._climber.floor_mw, free_mw * (total_mw / free_mw.sum()))
