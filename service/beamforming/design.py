"""What passes between beamformers and power control: a point goes in, and a design comes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Protocol

from fronthaul.arrays import Complexes, Reals
from fronthaul.messages import ApMoments, ApStatistics, StageKind
from service.beamforming.coupling import Coupling
from service.beamforming.link_index import LinkIndex


class Point(NamedTuple):
    """What beamformers are designed for. power_mw: (K,)."""

    power_mw: Reals


class Stages(NamedTuple):
    """v_lk = V_l c_lk. The lists follow the fleet's APs, and `point` is the one inside V_l."""

    kind: StageKind
    point: Point
    c: list[Complexes]
    psi: list[Complexes]


class Fleet(Protocol):
    """All that a solve asks of the APs. Each call is one round; lists follow `index.aps`."""

    @property
    def index(self) -> LinkIndex: ...

    def statistics(self, point: Point, spread: bool) -> list[ApStatistics]: ...

    def moments(
        self,
        point: Point,
        c: Sequence[Complexes] | None,
        kind: StageKind,
        fresh_samples: int | None = None,
    ) -> list[ApMoments]: ...


@dataclass(frozen=True)
class Design:
    """Beamformers, and the SINRs that they give at `power_mw`.

    stages: None if the APs cannot apply the beamformers on their own.
    coupling: the exact dependence on the powers, which may cost a round.
    fresh: the same on that many realizations that the design has not seen.
    estimate: an approximation of the coupling that costs no round, if there is one.
    """

    power_mw: Reals
    sinr: Reals
    stages: Stages | None
    coupling: Callable[[], Coupling]
    fresh: Callable[[int], Coupling]
    estimate: Callable[[], Coupling] | None = None


Designer = Callable[[Point], Design]
"""A family of beamformers, as the function that finds its best member for a point."""


def frozen(design_at: Designer, point: Point) -> Designer:
    """The beamformers that are best for `point`, whatever the powers become."""
    first = cache(lambda: design_at(point))

    def unchanged(actual: Point) -> Design:
        sinr = first().coupling().sinr(actual.power_mw)
        return replace(first(), power_mw=actual.power_mw, sinr=sinr, estimate=None)

    return unchanged
