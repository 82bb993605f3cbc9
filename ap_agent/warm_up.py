"""Loads or compiles the kernel ahead of the first request."""

import functools

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.channels.streams import Stream, add_normals, seeds, uniforms
from ap_agent.mmse.local_stage import LocalStage
from fronthaul.messages import ApBeamformer

_UES, _ONES = np.arange(2), np.ones((2, 2, 2), np.complex128)
_REQUEST = ApBeamformer(ap=0, psi=_ONES[0, :1, :1], amplitude=np.ones(2), c=_ONES[0])


def warm_up() -> None:
    draws()
    statistics()
    moments()


@functools.cache
def draws() -> None:
    add_normals(seeds(0, Stream.TRAINING, 0, _UES), np.ones(2), _UES, _ONES.copy())
    # Only Rician fading needs this one, but each forked agent would compile it for itself.
    uniforms(seeds(0, Stream.PHASES, 0, _UES))


@functools.cache
def statistics() -> None:
    _stage().statistics(_REQUEST, spread=True)


@functools.cache
def moments() -> None:
    _stage().moments(_REQUEST, "mmse")


def _stage() -> LocalStage:
    return LocalStage(0, LocalCsi.of(_UES, _ONES, _ONES[0], 0 * _ONES))
