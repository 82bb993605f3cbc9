"""One AP of one network: its channel source and its local stage, shared with no other AP."""

from collections.abc import Mapping

import numpy as np

from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import ChannelSource
from ap_agent.channels.radio import Hearing, RadioChannels
from ap_agent.channels.recorded import recorded_source
from ap_agent.channels.streams import KEYS
from ap_agent.mmse.local_stage import LocalStage
from cellfree_base import limits
from cellfree_base.errors import Conflict, InvalidInput
from channel_data.recording import Recording
from fronthaul.messages import ApAssignment, Assignment


def channel_source(
    network: Assignment, ap: ApAssignment, owned: Mapping[str, Recording | Hearing]
) -> ChannelSource:
    """The source that an assignment describes. `owned` is the agent's own data, by digest."""
    _check(network, ap)
    if ap.digest is None:
        return DrawnChannels(network, ap)
    data = owned.get(ap.digest)
    if data is None or data.antennas != ap.antennas:
        raise Conflict(f"AP {ap.ap}: this agent does not own that channel data")
    if isinstance(data, Hearing):
        return RadioChannels(data, network)
    return recorded_source(data, network, ap)


class AccessPoint:
    """Immutable once built, so requests on it need no lock."""

    def __init__(
        self,
        network: Assignment,
        ap: ApAssignment,
        source: ChannelSource,
        before: "AccessPoint | None" = None,
    ) -> None:
        """If only UEs that it does not hear have changed, it keeps the samples it had `before`."""
        self.index, self.version, self.source = ap.ap, ap.version, source
        self.ue_ids, self.served, self.antennas = network.ue_ids, ap.served, ap.antennas
        if before and (csi := source.reusing(before.source)):
            self.training: LocalStage = LocalStage(ap.ap, csi, before.training)
        else:
            self.training = LocalStage(ap.ap, source.training())

    def fresh(self, samples: int) -> LocalStage:
        return LocalStage(self.index, self.source.fresh(samples))


def _check(network: Assignment, ap: ApAssignment) -> None:
    ues = len(network.ue_ids)
    per_ue = {"ue_keys": network.ue_keys, "gain": ap.gain, "rician_k": ap.rician_k}
    per_ue["pilots"] = network.pilots.index if network.pilots else None
    per_ue["angle_rad"] = None if ap.angle_rad is None else np.abs(ap.angle_rad)
    per_ue["elevation_rad"] = ap.elevation_rad
    for name, values in per_ue.items():
        most = KEYS - 1 if name == "ue_keys" else limits.MAX_GAIN
        if values is not None and not (
            values.shape == (ues,) and ((values >= 0) & (values <= most)).all()
        ):
            raise InvalidInput(f"AP {ap.ap}: {name} must hold one value in range for each UE")
    if not 0 < ues <= limits.MAX_UES or not ((ap.served >= 0) & (ap.served < ues)).all():
        raise InvalidInput(f"AP {ap.ap}: the served UEs must be among 1 to {limits.MAX_UES} UEs")
    if (ap.gain is None) == (ap.digest is None):
        raise InvalidInput(f"AP {ap.ap}: expected either gains or the digest of owned data")
    directed = ap.rician_k is not None or network.angular_spread_rad is not None
    lacks_elevation = network.elevation_spread_rad is not None and ap.elevation_rad is None
    if ap.gain is not None and ((directed and ap.angle_rad is None) or lacks_elevation):
        raise InvalidInput(f"AP {ap.ap}: this channel model needs angles")
