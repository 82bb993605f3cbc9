"""Makes a network from settings, and from what agents announce."""

import secrets
from collections import Counter
from collections.abc import Sequence, Sized
from datetime import UTC, datetime
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import Conflict, InvalidInput
from cellfree_base.names import natural_order
from cellfree_base.traits import Trait, having
from cellfree_base.units import from_db
from cellfree_base.validation import validated
from fronthaul.messages import Announcement
from service.network import clustering, memory, scenario, shadowing
from service.network.conflicts import asks_for_rule, check_exact, check_models
from service.network.model import NetworkModel
from service.schema.ap_reference import ap_indices
from service.schema.network_settings import NetworkSettings
from service.schema.presets import PRESETS
from service.schema.run_settings import RunSettings

# What a run may replace is fitted to the network, and never sets its size.
_PER_AP, _PER_UE = (
    [name for name in having(NetworkSettings, trait) if name not in RunSettings.model_fields]
    for trait in (Trait.PER_AP, Trait.PER_UE)
)
# The first list that is given sets the size, and a gain table says the most.
_PER_AP.reverse()


def dimensions(settings: NetworkSettings) -> tuple[int, int]:
    """(L, K) of a simulated network: as given, as its lists imply, or the preset's."""

    def lengths(names: Sequence[str]) -> list[int]:
        return [len(value) for name in names if isinstance(value := getattr(settings, name), list)]

    columns = [len(settings.gain_db[0])] if settings.gain_db else []
    preset = PRESETS[settings.preset]
    aps = settings.aps or [*lengths(_PER_AP), preset.aps][0]
    return aps, settings.ues or [*columns, *lengths(_PER_UE), preset.ues][0]


def build_network(
    settings: NetworkSettings, announcements: Sequence[Announcement], max_memory_gb: float
) -> NetworkModel:
    """Raises InvalidInput for anything that does not fit together."""
    check_exact(settings)
    owned = _select(settings, announcements) if settings.source != "simulated" else []
    ue_ids = settings.ue_ids or list(dict.fromkeys(ue for ap in owned for ue in ap.ue_ids))
    aps, ues = (len(owned), len(ue_ids)) if owned else dimensions(settings)
    _check_sizes(settings, aps, ues)
    check_models(settings, owned)
    memory.require_room(memory.least_bytes(settings, aps, ues), max_memory_gb, least=True)
    ue_ids = ue_ids or [str(ue) for ue in range(ues)]
    links = _owned_links(settings, owned, ue_ids) if owned else _drawn_links(settings, aps, ues)
    gain = links["gain"]
    given = _given_clusters(settings, owned, links["ap_names"], ue_ids)
    pilot_index = None
    if settings.pilots:
        assigned = np.array(settings.pilot_index or [], np.int64)
        pilot_index = clustering.assign_pilots(gain, settings.pilots, assigned)
    fields = {
        "id": "net_" + secrets.token_hex(8),
        "created_at": datetime.now(UTC).isoformat(),
        "settings": settings.model_copy(update={"gain_db": None}),
        "ue_ids": ue_ids,
        "ue_keys": np.arange(ues),
        "next_ue_key": ues,
        "serving": np.zeros(gain.shape, bool) if given is None else given,
        "sleeping_aps": sleepers(settings.sleeping_aps or [], links["ap_names"]),
        "pinned": np.full(ues, given is not None),
        "pilot_index": pilot_index,
        "weights": per_ue("weights", settings.weights or 1, ues),
        "max_power_dbm": per_ue("max_power_dbm", settings.max_power_dbm, ues),
        "sum_power_dbm": settings.sum_power_dbm,
        "ap_power_dbm": settings.ap_power_dbm,
    }
    return checked(clustered_anew(validated(NetworkModel, fields | links)), max_memory_gb)


def clustered_anew(network: NetworkModel) -> NetworkModel:
    """The network with its clusters made again, after its given ones are held to the limit."""
    if network.sleeping_aps:
        # A UE whose given APs all sleep goes by the rule from now on.
        pinned = network.pinned & network.serving[network.awake()].any(axis=0)
        network = network.model_copy(update={"pinned": pinned})
    if (limit := network.settings.max_ues_per_ap) and network.pinned.any():
        load = network.serving[:, network.pinned].sum(axis=1)
        load[network.sleeping_aps] = 0
        if load.max() > limit:
            raise InvalidInput(
                f"max_ues_per_ap is {limit}, but the given clusters put {load.max()} UEs on AP "
                f"{network.ap_names[load.argmax()]}"
            )
    return network.model_copy(update={"serving": clustering.clustered(network)})


def sleepers(aps: Sequence[int | str], names: Sequence[str]) -> list[int]:
    """Their indices, in order."""
    if len(found := set(map(int, ap_indices("sleeping_aps", aps, names)))) == len(names):
        raise InvalidInput("sleeping_aps lists every AP. At least one must stay awake")
    return sorted(found)


def checked(
    network: NetworkModel, max_memory_gb: float, may_be_silent: Sequence[str] = ()
) -> NetworkModel:
    """The conditions that a new and a changed network share."""
    if not network.gain.max() <= limits.MAX_GAIN:
        raise InvalidInput("a gain is more than 200 dB above the noise. Check the units")
    per_ap("ap_power_dbm", network.ap_power_dbm, len(network.ap_names))
    clustering.require_served(network, network.serving, but=may_be_silent)
    memory.require_room(memory.network_bytes(network), max_memory_gb)
    return network


def per_ue(name: str, values: float | Sequence[float], ues: int) -> Reals:
    """One number for all UEs, or a list with one for each, as (K,)."""
    if isinstance(values, Sized):
        require_length(name, values, ues, "UE")
    return np.full(ues, values, np.float64)


def per_ap(name: str, values: float | Sequence[float], aps: int) -> Reals:
    """One number for all APs, or a list with one for each, as (L,)."""
    if isinstance(values, Sized):
        require_length(name, values, aps, "AP")
    return per_ue(name, values, aps)


def require_length(name: str, values: Sized, count: int, what: str) -> None:
    if len(values) != count:
        raise InvalidInput(f"{name} has {len(values)} entries, but needs one per {what}: {count}")


def linear(gain_db: Any) -> Reals:
    """Linear gains from dB, where None is no link."""
    return np.nan_to_num(from_db(np.array(gain_db, np.float64)), nan=0.0)


def announced_gain(announcement: Announcement, ue_ids: Sequence[str]) -> Reals:
    """An AP's gains in the network's UE order; 0 for a UE that it does not list."""
    gain = dict(zip(announcement.ue_ids, announcement.gain.tolist(), strict=True))
    return np.array([gain.get(ue, 0.0) for ue in ue_ids])


def _drawn_links(settings: NetworkSettings, aps: int, ues: int) -> dict[str, Any]:
    links: dict[str, Any] = _positions(settings) | {
        "ap_names": settings.ap_names or [str(ap) for ap in range(aps)],
        "antennas": np.full(aps, settings.antennas, np.int64),
        "samples": np.full(aps, 0 if settings.exact else settings.samples),
        "csi_kinds": ["gains"] * aps,
    }
    if settings.gain_db:
        return links | {"gain": linear(settings.gain_db)}
    if settings.ap_positions_m is None:
        links["ap_positions_m"] = scenario.place_aps(settings, aps)
    if settings.ue_positions_m is None:
        links["ue_positions_m"] = scenario.place_ues(settings, ues)
    ap_at, ue_at = links["ap_positions_m"], links["ue_positions_m"]
    shadowing_db = shadowing.draw(settings, aps, ue_at)
    gain = scenario.gains(settings, ap_at, ue_at, shadowing_db)
    return links | {"gain": gain, "shadowing_db": shadowing_db}


def _owned_links(
    settings: NetworkSettings, owned: Sequence[Announcement], ue_ids: Sequence[str]
) -> dict[str, Any]:
    return _positions(settings) | {
        "ap_names": [ap.name for ap in owned],
        "antennas": np.array([ap.antennas for ap in owned]),
        "samples": np.array([ap.samples or settings.samples for ap in owned]),
        "csi_kinds": [ap.csi_model for ap in owned],
        "digests": [ap.digest for ap in owned],
        "numbering": {ap.name: ap.numbering for ap in owned if ap.numbering},
        "gain": np.array([announced_gain(ap, ue_ids) for ap in owned]),
    }


def _positions(settings: NetworkSettings) -> dict[str, Any]:
    given = {name: getattr(settings, name) for name in ("ap_positions_m", "ue_positions_m")}
    return {name: value and np.array(value, np.float64) for name, value in given.items()}


def _select(settings: NetworkSettings, announcements: Sequence[Announcement]) -> list[Announcement]:
    """The APs named in the settings, or all that are announced, in natural order of their names."""
    by_name: dict[str, Announcement] = {}
    for ap in announcements:
        wanted = not settings.ap_names or ap.name in settings.ap_names
        if wanted and by_name.setdefault(ap.name, ap).digest != ap.digest:
            raise Conflict(
                f"two agents own different data for AP {ap.name}. Name each AP with --ap-name"
            )
    if not by_name:
        raise Conflict("no online agent owns that channel data. Start agents with --csi FILE")
    for name in settings.ap_names or []:
        if name not in by_name:
            raise Conflict(f"no online agent owns the channel data of AP {name}")
    return [by_name[name] for name in settings.ap_names or sorted(by_name, key=natural_order)]


def _given_clusters(
    settings: NetworkSettings,
    owned: Sequence[Announcement],
    ap_names: Sequence[str],
    ue_ids: Sequence[str],
) -> Flags | None:
    """The clusters in the settings, or else, with no rule asked for, those in the agents' data."""
    if settings.clusters:
        return clustering.from_lists(settings.clusters, ap_names, ue_ids)
    if asks_for_rule(settings) or not owned or any(ap.serving is None for ap in owned):
        return None
    served = [{ap.ue_ids[ue] for ue in np.flatnonzero(np.asarray(ap.serving))} for ap in owned]
    return np.array([[ue in own for ue in ue_ids] for own in served])


def _check_sizes(settings: NetworkSettings, aps: int, ues: int) -> None:
    if aps > limits.MAX_APS or ues > limits.MAX_UES:
        raise InvalidInput(f"a network has at most {limits.MAX_APS} APs and {limits.MAX_UES} UEs")
    for name, count in (("aps", aps), ("ues", ues)):
        if getattr(settings, name) not in (None, count):
            raise InvalidInput(f"{name} is {getattr(settings, name)}, but the data has {count}")
    for names, count, what in ((_PER_AP, aps, "AP"), (_PER_UE, ues, "UE")):
        for name in names:
            if isinstance(values := getattr(settings, name), list):
                require_length(name, values, count, what)
    for ap, row in enumerate(settings.gain_db or []):
        require_length(f"gain_db[{ap}]", row, ues, "UE")
    for name in ("ap_names", "ue_ids"):
        for value, count in Counter(getattr(settings, name) or []).most_common(1):
            if count > 1:
                raise InvalidInput(f"{name} lists {value!r} more than once")
    if (settings.cluster_size or 0) > aps:
        raise InvalidInput(f"cluster_size is {settings.cluster_size}, but there are only {aps} APs")
