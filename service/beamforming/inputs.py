"""What each AP needs to know of a point."""

from collections.abc import Sequence

from fronthaul.arrays import Complexes, Reals
from fronthaul.messages import ApBeamformer, ApPowers
from service.beamforming.design import Point
from service.beamforming.link_index import LinkIndex


def backgrounds(index: LinkIndex, point: Point) -> Reals:
    """The part of each Ψ_l that is a multiple of the identity, noise included."""
    return index.scalar_cov @ point.power_mw + (1 if point.noise is None else point.noise)


def ap_powers(index: LinkIndex, point: Point) -> dict[int, ApPowers]:
    levels = backgrounds(index, point).tolist()
    return {
        ap: ApPowers(ap=ap, power_mw=point.power_mw[tracked], background=background)
        for ap, tracked, background in zip(index.aps, index.tracked, levels, strict=True)
    }


def ap_beamformers(
    index: LinkIndex, point: Point, c: Sequence[Complexes] | None
) -> dict[int, ApBeamformer]:
    each: Sequence[Complexes | None] = [None] * len(index.aps) if c is None else c
    stages = zip(ap_powers(index, point).items(), each, strict=True)
    return {ap: ApBeamformer(c=stage, **vars(powers)) for (ap, powers), stage in stages}
