"""Loads or compiles the service's kernels ahead of the first run."""

import functools

import numpy as np

from fronthaul.basis import Basis
from fronthaul.messages import ApProfile, ApStatistics
from service.beamforming.estimate import from_spread
from service.beamforming.link_index import LinkIndex
from service.beamforming.statistical_stage import is_valid_pi, team_stage


def warm_up() -> None:
    sampled()
    exact()


def exact() -> None:
    """Exact expectations have no kernels yet."""


@functools.cache
def sampled() -> None:
    ues, pi = np.arange(2), np.array([0.5, 0, 0.5], np.complex128)
    profile = ApProfile(ap=0, antennas=2, samples=1, fading=ues, covariance=np.zeros((2, 1)))
    (c,), _ = team_stage(LinkIndex([profile], [ues]), [Basis(np.ones(2))], [pi])
    from_spread(ApStatistics(ap=0, pi=pi, spread=np.ones(3), noise=np.ones(2)), c, np.ones(2))
    is_valid_pi(pi, 2)
