"""What the search asks of a kind of move, and the random choices that all kinds share."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cellfree_base.arrays import Indices, Reals
from service.planning.judge import Judged, Move
from service.planning.plan import Plan, Site

# This share of the moves starts at any UE, and the rest at those that hold the optimum down.
_ANY_UE = 0.2
_NEAR_APS = 6

Proposal = tuple[Hashable, Callable[[], Move | None]]
"""A name that tells a move from the others of the same plan, and a way to make it."""


class Moves(Protocol):
    def openings(self, present: Callable[[], Judged]) -> Iterator[Plan]:
        """Whole plans that are tried first. `present` follows the search as they are judged."""

    def propose(self, present: Judged) -> Proposal | None:
        """A random step, or None if the draw led nowhere."""


@dataclass(frozen=True)
class Dice:
    """pause: called often during long work, which it may hold up or end."""

    site: Site
    rng: np.random.Generator
    pause: Callable[[], None]

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def ue(self, present: Judged) -> int:
        if self.chance(_ANY_UE):
            return int(self.rng.integers(len(present.prices)))
        ends = present.prices.cumsum()
        return int(ends[:-1].searchsorted(self.rng.random() * ends[-1]))

    def among(self, options: Indices, cost: Reals, typical_rank: float) -> int:
        """One of the options, and most likely a cheap one. Every one has some chance."""
        rank = int(self.rng.exponential(typical_rank)) % len(options)
        return int(options[cost.argsort(kind="stable")[rank]])

    def aps_near(self, plan: Plan, *ues: int) -> Indices:
        gain, count = self.site.network.gain[:, ues].T * plan.awake, min(_NEAR_APS, len(plan.awake))
        return np.argpartition(-gain, count - 1, axis=1)[:, :count].ravel()
