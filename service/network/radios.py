"""A network of radios: its UEs are whichever the APs hear now, and there may be none."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.errors import Conflict, InvalidInput
from cellfree_base.names import named
from cellfree_base.traits import Trait, having
from fronthaul.messages import Announcement, Heard
from service.network.builder import build_network
from service.network.model import NetworkModel
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges


def is_radios(network: NetworkModel) -> bool:
    return network.settings.source == "radios"


def new_network(
    settings: NetworkSettings, announcements: Sequence[Announcement], max_memory_gb: float
) -> NetworkModel:
    """The APs without any UE. The first snapshots bring the UEs, as later ones do."""
    for name in having(NetworkSettings, Trait.PER_UE):
        if isinstance(getattr(settings, name), list):
            raise InvalidInput(
                f"{name} does not go with source 'radios' as a list, since UEs come and go. Change "
                "a UE by its id once it is there, with update_ues"
            )
    if settings.ues:
        raise InvalidInput("ues does not go with source 'radios', whose UEs come and go")
    streaming = {ap.name: ap for ap in announcements if ap.heard}
    if missing := [name for name in settings.ap_names or [] if name not in streaming]:
        raise Conflict(f"no online agent has had samples from the radio of {named('AP', missing)}")
    if not streaming:
        raise Conflict("no online agent has had samples from a radio. Send some to /v1/csi/append")
    # The builder needs a UE, so each AP is shown to it with a stand-in.
    stand_in = {"ue_ids": ["0"], "gain": np.ones(1)}
    aps = [ap.as_radio().model_copy(update=stand_in) for ap in announcements if ap.heard]
    network = build_network(settings, aps, max_memory_gb)
    # No snapshot has these digests, so the first ones all count as new.
    fields = {"next_ue_key": 0, "default_columns": {}, "digests": ["none"] * len(network.ap_names)}
    return with_ues(network, []).model_copy(update=fields)


def present_ues(network: NetworkModel, snapshots: Mapping[int, Announcement]) -> list[str]:
    """The UEs that these APs report: those that stay in their order, and then the new ones.

    A UE also stays if only the other APs have heard it, since those cannot say that it has left.
    """
    reported = dict.fromkeys(ue for found in snapshots.values() for ue in found.ue_ids)
    elsewhere = np.ravel(~network.gain[list(snapshots)].any(axis=0) & network.gain.any(axis=0))
    stay = [
        ue for ue, kept in zip(network.ue_ids, elsewhere, strict=True) if kept or ue in reported
    ]
    ue_ids = list(dict.fromkeys([*stay, *reported]))
    if len(ue_ids) > limits.MAX_UES:
        raise InvalidInput(
            f"the radios report {len(ue_ids)} UEs, and a network has at most {limits.MAX_UES}"
        )
    return ue_ids


def with_ues(network: NetworkModel, ue_ids: list[str]) -> NetworkModel:
    """The same revision with these UEs. A new one has no gains yet, and the default budget."""
    before = {ue: column for column, ue in enumerate(network.ue_ids)}
    columns = np.array([before.get(ue, len(before)) for ue in ue_ids], np.int64)
    new = columns == len(before)
    fields: dict[str, Any] = {"ue_ids": ue_ids, "next_ue_key": network.next_ue_key + int(new.sum())}
    for name, axis in NetworkModel.ue_axes().items():
        if (array := getattr(network, name)) is not None:
            padding = [(0, int(other == axis)) for other in range(array.ndim)]
            fields[name] = np.pad(array, padding).take(columns, axis)
    fields["ue_keys"][new] = network.next_ue_key + np.arange(new.sum())
    fields["weights"][new], fields["max_power_dbm"][new] = 1, network.settings.max_power_dbm
    return network.model_copy(update=fields)


def ready_for(network: NetworkModel, changes: NetworkChanges) -> NetworkModel:
    """The network to apply `changes` to. One budget for all UEs also holds for later ones."""
    if not is_radios(network):
        return network
    if changes.add_ues or changes.remove_ues:
        raise InvalidInput(
            f"{'add_ues' if changes.add_ues else 'remove_ues'} does not go with source 'radios': "
            "a UE joins and leaves as the radios report it"
        )
    if not network.ue_ids:
        raise Conflict("this network has no UE now. Change it once the radios report one")
    if not isinstance(changes.max_power_dbm, float):
        return network
    settings = network.settings.model_copy(update={"max_power_dbm": changes.max_power_dbm})
    return network.model_copy(update={"settings": settings})


def waiting_ues(network: NetworkModel, announced: Mapping[str, Announcement]) -> list[str]:
    """The UEs that these APs hear, and that the network does not have yet."""
    heard = (ue for own in _heard(network, announced).values() for ue in own.ue_ids + own.waiting)
    present = set(network.ue_ids)
    return [ue for ue in dict.fromkeys(heard) if ue not in present]


def doubts(network: NetworkModel, announced: Mapping[str, Announcement]) -> Iterator[str]:
    """Warnings of what the radios have not said. announced: by the AP's name."""
    heard, ues = _heard(network, announced), set(network.ue_ids)
    if perfect := [name for name, own in heard.items() if own.error_var is None and own.ue_ids]:
        yield (
            f"No error_var came from {named('AP', perfect)}, so those estimates are taken as "
            "perfect, and the rates are optimistic."
        )
    unsaid = {name: own for name, own in heard.items() if own.unheard_gain is None}
    counts = {name: len(ues.intersection(own.ue_ids + own.waiting)) for name, own in unsaid.items()}
    if deaf := [name for name, count in counts.items() if count < len(ues)]:
        yield (
            f"Some UEs have no column at {named('AP', deaf)}. No unheard_gain came from there, so "
            "they count as no interference, and the rates are optimistic."
        )
    with_ids = {name: not announced[name].default_ids for name, own in heard.items() if own.ue_ids}
    if any(with_ids.values()) and (unnamed := [name for name, has in with_ids.items() if not has]):
        yield (
            f"No ue_ids came from {named('AP', unnamed)}, unlike the other APs, so those columns "
            "are taken as the UEs 0, 1, 2 and so on."
        )


def _heard(network: NetworkModel, announced: Mapping[str, Announcement]) -> dict[str, Heard]:
    own = (announced.get(name) for name in network.ap_names if is_radios(network))
    return {ap.name: ap.heard for ap in own if ap and ap.heard}
