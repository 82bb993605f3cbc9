"""The tables of objectives, and of the kinds of power control, for each direction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.design import Design, Point
from service.power import downlink, precoding
from service.power.ascent import Ascent
from service.power.downlink_ascent import DownlinkAscent
from service.power.max_min import Balance, MeetTargets
from service.power.problem import Problem
from service.power.solver import Iterate, Search, Termination
from service.power.stepped import Stepped
from service.power.utility import PROPORTIONAL_FAIR, SUM_RATE, Utility


@dataclass(frozen=True)
class Objective:
    """One value of the setting `objective`, in one direction.

    search: makes the search for one problem.
    value: the objective's value, from the SINRs and the weights.
    certified: its gap bounds the distance to the global optimum.
    meet_targets: makes the search for the least power, if the objective takes rate targets.
    on_grid: makes the search for powers in steps, if it has one. It then takes a least power too.
    algorithm: its own, or None if it takes those of `steps.STEPS`.
    balances: its optimum gives every UE the same SINR/ω. It then takes guarantees and admission.
    switches_off: its optimum may give a UE no power at all.
    needs_fixed_set: its steps are right only for beamformers whose set does not depend on p.
    """

    search: Callable[[Problem], Search]
    value: Callable[[Reals, Reals], float]
    certified: bool
    meet_targets: Callable[[Problem], Search] | None = None
    on_grid: Callable[[Problem], Search] | None = None
    algorithm: str | None = None
    balances: bool = False
    switches_off: bool = False
    needs_fixed_set: bool = False


@dataclass(frozen=True)
class Rule:
    """A baseline in place of a search. It designs at one point, and `finish` makes the policy."""

    point: Callable[[Problem], Point]
    termination: Termination
    finish: Callable[[Problem, Design], Design] = lambda problem, design: design


@dataclass(frozen=True)
class PowerControl:
    """One value of the setting `power_control`, in one direction.

    rule: what sets the powers, or None if the objective's search does.
    frozen: the beamformers stay those of full power, and the powers are optimal for them.
    message: what the result is, where the objective's own words would claim too much.
    rescales: it sets each link's power, which beamformers that pool CSI do not allow.
    given: it takes the powers of the setting `power_mw`.
    """

    rule: Rule | None = None
    frozen: bool = False
    message: str = ""
    rescales: bool = False
    given: bool = False


def _least(sinr: Reals, weights: Reals) -> float:
    """min_k SINR_k / ω_k."""
    return float(np.min(sinr / weights))


def _fractional(problem: Problem) -> Point:
    """p_k ∝ (Σ_{l∈L_k} γ_lk)^ν, scaled over the whole network until a budget is just met."""
    logs = problem.fractional_exponent * np.log(problem.structure.cluster_gain)
    return Point(problem.budget.fill(np.exp(logs - logs.max())))


def _given(problem: Problem) -> Point:
    assert problem.given_mw is not None
    return Point(problem.given_mw)


def _given_virtually(problem: Problem) -> Point:
    """The precoders are the combiners of a virtual uplink with the given powers."""
    return _given(problem)._replace(noise=downlink.even_point(problem).noise)


def _ascent(search: Callable[[Utility, Problem], Search], utility: Utility) -> Objective:
    return Objective(
        partial(search, utility),
        utility.value,
        certified=False,
        algorithm="ascent",
        switches_off=utility.switches_off,
        needs_fixed_set=True,
    )


OBJECTIVES: dict[str, dict[str, Objective]] = {
    "uplink": {
        "max-min": Objective(
            Balance,
            _least,
            certified=True,
            meet_targets=MeetTargets,
            on_grid=Stepped,
            balances=True,
        ),
        "sum-rate": _ascent(Ascent, SUM_RATE),
        "proportional-fair": _ascent(Ascent, PROPORTIONAL_FAIR),
    },
    "downlink": {
        "max-min": Objective(
            downlink.Duality,
            _least,
            certified=True,
            meet_targets=downlink.LeastTotalPower,
            algorithm="duality",
            balances=True,
        ),
        "sum-rate": _ascent(DownlinkAscent, SUM_RATE),
        "proportional-fair": _ascent(DownlinkAscent, PROPORTIONAL_FAIR),
    },
}
"""By direction, and then by name."""

_FROZEN = "The powers are optimal for the beamformers of full power."
_FULL = Termination("evaluated", "Every UE sends at full power.")
_FRACTIONAL = Termination("evaluated", "Each UE's power follows its cluster's gain.")
_GIVEN = Termination("evaluated", "The powers are those of power_mw.")
_BY_GAIN = Termination("evaluated", "Every AP shares its budget by the square roots of the gains.")

POWER_CONTROLS: dict[str, dict[str, PowerControl]] = {
    "uplink": {
        "optimal": PowerControl(),
        "frozen": PowerControl(frozen=True, message=_FROZEN),
        "full": PowerControl(Rule(lambda problem: Point(problem.budget.full_power()), _FULL)),
        "fractional": PowerControl(Rule(_fractional, _FRACTIONAL)),
        "given": PowerControl(Rule(_given, _GIVEN), given=True),
    },
    "downlink": {
        "optimal": PowerControl(),
        "frozen": PowerControl(
            Rule(downlink.even_point, Termination("converged", _FROZEN), precoding.rebalanced),
            frozen=True,
            rescales=True,
        ),
        "full": PowerControl(Rule(downlink.even_point, _BY_GAIN, precoding.by_gain), rescales=True),
        "given": PowerControl(Rule(_given_virtually, _GIVEN, precoding.as_given), given=True),
    },
}
"""By direction, and then by name."""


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
