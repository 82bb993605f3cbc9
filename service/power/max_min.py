"""The uplink's searches for the max-min optimum, and for the least powers that meet targets."""

from service.beamforming.design import Design, Point
from service.power.balancing import Balancing, LeastPower, MaxMin
from service.power.problem import Problem
from service.power.solver import Iterate, Termination
from service.power.steps import STEPS


class Balance:
    """Steps until SINR_k/ω_k is the same for all UEs, with the tightest budget just met."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._pose(MaxMin(problem.weights, problem.budget))

    def start(self, guess: Point | None) -> Point:
        budget = self._problem.budget
        return Point(budget.full_power() if guess is None else budget.fill(guess.power_mw))

    def assess(self, design: Design) -> Iterate:
        return Iterate.of(design, self._problem.weights, self._balancing.gap(design.sinr))

    def step(self, design: Design) -> Point:
        return Point(self._step(design, self._balancing))

    def termination(self, iterate: Iterate) -> Termination:
        return OPTIMAL

    def _pose(self, balancing: Balancing) -> None:
        self._balancing, self._step = balancing, STEPS[self._problem.algorithm]()


class MeetTargets(Balance):
    """The weights are target SINRs, which are feasible exactly when the max-min optimum reaches 1.

    Once an iterate shows that it does, the search turns to the least powers.
    """

    _feasible = False

    def assess(self, design: Design) -> Iterate:
        if not self._feasible and (design.sinr >= self._problem.weights).all():
            self._feasible = True
            self._pose(LeastPower(self._problem.weights, self._problem.budget))
        return super().assess(design)

    def termination(self, iterate: Iterate) -> Termination:
        # If the bounds have converged and lie on both sides of 1, the targets are met within `tol`.
        if self._feasible or iterate.upper >= 1:
            return _TARGETS_MET
        return infeasible(iterate.lower)


OPTIMAL = Termination("converged", "The gap bounds the distance to the {optimum}.")
_TARGETS_MET = Termination("converged", "These are the least powers that meet the targets {where}.")


def infeasible(fraction: float) -> Termination:
    message = f"The targets cannot be met. {100 * fraction:.4g}% of each target SINR can."
    return Termination("infeasible", message, fraction)
