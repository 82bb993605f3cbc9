"""What the loop asks of one of its runs, beyond a run's settings."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from service.network.model import NetworkModel
from service.schema.requests import RunSettings
from service.schema.responses import Cause


class Decision(NamedTuple):
    """since: the monotonic time of the first cause. excluded: the APs to do without.

    drift_db: if set, the run takes new snapshots of the live windows, and drift counts from those.
    ue_ids: the UEs that the settings' per-UE lists follow.
    on_loss: hears of the APs that fail in the run.
    """

    cause: Cause
    since: float
    excluded: list[int]
    drift_db: float | None
    ue_ids: Sequence[str]
    on_loss: Callable[[list[int]], None]


def fitted(settings: RunSettings, ue_ids: Sequence[str], network: NetworkModel) -> RunSettings:
    """Warm unless told otherwise, with the lists that follow `ue_ids` in the network's order.

    A new UE has the network's value.
    """
    fields: dict[str, object] = {"warm_start": settings.warm_start is not False}
    for name in having(RunSettings, Trait.PER_UE):
        if isinstance(values := getattr(settings, name), list):
            own = getattr(network, name, np.empty(0)).tolist()
            by_id = dict(zip(network.ue_ids, own, strict=False))
            by_id |= zip(ue_ids, values, strict=True)
            if missing := [ue for ue in network.ue_ids if ue not in by_id]:
                raise InvalidInput(
                    f"the loop's {name} has no entry for the new UE {missing[0]}. Give the loop "
                    "its settings again, or one number for all UEs"
                )
            fields[name] = [by_id[ue] for ue in network.ue_ids]
    return settings.model_copy(update=fields)
