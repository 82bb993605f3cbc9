"""Beamformer families. Each finds its best member for given powers, through the fleet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import numpy as np

from fronthaul.arrays import Complexes, Reals
from fronthaul.messages import ApMoments, ApStatistics, StageKind
from service.beamforming.coupling import Coupling, Moments
from service.beamforming.link_index import LinkIndex
from service.beamforming.low_rank_stage import low_rank_stage
from service.beamforming.scalar_stage import scalar_weights, weighted
from service.beamforming.statistical_stage import team_stage, unpack_hermitian
from service.schema.requests import Beamformer


class Fleet(Protocol):
    """All that a solve asks of the APs. Each call is one round; lists follow `index.aps`."""

    @property
    def index(self) -> LinkIndex: ...

    def statistics(self, power_mw: Reals, spread: bool) -> list[ApStatistics]: ...

    def moments(
        self,
        power_mw: Reals,
        c: Sequence[Complexes] | None,
        local_stage: StageKind,
        fresh_samples: int | None = None,
    ) -> list[ApMoments]: ...


@dataclass(frozen=True)
class Design:
    """Beamformers, and the SINRs that they give at `power_mw`.

    design_power_mw: the powers inside V_l, which differ only if the beamformers are frozen.
    coupling: the exact dependence on the powers, which may cost a round.
    estimate: an approximation of it that costs none, if there is one.
    """

    power_mw: Reals
    sinr: Reals
    design_power_mw: Reals
    local_stage: StageKind
    c: list[Complexes]
    psi: list[Complexes]
    coupling: Callable[[], Coupling]
    estimate: Callable[[], Coupling] | None = None


Designer = Callable[[Reals], Design]


def designer(fleet: Fleet, beamformer: Beamformer, with_estimate: bool = False) -> Designer:
    if beamformer in ("lsfd", "mf"):
        stage: StageKind = "mf" if beamformer == "mf" else "mmse"
        return lambda power_mw: scalar_design(fleet, power_mw, stage)
    spread = with_estimate and fleet.index.has_spread
    return lambda power_mw: team_design(fleet, power_mw, spread)


def team_design(fleet: Fleet, power_mw: Reals, spread: bool = False) -> Design:
    """Team MMSE, the optimum among all beamformers that use local CSI alone."""
    index, reports = fleet.index, fleet.statistics(power_mw, spread)
    if any(report.basis is not None for report in reports):
        c, sinr = low_rank_stage(index, reports)
    else:
        c, sinr = team_stage(index, [report.pi for report in reports])

    @cache
    def coupling() -> Coupling:
        return Coupling(index, Moments.of(fleet.moments(power_mw, c, "mmse")))

    def estimate() -> Coupling:
        amplitude = np.sqrt(power_mw)
        parts = zip(reports, c, index.known, strict=True)
        moments = [_from_spread(report, stage, amplitude[known]) for report, stage, known in parts]
        approximate = Coupling(index, Moments.joined(moments))
        approximate.calibrate(power_mw, sinr)
        return approximate

    psi = [report.psi for report in reports]
    return Design(power_mw, sinr, power_mw, "mmse", c, psi, coupling, estimate if spread else None)


def scalar_design(fleet: Fleet, power_mw: Reals, stage: StageKind) -> Design:
    """A matched filter or local MMSE at each AP, with c_lk = a_lk e_k."""
    index, reports = fleet.index, fleet.moments(power_mw, None, stage)
    unit = Moments.of(reports)
    weights, sinr = scalar_weights(index, unit, power_mw)
    by_ap = np.split(weights, index.links.starts[1:-1])
    parts = zip(index.known, index.served, by_ap, strict=True)
    c = [(known[:, None] == served) * own for known, served, own in parts]
    coupling = cache(lambda: Coupling(index, weighted(index, unit, weights)))
    return Design(power_mw, sinr, power_mw, stage, c, [report.psi for report in reports], coupling)


def frozen(design_at: Designer, power_mw: Reals) -> Designer:
    """The beamformers that are best for `power_mw`, whatever the powers become."""
    first = cache(lambda: design_at(power_mw))

    def unchanged(actual_mw: Reals) -> Design:
        sinr = first().coupling().sinr(actual_mw)
        return replace(first(), power_mw=actual_mw, sinr=sinr, estimate=None)

    return unchanged


def fresh_sinr(fleet: Fleet, design: Design, samples: int) -> Reals:
    """What the design achieves on realizations that it has not seen."""
    reports = fleet.moments(design.design_power_mw, design.c, design.local_stage, samples)
    return Coupling(fleet.index, Moments.of(reports)).sinr(design.power_mw)


def _from_spread(
    report: ApStatistics, c: Complexes, amplitude: Reals
) -> tuple[Complexes, Reals, Reals]:
    """The moments, if the entries of one sample's Π are uncorrelated.

    √p_j h_jᴴ v_k is entry j of that Π times c_k. With independent zero-mean channels its entries
    are uncorrelated in expectation, so the error here is only that of sampling.
    """
    assert report.spread is not None and report.noise is not None
    pi = unpack_hermitian(report.pi.copy(), len(c))
    spread = unpack_hermitian(report.spread + 0j, len(c)).real
    weight, amplitude = c.real**2 + c.imag**2, amplitude[:, None]
    return pi @ c / amplitude, spread @ weight / amplitude**2, report.noise @ weight
