"""Applies a policy to an AP's present estimates. This needs no service and no training samples."""

import numpy as np

from cellfree_base.arrays import Complexes, hermitian
from cellfree_base.errors import InvalidInput, NumericalError
from fronthaul.messages import ApPolicy, StageKind


def combine(
    policy: ApPolicy, stage: StageKind, estimates: Complexes, received: Complexes
) -> Complexes:
    """The soft estimates v_lkᴴ y_l of the served UEs.

    estimates: (B, N, known), Ĥ_l in each block. received: (B, N, T), T samples of y_l per block.
    Returns (B, served, T).
    """
    scaled = _scaled(policy, estimates, received, len(policy.psi), "samples")
    if received.shape[2] > len(policy.psi):
        return hermitian(_beamformers(policy, stage, scaled, received.dtype)) @ received
    return hermitian(_matched(policy, scaled)) @ _whitened(policy, stage, scaled, received)


def precode(
    policy: ApPolicy, stage: StageKind, estimates: Complexes, symbols: Complexes
) -> Complexes:
    """The signal x_l = Σ_k v_lk s_k, in √mW.

    estimates: (B, N, known). symbols: (B, served, T), of unit power. Returns (B, N, T).
    """
    scaled = _scaled(policy, estimates, symbols, len(policy.served_ues), "symbols")
    if symbols.shape[2] > len(policy.psi):
        return _beamformers(policy, stage, scaled, symbols.dtype) @ symbols
    return _whitened(policy, stage, scaled, _matched(policy, scaled) @ symbols)


def _beamformers(
    policy: ApPolicy, stage: StageKind, scaled: Complexes, precision: np.dtype
) -> Complexes:
    """v, (B, N, served), which is worth forming for more symbols than antennas.

    It is computed in double precision, and then rounded to that of the signal.
    """
    return _whitened(policy, stage, scaled, _matched(policy, scaled)).astype(precision, copy=False)


def _matched(policy: ApPolicy, scaled: Complexes) -> Complexes:
    """Ĥ_l P^½ c, as one product for all blocks."""
    return np.tensordot(scaled, policy.c, 1)


def _scaled(
    policy: ApPolicy, estimates: Complexes, signal: Complexes, rows: int, name: str
) -> Complexes:
    """Ĥ_l P^½, once it and the signal are seen to fit the policy."""
    antennas, known = len(policy.psi), len(policy.known_ues)
    if estimates.shape[1:] != (antennas, known) or signal.shape[:2] != (len(estimates), rows):
        raise InvalidInput(
            f"AP {policy.ap}: expected estimates of shape (blocks, {antennas}, {known}) and "
            f"{name} of shape (blocks, {rows}, symbols)"
        )
    if not (np.isfinite(estimates).all() and np.isfinite(signal).all()):
        raise InvalidInput(f"AP {policy.ap}: the estimates or {name} hold NaN or infinity")
    scaled: Complexes = estimates * np.sqrt(policy.power_mw)
    return scaled


def _whitened(
    policy: ApPolicy, stage: StageKind, scaled: Complexes, signal: Complexes
) -> Complexes:
    if stage == "mf":
        return signal
    try:
        return np.linalg.solve(scaled @ hermitian(scaled) + policy.psi, signal)
    except np.linalg.LinAlgError:
        raise NumericalError(f"AP {policy.ap}: the SNR is beyond double precision") from None
