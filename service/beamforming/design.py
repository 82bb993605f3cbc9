"""What passes between beamformers and power control: a point goes in, and a design comes out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals
from fronthaul.messages import ApMoments, ApStatistics, StageKind
from fronthaul.user_plane import SampleSet
from service.beamforming.coupling import Coupling
from service.beamforming.link_index import LinkIndex


class Point(NamedTuple):
    """What beamformers are designed for: an uplink, real or virtual.

    power_mw: (K,). noise: σ_l, the noise power of each awake AP, or None for 1.
    served_only: each AP's V_l counts only the UEs that it serves. Only `Stages` have this set.
    """

    power_mw: Reals
    noise: Reals | None = None
    served_only: bool = False


class LinkWeighting(NamedTuple):
    """Beamformers that are a local stage with one weight per link.

    served_only: as in `Point`. equal: a UE's links all get the same weight, and not the best ones.
    """

    kind: StageKind
    served_only: bool = False
    equal: bool = False

    @property
    def fixed(self) -> bool:
        """Whether the beamformers are the same at all powers, but for one factor per UE."""
        return self.equal and self.kind == "mf"


class TeamSolution(NamedTuple):
    """The c that solves the team's system, with the upper triangles of its Π̃_l."""

    c: list[Complexes]
    pis: list[Complexes]


class KnownUes(NamedTuple):
    """The UEs whose estimates are the columns of one AP's Ĥ, and their powers inside its V_l."""

    ues: Indices
    power_mw: Reals


class Stages(NamedTuple):
    """v_lk = V_l c_lk. The lists follow the fleet's APs, and `point` is the one inside V_l.

    c: B_l c_lk, as (d, served), in the AP's basis at that point. psi: 1 × 1 if it is ψ·I.
    team: the solution that c was taken from. It no longer applies once c has been replaced.
    known: with these UEs and powers, Ĥ_l P^½ is the basis itself. It is set where the service
        knows that without asking the APs.
    """

    kind: StageKind
    point: Point
    c: Sequence[Complexes]
    psi: Sequence[Complexes]
    team: TeamSolution | None = None
    known: Sequence[KnownUes] | None = None


class Fleet(Protocol):
    """All that a solve asks of the APs. Each call is one round; lists follow `index.aps`."""

    @property
    def index(self) -> LinkIndex: ...

    def on_first(self, samples: int) -> "Fleet":
        """The same APs, answering from only so many of their samples."""

    def statistics(self, point: Point, spread: bool) -> list[ApStatistics]: ...

    def moments(
        self,
        point: Point,
        c: Sequence[Complexes],
        kind: StageKind,
        fresh_samples: int | None = None,
    ) -> list[ApMoments]: ...


class Precoding(NamedTuple):
    """Turns combiners into precoders: AP l sends Σ_k √q_k a_lk v_lk s_k.

    q: (K,). link_amplitude: a_lk in the order of the links, or None for 1.
    """

    q: Reals
    link_amplitude: Reals | None = None

    def applied_to(self, coupling: Coupling) -> Coupling:
        return coupling if self.link_amplitude is None else coupling.scaled(self.link_amplitude)


class Span(NamedTuple):
    """The first `size` samples of a set."""

    samples: SampleSet
    size: int


class Effective(NamedTuple):
    """What beamformers make of B joint samples, summed over each cluster.

    gain: (B, K, K), h_jᴴ v_k at [s, k, j]. norm: (B, K), ‖v_k‖².
    error: like `gain`, v_kᴴ C_j v_k, where only estimates are recorded.
    """

    gain: Complexes
    norm: Reals
    error: Reals | None = None


@dataclass(frozen=True)
class Design:
    """Beamformers, and the SINRs that they give at `power_mw`.

    stages: None if the APs cannot apply the beamformers on their own.
    coupling: the exact dependence on the powers, which may cost a round.
    fresh: the same on that many realizations that the design has not seen.
    estimate: an approximation of the coupling that costs no round, if there is one.
    effective: without stages, the beamformers on joint samples, in chunks.
    precoding: set in the downlink, where `power_mw` is what all APs spend on each UE.
    fixed: every point has these same beamformers, but for one factor per UE.
    """

    power_mw: Reals
    sinr: Reals
    stages: Stages | None
    coupling: Callable[[], Coupling]
    fresh: Callable[[int], Coupling]
    estimate: Callable[[], Coupling] | None = None
    effective: Callable[[Span], Iterator[Effective]] | None = None
    precoding: Precoding | None = None
    fixed: bool = False

    def sinr_on(self, coupling: Coupling) -> Reals:
        """What this policy gives where its beamformers have that coupling."""
        if self.precoding is None:
            return coupling.sinr(self.power_mw)
        return self.precoding.applied_to(coupling).downlink_sinr(self.precoding.q)

    def ap_power_on(self, coupling: Coupling) -> Reals:
        """In the downlink, the mean power of each awake AP, in mW."""
        assert self.precoding
        return self.precoding.applied_to(coupling).ap_power_mw(self.precoding.q)

    def applied_stages(self, link_ue: Indices) -> Stages:
        """The stages that APs apply, given each link's UE. A downlink's c has the amplitudes."""
        assert self.stages
        if self.precoding is None:
            return self.stages
        q, amplitude = self.precoding
        by_link = np.sqrt(q)[link_ue] * (1 if amplitude is None else amplitude)
        ends = np.cumsum([c.shape[1] for c in self.stages.c])
        by_ap = zip(self.stages.c, np.split(by_link, ends[:-1]), strict=True)
        return self.stages._replace(c=[c * own for c, own in by_ap])


Designer = Callable[[Point], Design]
"""Finds the best beamformers of one kind for a point."""


def frozen(design_at: Designer, point: Point) -> Designer:
    """The beamformers that are best for `point`, whatever the powers become."""
    first = cache(lambda: design_at(point))

    def unchanged(actual: Point) -> Design:
        sinr = first().coupling().sinr(actual.power_mw)
        return replace(first(), power_mw=actual.power_mw, sinr=sinr, estimate=None)

    return unchanged
