"""The tables of objectives, and of the kinds of power control."""

from collections.abc import Callable
from dataclasses import dataclass

from fronthaul.arrays import Reals
from service.beamforming.design import Design, Point
from service.power.goal import Goal
from service.power.max_min import Balance, MeetTargets
from service.power.solver import Ending, Objective, Standing


@dataclass(frozen=True)
class Aim:
    """One objective. certified: whether its gap bounds the distance to the global optimum."""

    pose: Callable[[Goal], Objective]
    certified: bool


OBJECTIVES: dict[str, Aim] = {
    "max-min": Aim(lambda goal: (MeetTargets if goal.targets else Balance)(goal), certified=True),
}


@dataclass(frozen=True)
class Regime:
    """One value of the setting `power_control`.

    powers: a rule that takes the place of the search. frozen: the beamformers stay those of full
    power. message: what the result is, where the objective's own words would claim too much.
    """

    powers: Callable[[Goal], Reals] | None = None
    frozen: bool = False
    message: str = ""


POWER_CONTROLS: dict[str, Regime] = {
    "optimal": Regime(),
    "frozen": Regime(
        frozen=True, message="The powers are optimal for the beamformers of full power."
    ),
    "full": Regime(lambda goal: goal.budget.full_power(), message="Every UE sends at full power."),
}


@dataclass(frozen=True)
class Evaluation:
    """Takes no step, and reports what `objective` makes of the given powers."""

    objective: Objective
    power_mw: Reals
    message: str

    def start(self, guess_mw: Reals | None) -> Point:
        return Point(self.power_mw)

    def assess(self, design: Design) -> Standing:
        return self.objective.assess(design)._replace(settled=True)

    def step(self, design: Design) -> Point:
        return Point(self.power_mw)

    def ending(self, standing: Standing) -> Ending:
        return Ending("evaluated", self.message)
