"""The one solve loop: beamformers for a point, how far that is from optimal, the next point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple, Protocol

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import NumericalError
from service.beamforming.design import Design, Designer, Point


class Iterate(NamedTuple):
    """The state of a solve after one iteration: the design to put in force, and its gap.

    lower, upper: the least and the largest SINR/ω, or bounds on the optimum in that unit.
    settled: no step can change anything, whatever the gap is.
    premature: the solve cannot end here whatever the gap is, say because a guarantee is missed.
    """

    design: Design
    gap: float
    lower: float
    upper: float
    settled: bool = False
    premature: bool = False

    @classmethod
    def of(cls, design: Design, weights: Reals, gap: float | None = None) -> "Iterate":
        """By default, the gap is how far SINR/ω is from being the same for all UEs that send."""
        utility = design.sinr / weights
        lower, upper = utility.min(), utility.max()
        if gap is None:
            gap = upper / (lower or utility[design.power_mw > 0].min()) - 1
        return cls(design, float(gap), float(lower), float(upper))


class Termination(NamedTuple):
    """Why a solve ended.

    message: from a search that has converged, it may hold {optimum} and {where}. `Optimizer` fills
        them in, since only it knows whether the expectations are sampled or exact.
    target_fraction: if infeasible, the largest fraction of every target or guaranteed SINR that can
        be met.
    """

    status: Literal["converged", "evaluated", "iteration_limit", "infeasible"]
    message: str
    target_fraction: float | None = None


class Search(Protocol):
    """The algorithm for one objective. An instance serves one solve, and may keep a history."""

    def start(self, guess: Point | None) -> Point:
        """The first point: that of full power, or one near `guess`."""

    def assess(self, design: Design) -> Iterate:
        """How far this design is from the solution, where the gap is zero."""

    def step(self, design: Design) -> Point:
        """The next point, after `design` has been assessed."""

    def termination(self, iterate: Iterate) -> Termination:
        """The status and the message of a solve whose gap is within tolerance."""


Observer = Callable[[Iterate, Point | None], None]
"""Sees each iteration as it ends, with the next point if there is one."""


class Solved(NamedTuple):
    """The last iterate and why it is the last, with the `first` design of the solve."""

    iterate: Iterate
    termination: Termination
    first: Design


@dataclass(frozen=True)
class Solver:
    """`ue_ids` only name the UEs in errors. silent: those that were given no power, if any."""

    design_at: Designer
    ue_ids: Sequence[str]
    tol: float
    max_iterations: int
    silent: Flags | None = None

    def solve(
        self, search: Search, guess: Point | None = None, observe: Observer | None = None
    ) -> Solved:
        observe = observe or (lambda iterate, point: None)
        # Overflow and 0/0 are caught where they matter, as SINRs that are not finite.
        with np.errstate(all="ignore"):
            first = design = self._design(search.start(guess))
            for iteration in count(1):
                iterate = self._checked(search.assess(design))
                reached = iterate.settled or (iterate.gap <= self.tol and not iterate.premature)
                if reached or iteration >= self.max_iterations:
                    break
                point = search.step(design)
                observe(iterate, point)
                design = self._design(point)
            observe(iterate, None)
            if reached:
                return Solved(iterate, search.termination(iterate), first)
        state = "The search has not ended" if iterate.premature else "The gap is still {:.3g}"
        message = f"{state.format(iterate.gap)} at max_iterations ({iteration})."
        return Solved(iterate, Termination("iteration_limit", message), first)

    def _design(self, point: Point) -> Design:
        self._require_positive(point.power_mw, "power")
        design = self.design_at(point)
        self._require_positive(design.sinr, "SINR")
        return design

    def _require_positive(self, values: Reals, name: str) -> None:
        usable = (values > 1e-150) & (values < 1e150)
        if self.silent is not None:
            usable |= self.silent
        if not usable.all():
            ue = int(usable.argmin())
            raise _beyond_precision(f"the {name} of UE {self.ue_ids[ue]}", values[ue])

    @staticmethod
    def _checked(iterate: Iterate) -> Iterate:
        if not (1e-150 < iterate.upper < 1e150 and 0 <= iterate.lower < 1e150):
            raise _beyond_precision("a weighted SINR", iterate.upper)
        if not np.isfinite(iterate.gap):
            raise _beyond_precision("the gap", iterate.gap)
        return iterate


def _beyond_precision(what: str, value: float) -> NumericalError:
    return NumericalError(
        f"{what} came out as {value:.3g}, which is beyond double precision. Check the units of the "
        "channels, weights and budgets"
    )
