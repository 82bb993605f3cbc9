"""An agent: the APs that it hosts, by network. Every operation takes and returns a message."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar, get_args

from ap_agent.channels.ingest import MoreSamples
from ap_agent.channels.local_csi import ChannelSource
from ap_agent.channels.window import Window
from ap_agent.hosting.access_point import AccessPoint, channel_source
from ap_agent.hosting.channel_store import Appended, ChannelStore
from ap_agent.hosting.policies import Applied, PolicyBook
from ap_agent.hosting.slots import Combined, Payload, Precoded, Slot, Snapshot, combined, precoded
from ap_agent.hosting.user_plane import receive, respond, transmit
from cellfree_base.cores import usable_cores
from cellfree_base.errors import Conflict, InvalidInput, NotFound
from channel_data.recording import Recording
from fronthaul import messages as wire
from fronthaul import user_plane

ItemT = TypeVar("ItemT", bound=wire.PerAp)
ResultT = TypeVar("ResultT")


class Upload(wire.Message):
    """Replaces the channel data that an agent owns."""

    recordings: list[Recording]


@dataclass
class _Hosted:
    aps: dict[int, AccessPoint] = field(default_factory=dict)
    policies: dict[wire.Direction, PolicyBook] = field(
        default_factory=lambda: {direction: PolicyBook() for direction in get_args(wire.Direction)}
    )
    assignments: int = 0

    def holding(self) -> wire.Holding:
        up, down = self.policies["uplink"], self.policies["downlink"]
        return wire.Holding(
            aps=list(self.aps),
            generation=up.generation,
            policy_aps=up.aps,
            downlink=wire.InForce(generation=down.generation, aps=down.aps),
        )


class Agent:
    """Hosts up to `capacity` APs of each network, and works on `threads` of them at a time.

    ap_name: the AP of an append that names none.
    """

    def __init__(
        self, capacity: int = 1, threads: int | None = None, ap_name: str | None = None
    ) -> None:
        self._capacity, self._ap_name = capacity, ap_name
        threads = threads or usable_cores()
        self._pool = ThreadPoolExecutor(threads, "ap") if threads > 1 else None
        self._lock = threading.Lock()
        self._networks: dict[str, _Hosted] = {}
        self._sequence = 0
        self._owned = ChannelStore()

    @property
    def announcements(self) -> list[wire.Announcement]:
        return self._owned.announcements

    @property
    def windows(self) -> dict[str, wire.WindowState]:
        return self._owned.states

    @property
    def capacity(self) -> int:
        return max(self._capacity, len(self._owned))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._networks.clear()

    def own(self, upload: Upload) -> wire.Holdings:
        """Take `upload` as this agent's own channel data."""
        if len({recording.name for recording in upload.recordings}) < len(upload.recordings):
            raise InvalidInput("two recordings have the same AP name")
        announcements = self.each(Recording.announcement, upload.recordings)
        self._owned = ChannelStore(upload.recordings, announcements)
        return self.holdings()

    def append(self, more: MoreSamples) -> Appended:
        """Add samples to an AP's sliding window."""
        return self._owned.append(self._name_of(more), more)

    def window_of(self, more: MoreSamples) -> wire.WindowState | None:
        """The state of the window that these samples are for."""
        return self._owned.state(self._name_of(more))

    def freeze(self, request: wire.Freeze) -> wire.Frozen:
        snapshots = self._owned.freeze(request)
        with self._lock:
            # So that the service hears of it, and has it released if the network is not made.
            self._networks.setdefault(request.network_id, _Hosted())
        return wire.Frozen(aps=snapshots, holdings=self.holdings())

    def holdings(self, _: wire.Message | None = None) -> wire.Holdings:
        with self._lock:
            self._sequence += 1
            networks = {
                network_id: hosted.holding()
                for network_id, hosted in self._networks.items()
                if not network_id.endswith(wire.TRIAL)
            }
            return wire.Holdings(sequence=self._sequence, networks=networks, windows=self.windows)

    def assign(self, request: wire.Assignment) -> wire.Reply[wire.ApProfile]:
        """Host exactly these APs of the network. Only those whose version is new do any work."""
        self._check_capacity(len(request.aps) + len(request.keep))
        with self._lock:
            hosted = self._networks.setdefault(request.network_id, _Hosted())
            hosted.assignments += 1
            turn, present = hosted.assignments, hosted.aps
        kept = {index: present[index] for index in request.keep if index in present}
        versions = [ap.version for ap in kept.values()] + [item.version for item in request.aps]
        if wire.joint_version(versions) != request.version:
            raise Conflict("this agent does not hold the APs that it is to keep")

        def build(item: wire.ApAssignment) -> AccessPoint:
            before = present.get(item.ap)
            if before and before.version == item.version:
                return before
            return AccessPoint(request, item, self.source(request, item), before)

        built = self.each(build, request.aps)
        with self._lock:
            # An assignment that came later has the last word.
            if hosted.assignments == turn:
                hosted.aps = kept | {ap.index: ap for ap in built}
        return wire.Reply(aps=[ap.training.profile for ap in built])

    def source(self, network: wire.Assignment, ap: wire.ApAssignment) -> ChannelSource:
        network_id = network.network_id.removesuffix(wire.TRIAL)
        return channel_source(network, ap, self._owned.by_digest(network_id))

    def statistics(self, request: wire.StatisticsRequest) -> wire.Reply[wire.ApStatistics]:
        aps = self._aps(request)

        def report(item: wire.ApPowers) -> wire.ApStatistics:
            return aps[item.ap].training.statistics(item, request.spread, request.most_samples)

        return wire.Reply(aps=self.each(report, request.aps))

    def moments(self, request: wire.MomentsRequest) -> wire.Reply[wire.ApMoments]:
        aps = self._aps(request)

        def report(item: wire.ApBeamformer) -> wire.ApMoments:
            ap, fresh = aps[item.ap], request.fresh_samples
            return (ap.fresh(fresh) if fresh else ap.training).moments(
                item, request.local_stage, request.most_samples
            )

        return wire.Reply(aps=self.each(report, request.aps))

    def uplink(self, request: user_plane.UplinkRequest) -> wire.Reply[user_plane.ApEstimates]:
        aps, book = self._aps(request), self._policies(request.network_id, "uplink")
        reports = self.each(lambda i: receive(aps[i.ap], request, book.in_force(i.ap)), request.aps)
        return wire.Reply(aps=reports)

    def downlink(self, request: user_plane.SymbolRequest) -> wire.Reply[user_plane.ApTransmission]:
        aps, book = self._aps(request), self._policies(request.network_id, "downlink")
        sent = self.each(lambda i: transmit(aps[i.ap], request, book.in_force(i.ap)), request.aps)
        return wire.Reply(aps=sent)

    def replay(self, request: user_plane.ReplayRequest) -> wire.Reply[user_plane.ApResponses]:
        aps = self._aps(request)
        return wire.Reply(aps=self.each(lambda i: respond(aps[i.ap], request, i), request.aps))

    def stage(self, request: wire.Staging) -> wire.Message:
        self._check_capacity(len(request.aps) + len(request.compact))
        with self._lock:
            hosted = self._networks.setdefault(request.network_id, _Hosted())
            hosted.policies[request.direction].stage(request, hosted.aps)
        return wire.Message()

    def activate(self, request: wire.Activation) -> wire.Holdings:
        with self._lock:
            hosted = self._networks.get(request.network_id, _Hosted())
            hosted.policies[request.direction].activate(request)
        return self.holdings()

    def release(self, request: wire.Release) -> wire.Holdings:
        if not (keep := set(request.keep)):
            self._owned.release(request.network_id)
        with self._lock:
            self._networks.pop(request.network_id + wire.TRIAL, None)
            if not keep:
                self._networks.pop(request.network_id, None)
            elif hosted := self._networks.get(request.network_id):
                hosted.aps = {index: ap for index, ap in hosted.aps.items() if index in keep}
                for book in hosted.policies.values():
                    book.keep_only(keep)
        return self.holdings()

    def combine(self, snapshot: Snapshot) -> Combined:
        """Apply an uplink policy. This needs no service."""
        return combined(snapshot, *self._applied(snapshot, "uplink"))

    def precode(self, payload: Payload) -> Precoded:
        """Apply a downlink policy. This needs no service."""
        return precoded(payload, *self._applied(payload, "downlink"))

    def _applied(self, slot: Slot, direction: wire.Direction) -> tuple[Applied, Window | None]:
        book, ap, generation = self._policies(slot.network_id, direction), slot.ap, slot.generation
        applied = book.in_force(ap) if generation is None else book.pinned(ap, generation)
        return applied, self._owned.window(applied.radio) if applied.radio else None

    def _name_of(self, more: MoreSamples) -> str:
        if name := more.name or self._ap_name:
            return name
        raise InvalidInput("name: say which AP the samples are of, or give the agent --ap-name")

    def _policies(self, network_id: str, direction: wire.Direction) -> PolicyBook:
        if hosted := self._networks.get(network_id):
            return hosted.policies[direction]
        raise NotFound(f"this agent has no policy for network {network_id}")

    def _aps(self, request: wire.Batch[ItemT]) -> dict[int, AccessPoint]:
        with self._lock:
            aps = self._networks.get(request.network_id, _Hosted()).aps
        for item in request.aps:
            if item.ap not in aps:
                raise Conflict(f"AP {item.ap} of this network is not assigned here")
        if wire.joint_version(aps[item.ap].version for item in request.aps) != request.version:
            raise Conflict("this version of the network is not assigned here")
        return aps

    def _check_capacity(self, aps: int) -> None:
        if aps > self.capacity:
            raise Conflict(f"this agent hosts {self.capacity} APs of a network, not {aps}")

    def each(self, work: Callable[..., ResultT], items: Sequence[object]) -> list[ResultT]:
        """The kernel releases the GIL, so the APs of one process can run side by side."""
        results: Iterable[ResultT]
        results = self._pool.map(work, items) if self._pool and len(items) > 1 else map(work, items)
        try:
            return list(results)
        except MemoryError:
            raise InvalidInput("the agent ran out of memory. Use fewer samples") from None
