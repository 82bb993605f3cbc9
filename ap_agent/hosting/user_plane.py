"""What an AP does on the user plane: it tests its policy with symbols, and replays samples."""

from typing import NamedTuple

import numpy as np

from ap_agent.channels.drawn import check_entries
from ap_agent.channels.local_csi import complex_normal
from ap_agent.channels.streams import Stream, generator
from ap_agent.hosting.access_point import AccessPoint
from ap_agent.hosting.policies import Applied
from ap_agent.mmse.applying import combine, precode
from cellfree_base.arrays import Complexes, Reals, hermitian
from cellfree_base.errors import Conflict, InvalidInput
from fronthaul.messages import ApBeamformer
from fronthaul.symbols import qpsk_symbols
from fronthaul.user_plane import (
    ApEstimates,
    ApResponses,
    ApTransmission,
    ReplayRequest,
    SymbolRequest,
    UplinkRequest,
)


class _Chunk(NamedTuple):
    """channels: (B, N, K). estimates: (B, N, known). symbols: (B, K, 1)."""

    channels: Complexes
    estimates: Complexes
    symbols: Complexes
    rng: np.random.Generator


def receive(ap: AccessPoint, request: UplinkRequest, applied: Applied) -> ApEstimates:
    """Simulate y_l = Σ_j √p_j h_lj x_j + n in new blocks, and apply the policy to it."""
    _check_powers(ap, request.power_mw)
    chunk = _chunk(ap, request, applied)
    sent = np.sqrt(request.power_mw)[:, None] * chunk.symbols
    received = chunk.channels @ sent + complex_normal(chunk.rng, request.blocks, ap.antennas, 1)
    soft = combine(applied.policy, applied.stage, chunk.estimates, received)
    return ApEstimates(ap=ap.index, soft=soft[:, :, 0])


def transmit(ap: AccessPoint, request: SymbolRequest, applied: Applied) -> ApTransmission:
    """Precode the served UEs' symbols in new blocks, and simulate h_ljᴴ x_l for every UE."""
    chunk, column = _chunk(ap, request, applied), {ue: at for at, ue in enumerate(ap.ue_ids)}
    served = [column[ue] for ue in applied.policy.served_ues if ue in column]
    signal = precode(applied.policy, applied.stage, chunk.estimates, chunk.symbols[:, served])
    received = (hermitian(signal) @ chunk.channels)[:, 0].conj()
    return ApTransmission(ap=ap.index, received=received, energy_mw=np.vdot(signal, signal).real)


def respond(ap: AccessPoint, request: ReplayRequest, beamformer: ApBeamformer) -> ApResponses:
    """Only inner products with the beamformers leave the AP, never a channel."""
    columns = beamformer.c.shape[1]
    check_entries(ap.index, request.count * max(ap.antennas, columns) * len(ap.ue_ids))
    channels, csi, error_cov = ap.source.joint(request.samples, request.first, request.count)
    v = ap.training.beamformers(beamformer, request.local_stage, csi)
    gain = v.swapaxes(1, 2) @ channels.conj()
    if (weights := request.error_weights) is not None:
        _check_powers(ap, weights)
        spread = v if error_cov is None else v + np.tensordot(weights, error_cov, 1) @ v
        gram = np.tensordot(v.conj(), spread, axes=([0, 1], [0, 1]))
        return ApResponses(ap=ap.index, gain=gain, gram=gram)
    error = None if error_cov is None else error_powers(v, error_cov)
    norm = (v.real**2 + v.imag**2).sum(axis=1)
    return ApResponses(ap=ap.index, gain=gain, norm=norm, error=error)


def error_powers(v: Complexes, error_cov: Complexes) -> Reals:
    """vᴴ C_j v as (B, m, K), from v: (B, N, m) and error_cov: (K, N, N)."""
    powers = np.empty((len(v), v.shape[2], len(error_cov)))
    flat = error_cov.reshape(len(error_cov), -1).T
    # Column by column, so that the outer products take no more room than the channels do.
    for column, own in enumerate(v.transpose(2, 0, 1)):
        outer = own.conj()[:, :, None] * own[:, None, :]
        powers[:, column] = (outer.reshape(len(v), -1) @ flat).real
    return np.maximum(powers, 0)


def _chunk(ap: AccessPoint, request: SymbolRequest, applied: Applied) -> _Chunk:
    if applied.generation != request.generation:
        raise Conflict(f"generation {applied.generation} is in force, not {request.generation}")
    ues, shared = len(ap.ue_ids), None
    check_entries(ap.index, request.blocks * ap.antennas * ues)
    rng = generator(request.seed, Stream.SYMBOL_TEST, ap.index, request.chunk)
    if request.simultaneous:
        shared = generator(request.seed, Stream.SHARED_SAMPLES, 0, request.chunk)
    channels, csi, _ = ap.source.blocks(request.blocks, rng, shared)
    # A policy may use only some of the estimates, where others on the same pilot are parallel.
    column = {ap.ue_ids[ue]: at for at, ue in enumerate(csi.known.tolist())}
    if not column.keys() >= set(applied.policy.known_ues):
        raise Conflict(f"AP {ap.index}: the policy in force is for other UEs")
    estimates = csi.dense_estimates()
    if list(column) != applied.policy.known_ues:
        estimates = estimates[:, :, [column[ue] for ue in applied.policy.known_ues]]
    symbols = qpsk_symbols(request.seed, request.chunk, request.blocks, ues)
    return _Chunk(channels, estimates, symbols[:, :, None], rng)


def _check_powers(ap: AccessPoint, power_mw: Reals) -> None:
    if power_mw.shape != (len(ap.ue_ids),) or not (power_mw >= 0).all():
        raise InvalidInput("expected one power, at least 0, per UE")
