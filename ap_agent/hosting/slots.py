"""Applies a policy to one slot of a radio: its columns by id, in its own units."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ap_agent.channels.ingest import NoisePower
from ap_agent.channels.radio import shrinkage
from ap_agent.channels.window import Window
from ap_agent.hosting.policies import Applied
from ap_agent.mmse.applying import combine, precode
from cellfree_base import limits
from cellfree_base.arrays import Complexes
from cellfree_base.errors import InvalidInput, NumericalError
from fronthaul import messages as wire


class Slot(wire.Message):
    """An AP's present estimates, (B, N, columns).

    ap: its index, or in a network of radios its name.
    ue_ids: the columns' UEs. By default the policy's `known_ues`.
    generation: the policy to apply. By default the one in force.
    noise_power: for a radio whose units have changed since its last append.
    convention: a UE receives hᴴx (hermitian) or hᵀx (transpose). The uplink is y = h x in both.
    """

    network_id: wire.Name
    ap: Annotated[wire.ApIndex | wire.Name, Field(union_mode="smart")]
    estimates: wire.RawSamples
    ue_ids: wire.UeIds | None = None
    generation: wire.Count | None = None
    noise_power: NoisePower | None = None
    convention: Literal["hermitian", "transpose"] = "hermitian"


class Snapshot(Slot):
    """Samples to combine: received, (B, N, T)."""

    received: wire.RawSamples


class Payload(Slot):
    """Symbols to precode, (B, rows, T). symbol_ues: the rows' UEs, by default `served_ues`."""

    symbols: wire.RawSamples
    symbol_ues: wire.UeIds | None = None


class Outcome(wire.Message):
    """missing_ues: the UEs of a radio's policy that had no column. Their estimates count as 0."""

    generation: int
    served_ues: list[str]
    missing_ues: list[str]
    warnings: list[str]


class Combined(Outcome):
    """soft: (B, served, T), v_lkᴴ y_l for `served_ues`, in the precision of `received`."""

    soft: wire.RawSamples


class Precoded(Outcome):
    """signal: (B, N, T), Σ_k v_lk s_k over `served_ues`, in √mW and the precision of `symbols`."""

    signal: wire.RawSamples


def combined(snapshot: Snapshot, applied: Applied, radio: Window | None) -> Combined:
    """radio: the AP's window, if the policy is for a network of radios."""
    _check(snapshot, applied, snapshot.received, radio)
    estimates, outcome = _estimates(snapshot, applied, radio)
    soft = _apply(combine, applied, estimates, snapshot.received, _unit(snapshot, radio))
    return Combined(soft=soft, **vars(outcome))


def precoded(payload: Payload, applied: Applied, radio: Window | None) -> Precoded:
    """With `transpose`, the AP sends Σ_k conj(v_lk) s_k, since hᵀ conj(v) = conj(hᴴ v)."""
    _check(payload, applied, payload.symbols, radio)
    estimates, outcome = _estimates(payload, applied, radio)
    symbols, transpose = payload.symbols, payload.convention == "transpose"
    if payload.symbol_ues is not None:
        names = "symbols", "symbol_ues"
        symbols = _picked(symbols, 1, payload.symbol_ues, applied.policy.served_ues, names)
    signal = _apply(precode, applied, estimates, symbols.conj() if transpose else symbols)
    return Precoded(signal=signal.conj() if transpose else signal, **vars(outcome))


def _check(slot: Slot, applied: Applied, signal: Complexes, radio: Window | None) -> None:
    policy, (blocks, antennas, _), symbols = applied.policy, slot.estimates.shape, signal.shape[2]
    # Arrays with an empty axis take no bytes to send, whatever their other sizes.
    widest = max(len(policy.psi), len(policy.known_ues), len(policy.served_ues))
    longest = max(len(policy.psi), antennas, symbols)
    if max(blocks, len(signal)) * widest * longest > limits.MAX_AP_ENTRIES:
        raise InvalidInput(f"AP {slot.ap}: send fewer blocks or symbols at a time")
    if slot.noise_power and not radio:
        raise InvalidInput(
            f"AP {slot.ap}: noise_power needs source radios. Divide by the noise amplitude first"
        )


def _unit(slot: Slot, radio: Window | None) -> float:
    """One over the noise amplitude."""
    return float((slot.noise_power or (radio and radio.noise_power) or 1) ** -0.5)


def _estimates(slot: Slot, applied: Applied, radio: Window | None) -> tuple[Complexes, Outcome]:
    """Ĥ_l over the policy's known UEs."""
    known, estimates = applied.policy.known_ues, slot.estimates
    missing, warnings = [], []
    if slot.ue_ids is not None:
        estimates = _picked(estimates, 2, slot.ue_ids, known, ("estimates", "ue_ids"))
        given = set(slot.ue_ids)
        missing = [ue for ue in known if ue not in given]
        if missing and not radio:
            raise InvalidInput(f"AP {slot.ap}: the policy needs the estimates of UE {missing[0]}")
    elif radio:
        warnings = ["without ue_ids, the columns count as the policy's known_ues, which can change"]
    if radio and estimates.shape[2] == len(known):
        held = np.array([ue in radio.columns for ue in known], bool)
        power = radio.powers([ue for ue in known if ue in radio.columns]).mean
        factor = np.full(len(known), _unit(slot, radio))
        factor[held] *= shrinkage(power, radio.error_var or 0)
        with np.errstate(all="ignore"):
            estimates = estimates * factor
    served = applied.policy.served_ues
    return estimates, Outcome(
        generation=applied.generation, served_ues=served, missing_ues=missing, warnings=warnings
    )


def _picked(
    array: Complexes, axis: int, ids: list[str], wanted: list[str], names: tuple[str, str]
) -> Complexes:
    """The entries of the `wanted` UEs along an axis that `ids` names, with zeros for the others."""
    if array.shape[axis] != len(ids):
        raise InvalidInput(
            f"{names[0]} has shape {array.shape}, but {len(ids)} {names[1]} name axis {axis}"
        )
    if ids == wanted:
        return array
    position = {ue: at for at, ue in enumerate(ids)}
    padding = np.zeros((*array.shape[:axis], 1, *array.shape[axis + 1 :]), array.dtype)
    places = np.array([position.get(ue, -1) for ue in wanted], np.int64)
    return np.concatenate([array, padding], axis).take(places, axis)


def _apply(
    operation: Callable[[wire.ApPolicy, wire.StageKind, Complexes, Complexes], Complexes],
    applied: Applied,
    estimates: Complexes,
    signal: Complexes,
    unit: float = 1,
) -> Complexes:
    # Both operations are linear in c, which is far smaller than the signal.
    policy = applied.policy.model_copy(update={"c": applied.policy.c * unit})
    with np.errstate(all="ignore"):
        result = operation(policy, applied.stage, estimates, signal)
        result = result.astype(signal.dtype, copy=False)
    if not np.isfinite(result).all():
        precision = "single" if signal.dtype == np.complex64 else "double"
        raise NumericalError(f"AP {policy.ap}: the samples are beyond {precision} precision")
    return result
