"""The tables of objectives, and of the kinds of power control, for each direction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.design import Design, Point
from service.power import downlink, precoding
from service.power.max_min import Balance, MeetTargets
from service.power.problem import Problem
from service.power.solver import Iterate, Search, Termination
from service.power.utility import PROPORTIONAL_FAIR, SUM_RATE, Ascent


@dataclass(frozen=True)
class Objective:
    """One objective.

    value: of (SINR, ω). certified: whether its gap bounds the distance to the global optimum.
    meet_targets: the search for the least power, where it takes rate targets.
    algorithm: its own, or None if it takes those of `steps.STEPS`.
    needs_fixed_set: its steps are right only for beamformers whose set does not depend on p.
    """

    pose: Callable[[Problem], Search]
    value: Callable[[Reals, Reals], float]
    certified: bool
    meet_targets: Callable[[Problem], Search] | None = None
    algorithm: str | None = None
    needs_fixed_set: bool = False


@dataclass(frozen=True)
class Rule:
    """A baseline in place of a search: it designs at one point, and `finish` makes the policy."""

    point: Callable[[Problem], Point]
    termination: Termination
    finish: Callable[[Problem, Design], Design] = lambda problem, design: design


@dataclass(frozen=True)
class PowerControl:
    """One value of the setting `power_control`.

    frozen: the search keeps the beamformers of full power.
    message: what the result is, where the objective's own words would claim too much.
    rescales: it sets each link's power, which only the APs' own beamformers allow.
    """

    rule: Rule | None = None
    frozen: bool = False
    message: str = ""
    rescales: bool = False


@dataclass(frozen=True)
class DirectionTable:
    """One value of the setting `direction`."""

    objectives: Mapping[str, Objective]
    power_controls: Mapping[str, PowerControl]


def _least(sinr: Reals, weights: Reals) -> float:
    return float(np.min(sinr / weights))


def _fractional(problem: Problem) -> Point:
    """p_k ∝ (Σ_{l∈L_k} γ_lk)^ν."""
    logs = problem.fractional_exponent * np.log(problem.link_gain.sum(axis=1))
    return Point(problem.budget.fill(np.exp(logs - logs.max())))


_FROZEN = "The powers are optimal for the beamformers of full power."

_UPLINK = DirectionTable(
    objectives={
        "max-min": Objective(Balance, _least, certified=True, meet_targets=MeetTargets),
        **{
            name: Objective(
                partial(Ascent, utility),
                utility.value,
                certified=False,
                algorithm="ascent",
                needs_fixed_set=True,
            )
            for name, utility in (("sum-rate", SUM_RATE), ("proportional-fair", PROPORTIONAL_FAIR))
        },
    },
    power_controls={
        "optimal": PowerControl(),
        "frozen": PowerControl(frozen=True, message=_FROZEN),
        "full": PowerControl(
            Rule(
                lambda problem: Point(problem.budget.full_power()),
                Termination("evaluated", "Every UE sends at full power."),
            )
        ),
        "fractional": PowerControl(
            Rule(
                _fractional, Termination("evaluated", "Each UE's power follows its cluster's gain.")
            )
        ),
    },
)
_DOWNLINK = DirectionTable(
    objectives={
        "max-min": Objective(
            downlink.Duality,
            _least,
            certified=True,
            meet_targets=downlink.LeastTotalPower,
            algorithm="duality",
        ),
    },
    power_controls={
        "optimal": PowerControl(),
        "frozen": PowerControl(
            Rule(downlink.even_point, Termination("converged", _FROZEN), precoding.rebalanced),
            rescales=True,
        ),
        "full": PowerControl(
            Rule(
                downlink.even_point,
                Termination(
                    "evaluated", "Every AP shares its budget by the square roots of the gains."
                ),
                precoding.by_gain,
            ),
            rescales=True,
        ),
    },
)
DIRECTIONS: dict[str, DirectionTable] = {"uplink": _UPLINK, "downlink": _DOWNLINK}


@dataclass(frozen=True)
class Evaluation:
    """Runs a rule as a solve that takes no step."""

    rule: Rule
    problem: Problem

    def start(self, guess: Point | None) -> Point:
        return self.rule.point(self.problem)

    def assess(self, design: Design) -> Iterate:
        policy = self.rule.finish(self.problem, design)
        return Iterate.of(policy, self.problem.weights)._replace(settled=True)

    def step(self, design: Design) -> Point:
        return self.rule.point(self.problem)

    def termination(self, iterate: Iterate) -> Termination:
        return self.rule.termination
