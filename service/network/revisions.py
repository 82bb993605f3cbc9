"""A network as it is after new snapshots of live CSI, and without the UEs that no AP can serve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fronthaul.messages import RADIO, Announcement, numbered
from service.network import clustering, default_ids, radios
from service.network.builder import announced_gain
from service.network.model import NetworkModel


def with_snapshots(
    network: NetworkModel, snapshots: Mapping[int, Announcement], drifted: bool
) -> NetworkModel:
    """The APs' new data and gains, clustered again. `network` itself if nothing is new.

    Policies stay valid on new samples of the same channels. So the revision only rises if the gains
    have `drifted`, or a cluster or the UEs of radios have changed.
    """
    digests = list(network.digests or [])
    fresh = {ap: found for ap, found in snapshots.items() if found.digest != digests[ap]}
    ue_ids = radios.present_ues(network, snapshots) if radios.is_radios(network) else network.ue_ids
    if churned := ue_ids != network.ue_ids:
        network, fresh = radios.with_ues(network, ue_ids), dict(snapshots)
    if not fresh:
        return network
    gain, samples, kinds = network.gain.copy(), network.samples.copy(), list[str](network.csi_kinds)
    numbering = dict(network.numbering)
    for ap, found in fresh.items():
        gain[ap], samples[ap] = announced_gain(found, network.ue_ids), found.samples
        digests[ap], kinds[ap] = found.digest, found.csi_model
        plain = "by UE" if found.csi_model == RADIO else numbered(0, found.samples)
        numbering[found.name] = found.numbering or plain
    serving = network.serving
    if ue_ids:
        serving = clustering.clustered(network.model_copy(update={"gain": gain}))
    changed = drifted or churned or not np.array_equal(serving, network.serving)
    fields = {"gain": gain, "samples": samples, "csi_kinds": kinds, "digests": digests}
    fields |= {"numbering": numbering, "serving": serving, "revision": network.revision + changed}
    fields["default_columns"] = default_ids.noting(network, fresh.values())
    return network.model_copy(update=fields)


def unservable(network: NetworkModel, excluded: Sequence[int]) -> list[str]:
    """The UEs that have no channel to any AP of their cluster, once it is made without these."""
    serving = clustering.serving_without(network, excluded)
    return [network.ue_ids[ue] for ue in clustering.silent(network.gain, serving).tolist()]


def without_ues(network: NetworkModel, ue_ids: Sequence[str]) -> NetworkModel:
    """The same revision with these UEs silent. The others keep their links and their samples."""
    if not ue_ids:
        return network
    kept = np.flatnonzero(~np.isin(np.array(network.ue_ids, object), np.array(ue_ids, object)))
    fields: dict[str, Any] = {"ue_ids": [network.ue_ids[ue] for ue in kept.tolist()]}
    for name, axis in (NetworkModel.ue_axes() | {"pilot_index": 0}).items():
        if (array := getattr(network, name)) is not None:
            fields[name] = array.take(kept, axis)
    return network.model_copy(update=fields)
