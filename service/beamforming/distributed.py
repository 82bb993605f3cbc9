"""The beamformers that APs apply on their own CSI, found through the fleet."""

from functools import cache, partial

import numpy as np

from fronthaul.arrays import Complexes, Reals
from fronthaul.messages import ApStatistics, StageKind
from service.beamforming.coupling import Coupling, Moments, SparseCoupling
from service.beamforming.design import Design, Fleet, Point, Stages
from service.beamforming.low_rank_stage import low_rank_stage
from service.beamforming.scalar_stage import scalar_weights
from service.beamforming.statistical_stage import team_stage, unpack_hermitian


def team_design(fleet: Fleet, point: Point, with_estimate: bool = False) -> Design:
    """Team MMSE, the optimum among all beamformers that use local CSI alone."""
    index, power_mw = fleet.index, point.power_mw
    spread = with_estimate and index.has_spread
    reports = fleet.statistics(point, spread)
    if any(report.basis is not None for report in reports):
        c, sinr = low_rank_stage(index, reports)
    else:
        c, sinr = team_stage(index, [report.pi for report in reports])

    def estimate() -> Coupling:
        amplitude = np.sqrt(power_mw)
        parts = zip(reports, c, index.known, strict=True)
        moments = [_from_spread(report, stage, amplitude[known]) for report, stage, known in parts]
        approximate = SparseCoupling(index, Moments.joined(moments))
        approximate.calibrate(power_mw, sinr)
        return approximate

    stages = Stages("mmse", point, c, [report.psi for report in reports])
    measure = partial(coupling_of, fleet, stages)
    return Design(power_mw, sinr, stages, cache(measure), measure, estimate if spread else None)


def scalar_design(kind: StageKind, fleet: Fleet, point: Point) -> Design:
    """A matched filter or local MMSE at each AP, with c_lk = a_lk e_k."""
    index, reports = fleet.index, fleet.moments(point, None, kind)
    unit = Moments.of(reports)
    weights, sinr = scalar_weights(index, unit, point)
    by_ap = np.split(weights, index.links.starts[1:-1])
    parts = zip(index.known, index.served, by_ap, strict=True)
    c = [(known[:, None] == served) * own for known, served, own in parts]
    stages = Stages(kind, point, c, [report.psi for report in reports])
    coupling = cache(lambda: SparseCoupling(index, unit.weighted(index, weights)))
    return Design(point.power_mw, sinr, stages, coupling, partial(coupling_of, fleet, stages))


def coupling_of(fleet: Fleet, stages: Stages, fresh_samples: int | None = None) -> Coupling:
    """One round of moments, on the training samples or on fresh ones."""
    reports = fleet.moments(stages.point, stages.c, stages.kind, fresh_samples)
    return SparseCoupling(fleet.index, Moments.of(reports))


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
