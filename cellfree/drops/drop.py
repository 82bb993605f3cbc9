"""One network's long-term facts, its channels, and what given powers achieve on it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from cellfree.inputs.gathering import Inputs
from cellfree_base import limits
from cellfree_base.arrays import Complexes, Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from cellfree_base.units import from_db, rate_of, to_db
from cellfree_base.validation import validated
from service.schema.fields import Seed, Settings
from service.schema.network_settings import NetworkSettings

if TYPE_CHECKING:
    from cellfree.backends.local_network import LocalNetwork

ArrayT = TypeVar("ArrayT", bound=np.ndarray | None)

_CLUSTERING = having(NetworkSettings, Trait.CLUSTERING)


class _Draw(Settings):
    samples: int = Field(ge=1, le=limits.MAX_SAMPLES)
    seed: Seed


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """Divided by the noise amplitude. An AP with fewer than N antennas has zeros for the rest.

    true, estimates: (L, S, N, K). Of a UE that an AP does not estimate, it knows only the mean.
    error_cov: (L, K, N, N), the covariance of `true - estimates`.
    """

    true: Complexes
    estimates: Complexes
    error_cov: Complexes

    def __repr__(self) -> str:
        return "Channels(aps={}, samples={}, antennas={}, ues={})".format(*self.true.shape)


class Evaluation:
    """Uplink powers under team MMSE. sinr: (K,), linear. rate_bps_hz: (K,)."""

    def __init__(self, sinr: Reals, jacobian: Callable[[], Reals]) -> None:
        self.sinr, self.rate_bps_hz, self._jacobian = sinr, rate_of(sinr), jacobian

    @cached_property
    def jacobian(self) -> Reals:
        """(K, K), ∂SINR_k/∂p_j per mW at [k, j], with the beamformers following the powers."""
        return self._jacobian()

    def __repr__(self) -> str:
        return f"Evaluation(ues={len(self.sinr)}, min_rate_bps_hz={self.rate_bps_hz.min():.6g})"


class Drop:
    """A network that `cellfree.drop` has drawn or read. Its arrays are read-only.

    gain: (L, K), linear and over the noise, so that p·gain is an SNR per antenna for p in mW.
    serving: (L, K), whether AP l serves UE k.
    pilot_index: (K,), from 0, or None without pilots. pilots: their number, or None.
    ap_positions_m, ue_positions_m: (L, 2) and (K, 2), or None.
    antennas: (L,). weights, max_power_mw: (K,).
    """

    def __init__(self, inputs: Inputs, network: "LocalNetwork | None" = None) -> None:
        from cellfree.backends.local_network import LocalNetwork

        self._inputs = inputs
        self._network = network or LocalNetwork(inputs.network, inputs.recordings)
        model = self._network.model
        self.settings: NetworkSettings = model.settings
        self.seed, self.pilots = model.settings.seed, model.settings.pilots
        self.ap_names, self.ue_ids = list(model.ap_names), list(model.ue_ids)
        self.aps, self.ues = len(self.ap_names), len(self.ue_ids)
        self.gain: Reals = _read_only(model.gain)
        self.serving: Flags = _read_only(model.serving)
        self.pilot_index: Indices | None = _read_only(model.pilot_index)
        self.ap_positions_m: Reals | None = _read_only(model.ap_positions_m)
        self.ue_positions_m: Reals | None = _read_only(model.ue_positions_m)
        self.antennas: Indices = _read_only(model.antennas)
        self.weights: Reals = _read_only(model.weights)
        self.max_power_mw: Reals = _read_only(from_db(model.max_power_dbm))

    def channels(self, samples: int, seed: int = 0) -> Channels:
        """Realizations apart from those that a solve trains on, or a recording's first samples.

        Where a recording holds only estimates, `true` adds a drawn error to them.
        """
        asked = validated(_Draw, {"samples": samples, "seed": seed})
        return Channels(*self._network.channels(asked.samples, asked.seed))

    def evaluate(self, power_mw: ArrayLike) -> Evaluation:
        """The uplink with the best beamformers for these powers: one number, or one per UE.

        The figures are true expectations on an exact drop, and otherwise those of the training
        samples. Budgets are not applied.
        """
        powers = checked_powers(power_mw, self.ues)
        return Evaluation(self._network.sinr(powers), lambda: self._network.jacobian(powers))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .npz or .mat. Whatever takes data reads it back as the same network."""
        from cellfree.drops.drop_file import write_drop

        write_drop(path, self)

    def __repr__(self) -> str:
        return (
            f"Drop(aps={self.aps}, ues={self.ues}, seed={self.seed}, exact={self.settings.exact}, "
            f"csi_model={self._network.model.csi_model!r})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Drop, (self._inputs,)


def checked_powers(given: Any, ues: int) -> Reals:
    """One power per UE, from one number or from K."""
    try:
        values = np.asarray(given)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InvalidInput(f"power_mw is not an array of numbers ({error})") from None
    if values.dtype.kind not in "iuf":
        found = "None" if given is None else f"values of type {values.dtype}"
        raise InvalidInput(f"power_mw must be real numbers, not {found}")
    if values.shape not in ((), (ues,)):
        raise InvalidInput(f"power_mw has the shape {values.shape}, and needs ({ues},)")
    powers = np.full(ues, values, np.float64)
    if (wrong := ~(np.isfinite(powers) & (powers >= 0))).any():
        raise InvalidInput(
            f"power_mw[{wrong.argmax()}] is {powers[wrong.argmax()]:g}. Powers are in mW, finite "
            "and not negative"
        )
    return powers


def overridden(fields: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with changes. A way of clustering replaces any other, and pilots their choice."""
    stale = set()
    if changes.keys() & set(_CLUSTERING):
        stale |= set(_CLUSTERING)
    if changes.get("perfect_csi") or changes.get("pilots", fields.get("pilots")) != fields.get(
        "pilots"
    ):
        stale |= {"pilots", "pilot_index"}
    return {name: value for name, value in fields.items() if name not in stale} | dict(changes)


def with_settings(drop: Drop, changes: Mapping[str, Any]) -> Drop:
    return Drop(replace(drop._inputs, network=overridden(drop._inputs.network, changes)))


def restored(drop: Drop, arrays: Mapping[str, Any]) -> Drop:
    """`drop` if it has these arrays, and otherwise the drop that does.

    So a file stays the same network after it was edited, or where a seed draws other numbers.
    arrays: gain, serving and pilot_index, and the two positions. Any may be missing.
    """

    def differing(*names: str) -> bool:
        pairs = ((getattr(drop, name), arrays[name]) for name in names if name in arrays)
        return any(
            own is None or own.shape != other.shape or not np.allclose(own, other, 1e-9, 0)
            for own, other in pairs
        )

    places = [name for name in ("ap_positions_m", "ue_positions_m") if name in arrays]
    if differing("gain", *places) and not drop._inputs.recordings:
        located = {name: arrays[name] for name in places}
        drop = with_settings(drop, located | _as_setting(arrays.get("gain", drop.gain)))
    if differing("pilot_index"):
        drop = with_settings(drop, {"pilot_index": arrays["pilot_index"]})
    if differing("serving"):
        drop = with_settings(drop, {"clusters": arrays["serving"].astype(bool)})
    return drop


def after_changes(drop: Drop, changes: Mapping[str, Any]) -> Drop:
    """The drop of a network that `Session.change` has changed so."""
    from cellfree.backends.local_network import LocalNetwork

    model, inputs = drop._network.changed(changes), drop._inputs
    per_ue = ("ue_ids", "ue_positions_m", "pilot_index", "weights", "max_power_dbm")
    names = (*per_ue, "ap_positions_m", "sum_power_dbm", "ap_power_dbm")
    present = {name: getattr(model, name) for name in names}
    present |= {"ues": len(model.ue_ids), "clusters": model.serving}
    fields = overridden(
        inputs.network, present | ({} if model.digests else _as_setting(model.gain))
    )
    network = LocalNetwork(fields, inputs.recordings, model)
    return Drop(replace(inputs, network=fields), network)


def _as_setting(gain: Reals) -> dict[str, Any]:
    gain_db = to_db(gain).astype(object)
    gain_db[gain == 0] = None
    return {"gain_db": gain_db.tolist()}


def _read_only(array: ArrayT) -> ArrayT:
    if array is None:
        return array
    view = array.view()
    view.flags.writeable = False
    return view
