"""Loads or compiles the service's kernels ahead of the first run."""

import functools

import numpy as np

from fronthaul.basis import Basis
from fronthaul.messages import ApProfile, ApStatistics
from service.beamforming.design import Point
from service.beamforming.estimate import from_spread
from service.beamforming.exact import warm_up as exact
from service.beamforming.exact.design import ExactDesigner
from service.beamforming.link_index import LinkIndex
from service.beamforming.statistical_stage import is_valid_pi, team_stage
from service.beamforming.structure import Structure


def warm_up() -> None:
    sampled()
    exact.warm_up()
    exact.large_networks()


@functools.cache
def exact_without_integrals() -> None:
    """The matched filter needs all the other kernels, so a second process can compile those."""
    structure = Structure(np.ones((1, 2)), np.ones((1, 2), bool), np.array([2]), np.arange(1))
    ExactDesigner("mf", True, structure)(Point(np.ones(2))).coupling()


@functools.cache
def sampled() -> None:
    ues, pi = np.arange(2), np.array([0.5, 0, 0.5], np.complex128)
    profile = ApProfile(ap=0, antennas=2, samples=1, fading=ues, covariance=np.zeros((2, 1)))
    (c,), _ = team_stage(LinkIndex([profile], [ues]), [Basis(np.ones(2))], [pi])
    from_spread(ApStatistics(ap=0, pi=pi, spread=np.ones(3), noise=np.ones(2)), c, np.ones(2))
    is_valid_pi(pi, 2)
