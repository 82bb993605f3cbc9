"""Moves, adds and removes UEs. Links that a change does not touch keep their gains and samples."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Indices
from cellfree_base.errors import Conflict, InvalidInput
from cellfree_base.traits import Trait, having
from fronthaul.messages import Announcement
from service.network import clustering, memory, scenario, shadowing
from service.network.builder import (
    announced_gain,
    checked,
    clustered_anew,
    linear,
    per_ue,
    require_length,
    sleepers,
)
from service.network.model import NetworkModel
from service.network.revisions import unservable
from service.schema.requests import NetworkChanges, UeChange


def apply_changes(
    network: NetworkModel,
    changes: NetworkChanges,
    announcements: Sequence[Announcement],
    max_memory_gb: float,
) -> NetworkModel:
    """The next revision, or `network` itself if no change is asked for."""
    if changes == NetworkChanges() and "sum_power_dbm" not in changes.model_fields_set:
        return network
    kept, ue_ids = _roster(network, changes)
    size = memory.least_bytes(network.settings, len(network.gain), len(ue_ids))
    memory.require_room(size if network.shadowing_db is not None else 0, max_memory_gb)
    fields = _resized(network, kept, len(changes.add_ues))
    index = {ue: column for column, ue in enumerate(ue_ids)}
    edits = {index[ue.id]: ue for ue in (*changes.update_ues, *changes.add_ues)}
    for column, ue in edits.items():
        _check(network, ue, is_new=column >= len(kept))
    _move(network, fields, {c: ue.position_m for c, ue in edits.items() if ue.position_m})
    if network.digests and changes.add_ues:
        fields["gain"][:, len(kept) :] = _announced(network, announcements, ue_ids[len(kept) :])
    for column, ue in edits.items():
        _edit(network, fields, column, ue)
    if network.pilot_index is not None and network.settings.pilots:
        fields["pilot_index"] = clustering.assign_pilots(
            fields["gain"], network.settings.pilots, network.pilot_index[kept]
        )
    for name in having(NetworkChanges, Trait.PER_UE):
        if (values := getattr(changes, name)) is not None:
            fields[name] = per_ue(name, values, len(ue_ids))
    if "sum_power_dbm" in changes.model_fields_set:
        fields["sum_power_dbm"] = changes.sum_power_dbm
    if changes.ap_power_dbm is not None:
        fields["ap_power_dbm"] = changes.ap_power_dbm
    if changes.sleeping_aps is not None:
        fields["sleeping_aps"] = sleepers(changes.sleeping_aps, network.ap_names)
    fields |= {"ue_ids": ue_ids, "revision": network.revision + 1}
    # A UE that has fallen silent in live CSI stands in the way of no change.
    silent = unservable(network, []) if network.numbering else []
    return checked(clustered_anew(network.model_copy(update=fields)), max_memory_gb, silent)


def _roster(network: NetworkModel, changes: NetworkChanges) -> tuple[Indices, list[str]]:
    """The columns that stay, and all ids after the change."""
    present, removed = set(network.ue_ids), set(changes.remove_ues)
    if missing := [ue for ue in changes.remove_ues if ue not in present]:
        raise InvalidInput(f"remove_ues: there is no UE {missing[0]!r}")
    present -= removed
    if missing := [ue.id for ue in changes.update_ues if ue.id not in present]:
        raise InvalidInput(f"update_ues: there is no UE {missing[0]!r}")
    if taken := [ue.id for ue in changes.add_ues if ue.id in present]:
        raise InvalidInput(f"add_ues: there is a UE {taken[0]!r} already")
    for ue, count in Counter(ue.id for ue in (*changes.update_ues, *changes.add_ues)).items():
        if count > 1:
            raise InvalidInput(f"UE {ue!r} is listed more than once")
    kept = [column for column, ue in enumerate(network.ue_ids) if ue in present]
    ue_ids = [network.ue_ids[column] for column in kept] + [ue.id for ue in changes.add_ues]
    if not 0 < len(ue_ids) <= limits.MAX_UES:
        raise InvalidInput(f"a network keeps 1 to {limits.MAX_UES} UEs, not {len(ue_ids)}")
    return np.array(kept, np.int64), ue_ids


def _resized(network: NetworkModel, kept: Indices, added: int) -> dict[str, Any]:
    """Copies of the per-UE arrays: the columns that stay, and then defaults for the new UEs."""
    fields: dict[str, Any] = {"next_ue_key": network.next_ue_key + added}
    for name, axis in NetworkModel.ue_axes().items():
        if (array := getattr(network, name)) is not None:
            padding = [(0, added * (other == axis)) for other in range(array.ndim)]
            fields[name] = np.pad(array.take(kept, axis), padding)
    fields["ue_keys"][len(kept) :] = network.next_ue_key + np.arange(added)
    fields["weights"][len(kept) :] = 1
    fields["max_power_dbm"][len(kept) :] = network.max_power_dbm.max()
    return fields


def _check(network: NetworkModel, ue: UeChange, is_new: bool) -> None:
    placed = network.ue_positions_m is not None
    by_table = network.shadowing_db is None and not network.digests
    if ue.position_m and not placed:
        raise InvalidInput(f"UE {ue.id}: this network has no positions")
    if is_new and placed and not ue.position_m:
        raise InvalidInput(f"UE {ue.id}: a new UE needs position_m")
    if by_table and (is_new or ue.position_m) and not ue.gain_db:
        raise InvalidInput(f"UE {ue.id}: this network's gains are given, so give its gain_db")
    if network.digests and (ue.gain_db or (ue.position_m and not is_new)):
        raise InvalidInput(f"UE {ue.id}: its channels are the agents' own, and cannot change here")
    if ue.gain_db:
        require_length(f"UE {ue.id}: gain_db", ue.gain_db, len(network.gain), "AP")


def _move(network: NetworkModel, fields: dict[str, Any], targets: dict[int, list[float]]) -> None:
    """Place UEs. Their shadowing is drawn given every old value, their own included."""
    if not targets or network.ue_positions_m is None:
        return
    old_keys = dict(zip(network.ue_keys.tolist(), network.ue_positions_m.tolist(), strict=True))
    columns = [c for c, at in targets.items() if old_keys.get(int(fields["ue_keys"][c])) != at]
    if not columns:
        return
    positions = np.array([targets[column] for column in columns], np.float64)
    fields["ue_positions_m"][columns] = positions
    if network.shadowing_db is not None and network.ap_positions_m is not None:
        settings = network.settings
        shadowing_db = shadowing.extend(
            settings, network.shadowing_db, network.ue_positions_m, positions, network.revision
        )
        fields["shadowing_db"][:, columns] = shadowing_db
        gain = scenario.gains(settings, network.ap_positions_m, positions, shadowing_db)
        fields["gain"][:, columns] = gain


def _edit(network: NetworkModel, fields: dict[str, Any], column: int, ue: UeChange) -> None:
    if ue.gain_db:
        fields["gain"][:, column] = linear(ue.gain_db)
    if ue.cluster:
        serving = clustering.from_lists([ue.cluster], network.ap_names, [ue.id])
        fields["serving"][:, column], fields["pinned"][column] = serving[:, 0], True
    if ue.weight is not None:
        fields["weights"][column] = ue.weight
    if ue.max_power_dbm is not None:
        fields["max_power_dbm"][column] = ue.max_power_dbm


def _announced(
    network: NetworkModel, announcements: Sequence[Announcement], ue_ids: Sequence[str]
) -> list[Any]:
    by_digest = {ap.digest: ap for ap in announcements}
    windows = {ap.name: ap for ap in announcements if ap.numbering}
    rows = []
    for name, digest in zip(network.ap_names, network.digests or [], strict=True):
        if not (found := windows.get(name) or by_digest.get(digest)):
            raise Conflict(f"no online agent owns the data of AP {name}, so no UE can be added")
        rows.append(announced_gain(found, ue_ids))
    return rows
