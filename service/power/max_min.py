"""The uplink's max-min objective, and rate targets, which lead through it."""

from service.beamforming.design import Design, Point
from service.power.balancing import LeastPower, MaxMin, Problem
from service.power.goal import Goal
from service.power.solver import Ending, Standing
from service.power.steps import STEPS


class Balance:
    """Steps until SINR_k/ω_k is the same for all UEs, with the tightest budget just met."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._pose(MaxMin(goal.weights, goal.budget))

    def start(self, guess: Point | None) -> Point:
        budget = self._goal.budget
        return Point(budget.full_power() if guess is None else budget.fill(guess.power_mw))

    def assess(self, design: Design) -> Standing:
        return Standing.of(design, self._goal.weights, self._problem.gap(design.sinr))

    def step(self, design: Design) -> Point:
        return Point(self._step(design, self._problem))

    def ending(self, standing: Standing) -> Ending:
        return OPTIMAL

    def _pose(self, problem: Problem) -> None:
        self._problem, self._step = problem, STEPS[self._goal.algorithm]()


class MeetTargets(Balance):
    """The weights are target SINRs, which are feasible exactly when the max-min optimum reaches 1.

    Once an iterate shows that it does, the search turns to the least powers.
    """

    _feasible = False

    def assess(self, design: Design) -> Standing:
        if not self._feasible and (design.sinr >= self._goal.weights).all():
            self._feasible = True
            self._pose(LeastPower(self._goal.weights, self._goal.budget))
        return super().assess(design)

    def ending(self, standing: Standing) -> Ending:
        # Converged bounds on both sides of 1 meet the targets within the tolerance.
        if self._feasible or standing.upper >= 1:
            return _TARGETS_MET
        return infeasible(standing.lower)


OPTIMAL = Ending("converged", "The gap bounds the distance to the optimum on the training samples.")
_TARGETS_MET = Ending(
    "converged", "These are the least powers that meet the targets on the training samples."
)


def infeasible(fraction: float) -> Ending:
    message = f"The targets cannot be met. {100 * fraction:.4g}% of each target SINR can."
    return Ending("infeasible", message, fraction)
