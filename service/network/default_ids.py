"""When the columns of a window with no UE ids can be taken as a network's UEs 0, 1, 2 and so on."""

from collections.abc import Iterable

import numpy as np

from fronthaul.messages import RADIO, Announcement
from service.network.model import NetworkModel


def may_match(network: NetworkModel, ap: int, columns: int) -> bool:
    """Only if the AP's data had the same columns before. Otherwise they may be other UEs."""
    known = _columns_by_ap(network)
    if not columns or known.get(network.ap_names[ap]) == columns:
        return True
    if network.settings.source != "radios" or network.gain[ap].any():
        return False
    # A radio that has heard no UE so far may number its columns as the others do.
    return not network.ue_ids or columns in known.values()


def of_new(network: NetworkModel, announcements: Iterable[Announcement]) -> NetworkModel:
    """A network that was just built from these announcements, with its `default_columns`."""
    own = set(zip(network.ap_names, network.digests or (), strict=False))
    network = network.model_copy(update={"default_columns": {}})
    columns = noting(network, (ap for ap in announcements if (ap.name, ap.digest) in own))
    return network.model_copy(update={"default_columns": columns})


def noting(network: NetworkModel, announcements: Iterable[Announcement]) -> dict[str, int]:
    """The network's `default_columns`, once it has this data."""
    known = dict(_columns_by_ap(network))
    for ap in announcements:
        known.pop(ap.name, None)
        if ap.csi_model == RADIO and ap.heard:
            # The UEs of radios change, so given ids never vouch for a later window without any.
            if ap.default_ids:
                known[ap.name] = ap.heard.columns
        elif ap.ue_ids == _numbers(len(ap.ue_ids)):
            known[ap.name] = len(ap.ue_ids)
    return known


def _columns_by_ap(network: NetworkModel) -> dict[str, int]:
    if network.default_columns is not None:
        return network.default_columns
    # An earlier release stored only the gains, which show the UEs that each AP has a channel to.
    rows = zip(network.ap_names, network.gain, strict=True)
    own = {name: [network.ue_ids[ue] for ue in np.flatnonzero(row)] for name, row in rows}
    return {name: len(ids) for name, ids in own.items() if ids == _numbers(len(ids))}


def _numbers(count: int) -> list[str]:
    return [str(column) for column in range(count)]
