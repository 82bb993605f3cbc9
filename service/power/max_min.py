"""The uplink's searches for the max-min optimum, and for the least powers that meet targets."""

from service.beamforming.design import Design, Point
from service.power.balancing import Balancing, LeastPower, MaxMin
from service.power.levels import Levels
from service.power.problem import Problem
from service.power.solver import Iterate, Termination
from service.power.steps import STEPS


class Balance:
    """Steps until every UE has just what it is owed, with the tightest budget just met."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        levels = Levels(problem.weights, problem.guarantees, problem.tol)
        self.max_min = MaxMin(levels, problem.budget)
        self._pose(self.max_min)

    def start(self, guess: Point | None) -> Point:
        power_mw = self._problem.budget.per_ue_mw if guess is None else guess.power_mw
        return Point(self.max_min.admissible(power_mw))

    def assess(self, design: Design) -> Iterate:
        return self._balancing.assess(design)

    def step(self, design: Design) -> Point:
        return Point(self._step(design, self._balancing))

    def termination(self, iterate: Iterate) -> Termination:
        return ending(self._problem, self.max_min.levels, iterate)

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
            return TARGETS_MET
        return infeasible(iterate.lower)


TARGETS_MET = Termination("converged", "These are the least powers that meet the targets {where}.")
_OPTIMAL = Termination("converged", "The gap bounds the distance to the {optimum}.")
_GUARANTEED = Termination(
    "converged",
    "The guarantees are met {where}. No policy gives every UE more than the gap allows.",
)


def ending(problem: Problem, levels: Levels, iterate: Iterate) -> Termination:
    """Of a max-min search whose gap is within tolerance."""
    if problem.guarantees is None:
        return _OPTIMAL
    standing = levels.standing(iterate.design.sinr)
    return (
        _GUARANTEED if standing.met else infeasible(standing.share, "guarantees", "each guaranteed")
    )


def infeasible(fraction: float, what: str = "targets", whose: str = "each target") -> Termination:
    # A fraction just below 1 must not read as 100%.
    percent = f"{100 * fraction:.{4 if fraction < 0.9999 else 12}g}%"
    message = f"The {what} cannot be met. {percent} of {whose} SINR can."
    return Termination("infeasible", message, fraction)
