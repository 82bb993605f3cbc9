"""Gives a network other clusters, pilots or sleeping APs. Its gains and random streams stay."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfree_base.arrays import Flags, Indices
from cellfree_base.errors import InvalidInput
from service.network import clustering
from service.network.builder import clustered_anew, require_length, sleepers
from service.network.model import NetworkModel


def with_structure(
    network: NetworkModel,
    *,
    serving: Flags | None = None,
    pilot_index: Indices | None = None,
    pilots: int | None = None,
    sleeping_aps: Sequence[int | str] | None = None,
) -> NetworkModel:
    """The same revision with this structure, or InvalidInput. What is left out stays.

    serving: (L, K). These clusters count as given from now on. Without it, the clusters that came
        from the rule follow the new pilots and sleeping APs.
    pilots: their number. Without `pilot_index`, UEs choose again in turn if it changes.
    """
    settings, ues = network.settings, len(network.ue_ids)
    fields: dict[str, Any] = {}
    if pilots is not None and pilots != settings.pilots:
        if not 0 < pilots < settings.coherence_symbols:
            raise InvalidInput("pilots must be at least 1, and fewer than coherence_symbols")
        update = {"pilots": int(pilots), "pilot_index": None, "perfect_csi": False}
        fields["settings"] = settings = settings.model_copy(update=update)
        if pilot_index is None:
            pilot_index = clustering.assign_pilots(network.gain, pilots, np.zeros(0, np.int64))
    if pilot_index is not None:
        if not network.simulated:
            raise InvalidInput("recorded channels are used as they are: their pilots cannot change")
        require_length("pilot_index", pilot_index, ues, "UE")
        if not 0 <= np.min(pilot_index) <= np.max(pilot_index) < (settings.pilots or 0):
            raise InvalidInput("pilot_index counts from 0, and must stay below pilots")
        fields["pilot_index"] = np.array(pilot_index, np.int64)
    if sleeping_aps is not None:
        fields["sleeping_aps"] = sleepers(sleeping_aps, network.ap_names)
    if serving is not None:
        if serving.dtype != bool or serving.shape != network.gain.shape:
            raise InvalidInput(f"serving must be a Boolean mask of shape {network.gain.shape}")
        fields |= {"serving": serving, "pinned": np.ones(ues, bool)}
    changed = clustered_anew(network.model_copy(update=fields))
    clustering.require_served(changed, changed.serving)
    return changed
