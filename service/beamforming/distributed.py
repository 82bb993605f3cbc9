"""The beamformers that APs apply on their own CSI, found through the fleet."""

from functools import cache, partial

import numpy as np

from service.beamforming.coupling import Coupling, MomentCoupling
from service.beamforming.design import Design, Fleet, LinkWeighting, Point, Stages, TeamSolution
from service.beamforming.estimate import from_spread
from service.beamforming.inputs import frames_at, unit_stages
from service.beamforming.scalar_stage import scalar_weights
from service.beamforming.statistical_stage import team_stage


def team_design(fleet: Fleet, point: Point, with_estimate: bool = False) -> Design:
    """Team MMSE, the optimum among all beamformers that use local CSI alone."""
    index, power_mw = fleet.index, point.power_mw
    spread = with_estimate and index.has_spread
    reports, frames = fleet.statistics(point, spread), frames_at(index, point)
    pis = [report.pi for report in reports]
    c, sinr = team_stage(index, frames.bases, pis)
    # Rounding in a basis must not give a rate to a UE that does not send.
    sinr[power_mw == 0] = 0
    amplitudes = [basis.amplitude for basis in frames.bases]

    def estimate() -> Coupling:
        approximate = MomentCoupling(index, list(map(from_spread, reports, c, amplitudes)))
        approximate.calibrate(power_mw, sinr)
        return approximate

    stages = Stages("mmse", point, c, frames.psi, TeamSolution(c, pis))
    measure = partial(coupling_of, fleet, stages)
    return Design(power_mw, sinr, stages, cache(measure), measure, estimate if spread else None)


def scalar_design(
    weighting: LinkWeighting, fleet: Fleet, point: Point, with_estimate: bool = False
) -> Design:
    """A matched filter or local MMSE at each AP, with c_lk = a_lk e_k.

    Its one round gives the coupling itself, so it needs no estimate.
    """
    index, kind = fleet.index, weighting.kind
    local = point._replace(served_only=weighting.served_only)
    units = unit_stages(index, local)
    reports = fleet.moments(local, units, kind)
    weights, sinr = scalar_weights(index, reports, point, weighting.equal)
    by_ap = zip(units, np.split(weights, index.links.starts[1:-1]), strict=True)
    stages = Stages(kind, local, [unit * own for unit, own in by_ap], frames_at(index, local).psi)
    coupling = cache(lambda: MomentCoupling(index, reports, weights))
    fresh = partial(coupling_of, fleet, stages)
    return Design(point.power_mw, sinr, stages, coupling, fresh, fixed=weighting.fixed)


def coupling_of(fleet: Fleet, stages: Stages, fresh_samples: int | None = None) -> Coupling:
    """One round of moments, on the training samples or on fresh ones."""
    reports = fleet.moments(stages.point, stages.c, stages.kind, fresh_samples)
    return MomentCoupling(fleet.index, reports)
