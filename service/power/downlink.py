"""The downlink, through a virtual uplink in which AP l has the noise σ_l.

Any σ bounds the optimum from above, and any beamformers give a policy that bounds it from below.
"""

import numpy as np

from service.beamforming.design import Design, Point, Precoding
from service.power.closed_form import max_min_powers
from service.power.goal import Goal
from service.power.max_min import OPTIMAL
from service.power.precoding import ApBudget, View, WeightedSum, best_powers, precoded
from service.power.solver import Ending, Standing

_EXACT = 1e-12


def even_point(goal: Goal) -> Point:
    """The same noise at every AP, and the sum of their budgets shared evenly by the UEs."""
    ues, budget_mw = len(goal.weights), goal.ap_budget_mw
    return Point(np.full(ues, budget_mw.sum() / ues), np.ones(len(budget_mw)))


class Duality:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._best: Design | None = None
        self._lower, self._upper = 0.0, np.inf

    def start(self, guess: Point | None) -> Point:
        self._point = even_point(self._goal)
        return self._point

    def assess(self, design: Design) -> Standing:
        goal, coupling = self._goal, design.coupling()
        self._upper = min(self._upper, float((design.sinr / goal.weights).max()))
        q = best_powers(goal, coupling, design.power_mw)
        policy = precoded(design, Precoding(q), coupling)
        if (lower := float((policy.sinr / goal.weights).min())) > self._lower:
            self._best, self._lower = policy, lower
        assert self._best
        return Standing(self._best, abs(self._upper / self._lower - 1), self._lower, self._upper)

    def step(self, design: Design) -> Point:
        goal, coupling, noise = self._goal, design.coupling(), self._point.noise
        assert noise is not None
        single = WeightedSum(coupling.norms @ noise / (noise @ goal.ap_budget_mw))
        q = max_min_powers(View.downlink(coupling), goal.weights, single, design.power_mw, _EXACT)
        noise = noise * ApBudget(coupling.norms, goal.ap_budget_mw).loads(q)
        noise = np.maximum(noise / noise.max(), 1e-9)
        total = WeightedSum(np.full(len(q), 1 / (noise @ goal.ap_budget_mw)))
        virtual = View.virtual_uplink(coupling, noise)
        self._point = Point(
            max_min_powers(virtual, goal.weights, total, design.power_mw, _EXACT), noise
        )
        return self._point

    def ending(self, standing: Standing) -> Ending:
        return OPTIMAL
