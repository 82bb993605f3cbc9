"""The numbers that pose a power control problem."""

from dataclasses import dataclass

from fronthaul.arrays import Reals
from service.power.budget import Budget


@dataclass(frozen=True)
class Goal:
    """weights: ω, (K,). With `targets` they are SINRs to meet with the least power.

    algorithm: a key of `steps.STEPS`.
    """

    weights: Reals
    budget: Budget
    targets: bool
    algorithm: str
