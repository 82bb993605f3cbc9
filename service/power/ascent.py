"""The uplink's search for the sum rate and for proportional fairness.

It alternates: the best powers for the present beamformers, and then the best beamformers for
those. It extrapolates by Anderson's method where that gains.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point
from service.power.anderson import Anderson
from service.power.problem import Problem
from service.power.solver import Iterate, Termination
from service.power.utility import STATIONARY, Climber, Utility

_ROUNDING = 1e-13
_MEMORY, _REACH = 8, 2.0
_PASSES, _SUM_PASSES, _SUM_PENALTY = 2, 12, 10.0


class _Best(NamedTuple):
    value: float
    design: Design
    iterate: Iterate


class Ascent:
    """Starts at full power and never goes down, so it cannot end below that."""

    def __init__(self, utility: Utility, problem: Problem) -> None:
        self._utility, self._problem, self._budget = utility, problem, problem.budget
        self._weights = problem.weights / problem.weights.mean()
        self._history = Anderson(_MEMORY, rcond=1e-8)
        self._best: _Best | None = None
        self._guess: Point | None = None
        # The plain step from the best iterate, until it has been tried.
        self._fallback: Reals | None = None
        self._price = 0.0

    def start(self, guess: Point | None) -> Point:
        self._guess = guess
        return Point(self._budget.full_power())

    def assess(self, design: Design) -> Iterate:
        coupling, power_mw = design.coupling(), design.power_mw
        if self._best is None:
            self._climber = Climber(self._utility, self._weights, design, self._problem.tol)
            self._at_full_power = self._utility.value(coupling.sinr(power_mw), self._weights)
        value, gradient = self._utility.with_gradient(coupling, power_mw, self._weights)
        slack = _ROUNDING * (abs(value) + len(power_mw))
        # A plain step is always accepted. It can lose only by rounding, or because the multiplier
        # of the sum budget has not converged.
        if self._best is None or self._fallback is None or value >= self._best.value - slack:
            on_mw = np.where(self._climber.is_off(power_mw), 0, power_mw)
            policy = replace(design, power_mw=on_mw, sinr=coupling.sinr(on_mw))
            iterate = Iterate.of(policy, self._problem.weights, self._residual(power_mw, gradient))
            self._best = _Best(value, design, iterate)
        return self._best.iterate

    def step(self, design: Design) -> Point:
        assert self._best
        if design is not self._best.design:
            assert self._fallback is not None
            self._history.forget()
            fallback, self._fallback = self._fallback, None
            return Point(fallback)
        self._fallback = plain = self._best_powers(design.coupling(), design.power_mw)
        if guess := self._guess:
            self._guess = None
            return Point(self._admissible(guess.power_mw))
        target = np.log(plain + self._climber.scale_mw)
        self._history.add(np.log(design.power_mw + self._climber.scale_mw), target)
        if not (correction := self._history.correction().clip(-_REACH, _REACH)).any():
            self._fallback = None
            return Point(plain)
        at_bound = self._climber.is_off(plain) | (plain >= self._budget.per_ue_mw)
        further = plain + (plain + self._climber.scale_mw) * np.expm1(correction)
        return Point(self._admissible(np.where(at_bound, plain, further)))

    def termination(self, iterate: Iterate) -> Termination:
        return STATIONARY

    def _admissible(self, power_mw: Reals) -> Reals:
        within = power_mw.clip(self._climber.floor_mw, self._budget.per_ue_mw)
        scaled: Reals = within * min(1.0, self._budget.sum_mw / within.sum())
        return scaled

    def _residual(self, power_mw: Reals, gradient: Reals) -> float:
        """The largest entry of the projected gradient in ln p.

        That vanishes for any UE that is off, so one that would gain by coming back counts too.
        """
        off, room = self._climber.is_off(power_mw), np.log(self._budget.per_ue_mw / power_mw)
        size = np.where(off, self._climber.scale_mw, power_mw)

        def at(price: float) -> float:
            entries = np.minimum(size * (gradient - price), room)
            return float(np.abs(np.where(off, np.maximum(entries, 0), entries)).max())

        if not np.isfinite(self._budget.sum_mw):
            return at(0)
        free = ~off & (size * gradient < room)
        free = free if free.any() else ~off
        fitted = (size**2 * gradient)[free].sum() / (size**2)[free].sum()
        unused = np.log(self._budget.sum_mw / power_mw.sum())
        prices = (fitted, gradient[~off].min(), self._price / self._budget.sum_mw)
        return min(at(0), max(float(unused), min(at(max(price, 0)) for price in prices)))

    def _best_powers(self, coupling: Coupling, start_mw: Reals) -> Reals:
        """For fixed beamformers. A budget on the sum enters as an augmented Lagrangian."""
        power_mw, sum_mw = start_mw, self._budget.sum_mw
        least_mw = self._climber.next_least(start_mw)
        gain = partial(self._penalized, coupling)
        for turn in range(_SUM_PASSES if np.isfinite(sum_mw) else _PASSES):
            power_mw = self._climber.climb(gain, power_mw, least_mw, self._budget.per_ue_mw)
            before, self._price = self._price, self._next_price(power_mw)
            if turn + 1 >= _PASSES and abs(self._price - before) <= 1e-3 * self._problem.tol:
                break
        # If the sum budget's multiplier has not converged, these powers may be worse than the old
        # ones. The old ones are then kept, and the next step starts from a better multiplier.
        power_mw = self._admissible(power_mw)
        old, new = (
            self._utility.value(coupling.sinr(p), self._weights) for p in (start_mw, power_mw)
        )
        return power_mw if new >= max(old - self._problem.tol, self._at_full_power) else start_mw

    def _next_price(self, power_mw: Reals) -> float:
        excess = power_mw.sum() / self._budget.sum_mw - 1
        return float(max(self._price + _SUM_PENALTY * len(power_mw) * excess, 0))

    def _penalized(self, coupling: Coupling, power_mw: Reals) -> tuple[float, Reals]:
        value, gradient = self._utility.with_gradient(coupling, power_mw, self._weights)
        price = self._next_price(power_mw)
        penalty = (price**2 - self._price**2) / (2 * _SUM_PENALTY * len(power_mw))
        return value - penalty, gradient - price / self._budget.sum_mw
