"""Learns from measured SINRs what the model misses: a factor w for each UE."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import from_db, rate_of, sinr_of, to_db
from fronthaul.messages import Direction
from service.network.builder import per_ue
from service.network.model import NetworkModel
from service.power.objectives import OBJECTIVES
from service.schema.feedback import Measurements, PolicyUpdate
from service.schema.run_settings import MOST_RATE, RunSettings
from service.storage.control import Correction, StoredControl

Corrections = Mapping[str, Correction]

# Without a limit, one UE with a broken transmitter would take everyone's rate.
LARGEST_FACTOR = 4.0
# A UE's rates stay apart if this many measurements in a row miss the promise by this much.
MISSES, MISS_DB = 3, 3.0
# No receiver measures an SINR below the first, or so far above the promise as the second.
_LEAST_DB, _MOST_ABOVE_DB = -100, 30
# The limit of a run's weights, which is checked again when a stored run is read.
_MOST_WEIGHT = 1e12


def corrections_of(
    control: StoredControl | None, direction: Direction, network: NetworkModel
) -> dict[str, Correction]:
    """Those of the network's present UEs. A UE that has left and come back starts without one."""
    if not control or not (stored := control.corrections.get(direction)):
        return {}
    keys = dict(zip(network.ue_ids, network.ue_keys.tolist(), strict=True))
    return {ue: own for ue, own in stored.items() if keys.get(ue) == own.ue_key}


def factors(corrections: Corrections, ue_ids: list[str]) -> Reals:
    """w of each UE, which is 1 until it is measured."""
    return np.array([corrections[ue].factor if ue in corrections else 1.0 for ue in ue_ids])


def learned(
    before: Corrections,
    measured: Measurements,
    policy: PolicyUpdate,
    network: NetworkModel,
    now: float,
) -> tuple[dict[str, Correction], dict[str, str]]:
    """w ← clip(√(w · promised / measured), ¼, 4) for each UE, with `policy`'s SINR as the promise.

    Also returns the reason for each measurement that is ignored.
    """
    keys = dict(zip(network.ue_ids, network.ue_keys.tolist(), strict=True))
    promises_db = dict(zip(policy.ue_ids, to_db(policy.sinr).tolist(), strict=True))
    after, ignored = dict(before), {}
    for ue, sinr_db in measured.sinr_db.items():
        last, promised_db = before.get(ue), promises_db.get(ue, -math.inf)
        if ue not in keys:
            ignored[ue] = "the network has no such UE"
        elif reason := _objection(sinr_db, promised_db, policy.generation, last):
            ignored[ue] = reason
        else:
            short_db = promised_db - sinr_db
            factor = math.sqrt((last.factor if last else 1) * from_db(short_db))
            after[ue] = Correction(
                ue_key=keys[ue],
                factor=min(max(factor, 1 / LARGEST_FACTOR), LARGEST_FACTOR),
                generation=policy.generation,
                sinr_db=sinr_db,
                measured_at=now,
                misses=(last.misses if last else 0) + 1 if abs(short_db) > MISS_DB else 0,
            )
    return after, ignored


def corrected(
    settings: RunSettings, control: StoredControl | None, network: NetworkModel
) -> RunSettings:
    """The settings with each UE's weight, target SINR and guaranteed SINR multiplied by its w.

    The weights of a sum are prices and not SINRs, so they stay as they are.
    """
    if not (corrections := corrections_of(control, settings.direction, network)):
        return settings
    w, fields = factors(corrections, network.ue_ids), dict[str, Any]()
    balances = OBJECTIVES[settings.direction][settings.objective].balances
    if balances and settings.target_rate_bps_hz is None:
        weights = network.weights if settings.weights is None else np.array(settings.weights)
        fields["weights"] = np.minimum(weights * w, _MOST_WEIGHT).tolist()
    share = network.data_share if settings.net_targets else 1
    for name in ("target_rate_bps_hz", "guaranteed_rate_bps_hz"):
        if (rates := getattr(settings, name)) is not None:
            sinr = sinr_of(per_ue(name, rates, len(w)) / share)
            fields[name] = np.minimum(share * rate_of(w * sinr), MOST_RATE).tolist()
    if (least := settings.admission_rate_bps_hz) is not None:
        # A UE without a guarantee has the SINR t·weight·w in the model, and can expect t·weight.
        given = np.array(fields["weights"]) / w
        free = per_ue("guarantees", settings.guaranteed_rate_bps_hz or 0, len(w)) == 0
        factor = ((given * w)[free].min() if free.any() else (given * w).max()) / given.min()
        least = float(rate_of(factor * sinr_of(np.array(least))))
        fields["admission_rate_bps_hz"] = min(least, MOST_RATE)
    return settings.model_copy(update=fields)


def _objection(
    sinr_db: float, promised_db: float, generation: int, last: Correction | None
) -> str | None:
    if promised_db == -math.inf:
        return f"generation {generation} does not serve it"
    if not _LEAST_DB <= sinr_db <= promised_db + _MOST_ABOVE_DB:
        return (
            f"{sinr_db:g} dB is not plausible, with {promised_db:.1f} dB promised. Check the unit"
        )
    if last and generation < last.generation:
        return f"it is late: the UE has been measured under generation {last.generation}"
    if last and (generation, sinr_db) == (last.generation, last.sinr_db):
        return "it repeats the last measurement"
    return None
