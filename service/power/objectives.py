"""The tables of objectives, and of the kinds of power control, for each direction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from fronthaul.arrays import Reals
from service.beamforming.design import Design, Point
from service.power import downlink, precoding
from service.power.goal import Goal
from service.power.max_min import Balance, MeetTargets
from service.power.solver import Ending, Objective, Standing
from service.power.utility import PROPORTIONAL_FAIR, SUM_RATE, Ascent


@dataclass(frozen=True)
class Aim:
    """One objective.

    value: of (SINR, ω). certified: whether its gap bounds the distance to the global optimum.
    meet_targets: the search for the least power, where it takes rate targets.
    algorithm: its own, or None if it takes those of `steps.STEPS`.
    needs_fixed_set: its steps are right only for beamformers whose set does not depend on p.
    """

    pose: Callable[[Goal], Objective]
    value: Callable[[Reals, Reals], float]
    certified: bool
    meet_targets: Callable[[Goal], Objective] | None = None
    algorithm: str | None = None
    needs_fixed_set: bool = False


@dataclass(frozen=True)
class Rule:
    """A baseline in place of a search: it designs at one point, and `finish` makes the policy."""

    point: Callable[[Goal], Point]
    ending: Ending
    finish: Callable[[Goal, Design], Design] = lambda goal, design: design


@dataclass(frozen=True)
class Regime:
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
class Link:
    """One value of the setting `direction`."""

    objectives: Mapping[str, Aim]
    power_controls: Mapping[str, Regime]


def _least(sinr: Reals, weights: Reals) -> float:
    return float(np.min(sinr / weights))


def _fractional(goal: Goal) -> Point:
    """p_k ∝ (Σ_{l∈L_k} γ_lk)^ν."""
    logs = goal.fractional_exponent * np.log(goal.link_gain.sum(axis=1))
    return Point(goal.budget.fill(np.exp(logs - logs.max())))


_FROZEN = "The powers are optimal for the beamformers of full power."

_UPLINK = Link(
    objectives={
        "max-min": Aim(Balance, _least, certified=True, meet_targets=MeetTargets),
        **{
            name: Aim(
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
        "optimal": Regime(),
        "frozen": Regime(frozen=True, message=_FROZEN),
        "full": Regime(
            Rule(
                lambda goal: Point(goal.budget.full_power()),
                Ending("evaluated", "Every UE sends at full power."),
            )
        ),
        "fractional": Regime(
            Rule(_fractional, Ending("evaluated", "Each UE's power follows its cluster's gain."))
        ),
    },
)
_DOWNLINK = Link(
    objectives={
        "max-min": Aim(
            downlink.Duality,
            _least,
            certified=True,
            meet_targets=downlink.LeastTotalPower,
            algorithm="duality",
        ),
    },
    power_controls={
        "optimal": Regime(),
        "frozen": Regime(
            Rule(downlink.even_point, Ending("converged", _FROZEN), precoding.rebalanced),
            rescales=True,
        ),
        "full": Regime(
            Rule(
                downlink.even_point,
                Ending("evaluated", "Every AP shares its budget by the square roots of the gains."),
                precoding.by_gain,
            ),
            rescales=True,
        ),
    },
)
DIRECTIONS: dict[str, Link] = {"uplink": _UPLINK, "downlink": _DOWNLINK}


@dataclass(frozen=True)
class Evaluation:
    """Runs a rule as a solve that takes no step."""

    rule: Rule
    goal: Goal

    def start(self, guess: Point | None) -> Point:
        return self.rule.point(self.goal)

    def assess(self, design: Design) -> Standing:
        policy = self.rule.finish(self.goal, design)
        return Standing.of(policy, self.goal.weights)._replace(settled=True)

    def step(self, design: Design) -> Point:
        return self.rule.point(self.goal)

    def ending(self, standing: Standing) -> Ending:
        return self.rule.ending
