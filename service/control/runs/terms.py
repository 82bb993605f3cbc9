"""All that differs between a user's run and one of the loop's, as one value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from fronthaul.messages import UE_TIMEOUT_S, Direction
from service.control.live_network import LiveNetwork
from service.control.runs.corrections import corrected, corrections_of
from service.control.runs.snapshots import Watch, has_windows
from service.network.model import NetworkModel
from service.network.radios import is_radios
from service.schema.responses import Cause, Run
from service.schema.run_settings import RunSettings
from service.storage.control import StoredControl

_UNCHECKED = "The rates are unchecked: the control loop does not try them on other samples."
# What a list gives a UE that joins later, if the network has no such value of its own.
_FOR_NEW_UES = {"guaranteed_rate_bps_hz": 0.0}


@dataclass(frozen=True)
class Terms:
    """The terms on which a run is carried out. The defaults are those of a user's run."""

    ue_ids: Sequence[str]
    """The UEs that the per-UE lists of the settings were given for."""
    excluded: list[int]
    """The APs to do without from the start."""
    takes_snapshots: bool
    degrades: bool
    """Whether it goes on without an AP that is lost during the run."""
    drops_unserved: bool
    """Whether it leaves out the UEs that no AP can serve. Otherwise it fails on them."""
    cause: Cause = "request"
    cause_after_loss: Cause = "request"
    on_loss: Callable[[list[int]], None] = lambda aps: None
    since: float | None = None
    """The monotonic time from which its reaction time counts."""
    control: StoredControl | None = None
    """The loop that it serves, with its settings and corrections."""
    patient: bool = True
    """Whether it gives way to other work, and waits out the grace period for a lost AP."""
    checked: bool = True
    """Whether its result is checked. If not, the agents need only what a solve takes."""
    tracks: bool = False
    """Whether it starts from the last powers by default, adjusted to the new gains."""

    @classmethod
    def of_user(cls, live: LiveNetwork, run: Run) -> "Terms":
        out_of_service = live.out_of_service_aps
        return cls(
            # Earlier releases stored a queued run without its UEs.
            ue_ids=run.ue_ids or live.network.ue_ids,
            excluded=out_of_service,
            takes_snapshots=has_windows(live),
            degrades=run.settings.on_agent_loss == "degrade",
            drops_unserved=bool(out_of_service) or is_radios(live.network),
        )

    @classmethod
    def of_loop(
        cls,
        live: LiveNetwork,
        control: StoredControl,
        cause: Cause,
        since: float,
        excluded: list[int],
        on_loss: Callable[[list[int]], None],
    ) -> "Terms":
        return cls(
            ue_ids=control.ue_ids,
            excluded=excluded,
            # A fixed recording gets a snapshot too, since it may go on as a window and drift.
            takes_snapshots=bool(live.network.digests),
            degrades=True,
            drops_unserved=True,
            cause=cause,
            cause_after_loss="ap-lost",
            on_loss=on_loss,
            since=since,
            control=control,
            patient=False,
            checked=False,
            tracks=True,
        )

    @property
    def control_version(self) -> int | None:
        return self.control.version if self.control else None

    @property
    def watch(self) -> Watch | None:
        """If set, drift is measured from this run's snapshots."""
        return watch_of(self.control) if self.control else None

    def caveats(self, direction: Direction, network: NetworkModel) -> list[str]:
        """The warnings of a result that is not checked."""
        if measured := corrections_of(self.control, direction, network):
            return [
                "The rates are the model's, and this run's weights and levels are the given ones "
                f"corrected by measurements of {len(measured)} of the {len(network.ue_ids)} UEs. "
                "The loop has the rates to expect."
            ]
        return [] if network.settings.exact else [_UNCHECKED]

    def applied_to(self, settings: RunSettings, network: NetworkModel) -> RunSettings:
        if self.tracks:
            settings = settings.model_copy(update={"warm_start": settings.warm_start is not False})
        return corrected(fitted(settings, self.ue_ids, network), self.control, network)


def watch_of(control: StoredControl) -> Watch:
    return Watch(control.settings.drift_db, control.settings.ue_timeout_s or UE_TIMEOUT_S)


def per_ue_lists(settings: RunSettings) -> dict[str, list[float]]:
    values = {name: getattr(settings, name) for name in having(RunSettings, Trait.PER_UE)}
    return {name: value for name, value in values.items() if isinstance(value, list)}


def fitted(settings: RunSettings, ue_ids: Sequence[str], network: NetworkModel) -> RunSettings:
    """The settings with each list for `ue_ids` put in the order of the network's UEs.

    A UE that was added since has the network's value.
    """
    fields = {}
    for name, values in per_ue_lists(settings).items():
        if len(values) != len(ue_ids):
            raise InvalidInput(f"{name} has {len(values)} entries, for {len(ue_ids)} UEs")
        own = getattr(network, name, np.empty(0)).tolist()
        by_id = dict(zip(network.ue_ids, own, strict=False))
        if name in _FOR_NEW_UES:
            by_id = dict.fromkeys(network.ue_ids, _FOR_NEW_UES[name])
        by_id |= zip(ue_ids, values, strict=True)
        if missing := [ue for ue in network.ue_ids if ue not in by_id]:
            raise InvalidInput(
                f"{name} has no entry for the new UE {missing[0]}. Give the settings again, or "
                "one number for all UEs"
            )
        fields[name] = [by_id[ue] for ue in network.ue_ids]
    return settings.model_copy(update=fields)


def overrides(settings: RunSettings, control: StoredControl | None, network: NetworkModel) -> bool:
    """Whether these settings, fitted to `network`, pose another problem than the loop's."""
    if not control:
        return False
    ignored = set(having(RunSettings, Trait.CHECK, Trait.IDLE))
    try:
        asked = [fitted(run, control.ue_ids, network) for run in control.settings.runs]
        own = [corrected(run, control, network) for run in asked]
    except InvalidInput:
        return True
    return settings.model_dump(exclude=ignored) not in [r.model_dump(exclude=ignored) for r in own]
