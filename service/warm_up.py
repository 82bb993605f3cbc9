"""Loads or compiles the statistical stage ahead of the first run."""

import functools

import numpy as np

from fronthaul.messages import ApProfile
from service.beamforming.link_index import LinkIndex
from service.beamforming.statistical_stage import is_valid_pi, team_stage, unpack_hermitian


@functools.cache
def warm_up() -> None:
    ues, pi = np.arange(2), np.array([0.5, 0, 0.5], np.complex128)
    profile = ApProfile(
        ap=0, tracked=ues, known=2, fading=2, has_matrices=False, scalar_cov=np.zeros(2), samples=1
    )
    team_stage(LinkIndex([profile], [ues]), [pi])
    is_valid_pi(pi, 2)
    unpack_hermitian(pi, 2)
