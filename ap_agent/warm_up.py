"""Loads or compiles the kernel ahead of the first request."""

import functools

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.channels.streams import Stream, add_normals, seeds
from ap_agent.mmse.local_stage import LocalStage
from fronthaul.messages import ApBeamformer


@functools.cache
def warm_up() -> None:
    ues, ones = np.arange(2), np.ones((2, 2, 2), np.complex128)
    add_normals(seeds(0, Stream.TRAINING, 0, ues), np.ones(2), ues, ones.copy())
    stage = LocalStage(0, LocalCsi.of(ues, ones, ones[0], 0 * ones))
    request = ApBeamformer(ap=0, psi=ones[0, :1, :1], amplitude=np.ones(2), c=ones[0])
    stage.statistics(request, spread=True)
    stage.moments(request, "mmse")
