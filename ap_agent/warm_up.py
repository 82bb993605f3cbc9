"""Loads or compiles the kernel ahead of the first request."""

import functools

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse.local_stage import LocalStage
from fronthaul.messages import ApBeamformer


@functools.cache
def warm_up() -> None:
    ues, ones = np.arange(2), np.ones((2, 2, 2), np.complex128)
    stage = LocalStage(0, LocalCsi.of(ues, ones, ones[0], 0 * ones), ues)
    request = ApBeamformer(ap=0, power_mw=np.ones(2), background=1)
    stage.statistics(request, spread=True)
    stage.moments(request, "mmse")
