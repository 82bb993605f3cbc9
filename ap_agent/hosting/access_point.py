"""One AP of one network: its channel source and its local stage, shared with no other AP."""

from collections.abc import Mapping

import numpy as np

from ap_agent.channels.drawn import DrawnChannels, Stream, check_entries, generator
from ap_agent.channels.local_csi import ChannelSource, complex_normal
from ap_agent.channels.recorded import recorded_source
from ap_agent.mmse.local_stage import LocalStage, combine
from channel_data.recording import Recording
from fronthaul import limits, messages
from fronthaul.errors import Conflict, InvalidInput
from fronthaul.messages import ApAssignment, ApEstimates, ApPolicy, Assignment, UplinkRequest
from fronthaul.symbols import qpsk_symbols


def channel_source(
    network: Assignment, ap: ApAssignment, recordings: Mapping[str, Recording]
) -> ChannelSource:
    """The source that an assignment describes. `recordings` are the agent's own, by digest."""
    _check(network, ap)
    if ap.digest is None:
        return DrawnChannels(network, ap)
    recording = recordings.get(ap.digest)
    if recording is None or recording.antennas != ap.antennas:
        raise Conflict(f"AP {ap.ap}: this agent does not own that channel data")
    return recorded_source(recording, network, ap)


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
        self.index, self.version, self._source = ap.ap, ap.version, source
        self._ue_ids, self._served, self._antennas = network.ue_ids, ap.served, ap.antennas
        if before and (csi := source.reusing(before._source)):
            self.training: LocalStage = LocalStage(ap.ap, csi, ap.served, before.training)
        else:
            self.training = LocalStage(ap.ap, source.training(), ap.served)

    def fresh(self, samples: int) -> LocalStage:
        return LocalStage(self.index, self._source.fresh(samples), self._served)

    def receive(
        self, request: UplinkRequest, policy: ApPolicy, stage: messages.StageKind
    ) -> ApEstimates:
        """Simulate y_l = Σ_j √p_j h_lj x_j + n in new blocks, and apply the policy to it."""
        ues = len(self._ue_ids)
        if request.power_mw.shape != (ues,) or not (request.power_mw >= 0).all():
            raise InvalidInput("expected one power, at least 0, per UE")
        check_entries(self.index, request.blocks * self._antennas * ues)
        rng = generator(request.seed, Stream.UPLINK, self.index, request.chunk)
        channels, csi = self._source.blocks(request.blocks, rng)
        if [self._ue_ids[ue] for ue in csi.known] != policy.known_ues:
            raise Conflict(f"AP {self.index}: the policy in force is for other UEs")
        symbols = qpsk_symbols(request.seed, request.chunk, request.blocks, ues)
        sent = (np.sqrt(request.power_mw) * symbols)[:, :, None]
        received = channels @ sent + complex_normal(rng, request.blocks, self._antennas, 1)
        soft = combine(policy, stage, csi.dense_estimates(), received)
        return ApEstimates(ap=self.index, soft=soft[:, :, 0])


def _check(network: Assignment, ap: ApAssignment) -> None:
    ues = len(network.ue_ids)
    per_ue = {"ue_keys": network.ue_keys, "gain": ap.gain, "rician_k": ap.rician_k}
    per_ue["pilots"] = network.pilots.index if network.pilots else None
    per_ue["angle_rad"] = None if ap.angle_rad is None else np.abs(ap.angle_rad)
    for name, values in per_ue.items():
        if values is not None and not (
            values.shape == (ues,) and ((values >= 0) & (values <= limits.MAX_GAIN)).all()
        ):
            raise InvalidInput(f"AP {ap.ap}: {name} must hold one value in range for each UE")
    if not 0 < ues <= limits.MAX_UES or not ((ap.served >= 0) & (ap.served < ues)).all():
        raise InvalidInput(f"AP {ap.ap}: the served UEs must be among 1 to {limits.MAX_UES} UEs")
    if (ap.gain is None) == (ap.digest is None):
        raise InvalidInput(f"AP {ap.ap}: expected either gains or the digest of owned data")
    directed = ap.rician_k is not None or network.angular_spread_rad is not None
    if ap.gain is not None and directed and ap.angle_rad is None:
        raise InvalidInput(f"AP {ap.ap}: this channel model needs angles")
