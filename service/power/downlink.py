"""The downlink, through a virtual uplink in which AP l has the noise σ_l.

AP l sends Σ_k √q_k v_lk s_k within its budget P_l, in mW:

    SINR_k = q_k b_k / (Σ_j q_j G_kj + 1)        Σ_k q_k E‖v_lk‖² ≤ P_l

The virtual uplink has the powers p, (K,), the multipliers σ, one per awake AP, and the single
budget Σ_k p_k = Σ_l σ_l P_l. For any σ, its largest SINR/ω bounds the downlink's optimum from
above. Its combiners, used as precoders with the best q, give a policy that bounds it from below.
"""

from functools import partial

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point, Precoding
from service.power.closed_form import least_powers
from service.power.levels import Levels
from service.power.max_min import ending, infeasible
from service.power.multipliers import MultiplierStep
from service.power.precoding import ApBudget, View, WeightedSum, best_powers, precoded
from service.power.problem import Problem
from service.power.solver import Iterate, Termination

_EXACT = 1e-12


def even_point(problem: Problem) -> Point:
    """Equal powers, and σ_l ∝ 1/√P_l, which is optimal for one UE with equal gains."""

    ues, budget_mw = len(problem.weights), problem.ap_budget_mw
    root = np.sqrt(budget_mw)
    return Point(np.full(ues, budget_mw.sum() / ues), budget_mw.sum() / root.sum() / root)


class Duality:
    """Max-min. The gap lies between the best bounds so far, and the policy is the best so far."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._noise = problem, np.empty(0)
        # A floor on σ loosens the upper bound by at most its own size, so it stays far below tol.
        self._multipliers = MultiplierStep(problem.ap_budget_mw, min(1e-9, problem.tol / 100), True)
        self._levels = Levels(problem.weights, problem.guarantees, problem.tol)
        self._iterate: Iterate | None = None
        self._ceiling = np.empty(0)

    def start(self, guess: Point | None) -> Point:
        if guess is None or guess.noise is None:
            guess = even_point(self._problem)
            assert guess.noise is not None
            self._noise = guess.noise
            return guess
        self._noise = self._multipliers.admissible(guess.noise)
        return Point(self._total().fill(guess.power_mw), self._noise)

    def assess(self, design: Design) -> Iterate:
        problem, coupling, levels = self._problem, design.coupling(), self._levels
        levels.begin(design.sinr)
        q = best_powers(levels, coupling, ApBudget.of(problem, coupling), design.power_mw)
        policy = precoded(design, Precoding(q), coupling)
        # If the beamformers never change, the best q for them is the optimum.
        ceiling = policy.sinr if design.fixed else design.sinr
        # Bounds of earlier iterates still hold only if the set of beamformers does not depend on p.
        if (best := self._iterate) and problem.fixed_set:
            policy = max(best.design, policy, key=lambda design: levels.standing(design.sinr))
            headroom = partial(levels.headroom, levels.standing(policy.sinr))
            ceiling = min(self._ceiling, ceiling, key=headroom)
        self._iterate, self._ceiling = levels.judged(policy, ceiling), ceiling
        return self._iterate

    def step(self, design: Design) -> Point:
        coupling, start = design.coupling(), design.power_mw
        priced = WeightedSum(
            coupling.norms @ self._noise / (self._noise @ self._problem.ap_budget_mw)
        )
        self._move(design, best_powers(self._levels, coupling, priced, start))
        power_mw = best_powers(self._levels, coupling, self._total(), start, self._noise)
        return Point(power_mw, self._noise)

    def termination(self, iterate: Iterate) -> Termination:
        return ending(self._problem, self._levels, iterate)

    def _total(self) -> WeightedSum:
        """The virtual uplink's budget: Σ_k p_k = Σ_l σ_l P_l."""
        total_mw = self._noise @ self._problem.ap_budget_mw
        return WeightedSum(np.full(len(self._problem.weights), 1 / total_mw))

    def _move(self, design: Design, q: Reals) -> None:
        """Step σ by the loads of q, the powers that are best under its prices."""
        assert self._iterate
        loads = ApBudget.of(self._problem, design.coupling()).loads(q)
        outside = self._problem.structure.outside_power(design.power_mw)
        self._noise = self._multipliers(self._noise, outside, loads, self._iterate.gap)


class LeastTotalPower(Duality):
    """The weights are target SINRs, which are feasible exactly when the max-min optimum reaches 1.

    Once an iterate shows that it does, σ_l = 1 + λ_l. The virtual uplink's least powers p then
    bound the least total power from below, by Σ_k p_k − Σ_l λ_l P_l.
    """

    _feasible = False

    def assess(self, design: Design) -> Iterate:
        problem, coupling = self._problem, design.coupling()
        if self._feasible:
            bound_mw = design.power_mw.sum() - (self._noise - 1) @ problem.ap_budget_mw
            imbalance = np.abs(design.sinr / problem.weights - 1).max()
        elif (iterate := super().assess(design)).lower < 1:
            return iterate
        else:
            self._feasible, self._priced, self._iterate = True, False, None
            self._noise = np.ones_like(self._noise)
            self._multipliers = MultiplierStep(problem.ap_budget_mw, floor=1, homogeneous=False)
            bound_mw = imbalance = 0
        self._q = least_powers(View.downlink(coupling), problem.weights, design.power_mw, _EXACT)
        budget = ApBudget.of(problem, coupling)
        q = budget.fill(self._q) if budget.norm(self._q) > 1 else self._q
        policy = precoded(design, Precoding(q), coupling)
        missed = np.abs(policy.sinr / problem.weights - 1).max()
        gap = max(missed, imbalance, abs(1 - bound_mw / policy.power_mw.sum()))
        if self._iterate is None or gap < self._iterate.gap:
            self._iterate = Iterate.of(policy, problem.weights, gap)
        return self._iterate

    def step(self, design: Design) -> Point:
        if not self._feasible:
            return super().step(design)
        # The first beamformers after the switch were designed for the old σ, so σ waits one step.
        if self._priced:
            self._move(design, self._q)
        self._priced = True
        return Point(self._least(design.coupling(), design.power_mw), self._noise)

    def termination(self, iterate: Iterate) -> Termination:
        # If the bounds have converged and lie on both sides of 1, the targets are met within `tol`.
        if self._feasible or iterate.upper >= 1:
            message = "This is the least total power that meets the targets {where}."
            return Termination("converged", message)
        return infeasible(iterate.lower)

    def _least(self, coupling: Coupling, start_mw: Reals) -> Reals:
        virtual = View.virtual_uplink(coupling, self._noise)
        return least_powers(virtual, self._problem.weights, start_mw, _EXACT)
