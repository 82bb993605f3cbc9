"""The channel data that an agent owns: recordings, live windows, and each network's snapshots."""

import threading
import time
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ap_agent.channels.drift import Reference, has_drifted
from ap_agent.channels.ingest import MoreSamples
from ap_agent.channels.radio import Hearing
from ap_agent.channels.window import Window
from cellfree_base import limits
from cellfree_base.errors import Conflict, InvalidInput
from channel_data.recording import Recording
from fronthaul import messages as wire


class Appended(wire.Message):
    """The window after an append: how many samples it holds, and the next one's number.

    waiting_ues: those with too few samples yet for a network of radios.
    """

    samples: int
    next_sample: int
    waiting_ues: list[str]


class _Snapshot(NamedTuple):
    """What one freeze found, by AP name. An AP with a fixed recording has no window."""

    stamp: wire.Stamp
    announcements: dict[str, wire.Announcement]
    windows: dict[str, Window]
    radios: bool = False


class ChannelStore:
    """A window takes the place of the recording of its name. Runs only ever see snapshots of it."""

    def __init__(
        self, recordings: Sequence[Recording] = (), announcements: Sequence[wire.Announcement] = ()
    ) -> None:
        pairs = list(zip(announcements, recordings, strict=True))
        self._announced = {ap.name: ap for ap in announcements}
        self._recordings: dict[str, Recording | Hearing] = {ap.digest: own for ap, own in pairs}
        self._by_name = {ap.name: recording for ap, recording in pairs}
        # Both are replaced whole, so that a heartbeat never waits for an append.
        self._windows: dict[str, Window] = {}
        self._states: dict[str, tuple[wire.WindowState, float]] = {}
        self._snapshots: dict[str, _Snapshot] = {}
        # By network, and then by the AP's name.
        self._references: dict[str, dict[str, Reference]] = {}
        # By the AP's name, and then by network.
        self._ue_timeouts_s: dict[str, dict[str, float]] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._announced.keys() | self._windows.keys())

    @property
    def announcements(self) -> list[wire.Announcement]:
        live = {name: window.announcement for name, window in self._windows.items()}
        return list((self._announced | live).values())

    @property
    def states(self) -> dict[str, wire.WindowState]:
        return {name: _aged(*known) for name, known in self._states.items()}

    def state(self, name: str) -> wire.WindowState | None:
        known = self._states.get(name)
        return _aged(*known) if known else None

    def window(self, name: str) -> Window:
        if window := self._windows.get(name):
            return window
        raise Conflict(f"AP {name} has appended no samples to this agent, so its units are unknown")

    def by_digest(self, network_id: str) -> Mapping[str, Recording | Hearing]:
        snapshot = self._snapshots.get(network_id)
        frozen: dict[str, Recording | Hearing] = {}
        if snapshot:
            for name, window in snapshot.windows.items():
                data = window.hearing if snapshot.radios else window.recording
                frozen[snapshot.announcements[name].digest] = data
        return ChainMap(frozen, self._recordings)

    def append(self, name: str, more: MoreSamples) -> Appended:
        with self._lock:
            timeouts_s = self._ue_timeouts_s.get(name, {}).values()
            if window := self._windows.get(name):
                window = window.extended(more, max(timeouts_s, default=wire.UE_TIMEOUT_S))
            elif recording := self._by_name.get(name):
                window = Window.of(recording).extended(more)
            elif len(self) < limits.MAX_APS:
                window = Window.starting_with(name, more)
            else:
                raise InvalidInput(f"this agent owns {limits.MAX_APS} APs, which is the limit")
            self._windows = self._windows | {name: window}
            self._assess([name])
        return Appended(
            samples=window.samples,
            next_sample=int(window.numbers.values[-1]) + 1,
            waiting_ues=window.heard.waiting,
        )

    def freeze(self, request: wire.Freeze) -> list[wire.ApSnapshot]:
        """Keep each window as it is now for this network, in place of the last snapshot."""
        with self._lock:
            earlier = self._earlier_attempt(request)
            # An AP that a run leaves out keeps no snapshot, so it counts as drifted on its return.
            found, windows = dict(earlier.announcements), dict(earlier.windows)
            for item in request.aps:
                if item.name not in found:
                    found[item.name] = self._present(item, request.radios)
                    if window := self._windows.get(item.name):
                        windows[item.name] = window
            self._snapshots[request.network_id] = _Snapshot(
                request.stamp, found, windows, request.radios
            )
            if timeout_s := request.ue_timeout_s:
                for name in found:
                    self._ue_timeouts_s.setdefault(name, {})[request.network_id] = timeout_s
            if request.drift_db is not None:
                self._references[request.network_id] = {
                    name: Reference(ap, request.drift_db) for name, ap in found.items()
                }
                self._assess(list(self._windows))
        return [wire.ApSnapshot(ap=item.ap, announcement=found[item.name]) for item in request.aps]

    def release(self, network_id: str) -> None:
        with self._lock:
            self._snapshots.pop(network_id, None)
            for by_network in self._ue_timeouts_s.values():
                by_network.pop(network_id, None)
            if self._references.pop(network_id, None):
                self._assess(list(self._windows))

    def _earlier_attempt(self, request: wire.Freeze) -> _Snapshot:
        """What this same request has frozen already, which is nothing if it is new."""
        last, stamp = self._snapshots.get(request.network_id), request.stamp
        if last is None or last.stamp.sender != stamp.sender or last.stamp.number < stamp.number:
            return _Snapshot(stamp, {}, {})
        if last.stamp.number > stamp.number:
            raise Conflict("this freeze arrived late: the network has a newer snapshot")
        return last

    def _present(self, item: wire.OwnedAp, radios: bool) -> wire.Announcement:
        if radios:
            return self.window(item.name).announcement.as_radio()
        if window := self._windows.get(item.name):
            window.require_recording()
            return window.announcement
        if (announced := self._announced.get(item.name)) and announced.digest == item.digest:
            return announced
        raise Conflict(f"AP {item.ap}: this agent does not own that channel data")

    def _assess(self, names: Sequence[str]) -> None:
        self._states = self._states | {name: self._state(name) for name in names}

    def _state(self, name: str) -> tuple[wire.WindowState, float]:
        """With the time of the newest sample."""
        window = self._windows[name]
        state = wire.WindowState(
            antennas=window.antennas,
            samples=window.samples,
            size=window.size,
            steady_for=[
                network_id
                for network_id, references in self._references.items()
                if name in references and not has_drifted(window, references[name])
            ],
            roster=window.heard.roster,
            ues=len(window.columns),
            default_ids=window.default_ids,
            held_bytes=window.held_bytes,
        )
        return state, window.arrived_at


def _aged(state: wire.WindowState, arrived_at: float) -> wire.WindowState:
    return state.model_copy(update={"age_s": time.monotonic() - arrived_at})
