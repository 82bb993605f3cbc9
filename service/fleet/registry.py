"""The agents that have registered, their leases, and the links to them."""

import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cellfree_base import limits
from cellfree_base.errors import Busy, CellfreeError, Conflict, InvalidInput, NotFound
from fronthaul import messages as wire
from fronthaul.peer import Answer
from service.fleet.background import in_background
from service.schema import responses
from service.schema.control import FleetStatus

MAX_AGENTS = 2 * limits.MAX_APS
# A lost agent stays in the list for this long.
_FORGET_S = 600
# The longest pause between an agent's tries to register.
_RETURN_S = 2
_BEATS_PER_LEASE = 5
_NOTHING = wire.Holding(aps=[], generation=0, policy_aps=[])

OnNews = Callable[[Collection[str] | None], None]
"""Hears which networks the news of an agent concern, with None for all. It must not block."""

log = logging.getLogger("cellfree.agents")


class AgentLink(Protocol):
    """The way to one agent: HTTP, or a call in this process."""

    def call(self, path: str, message: object, timeout_s: float) -> Answer: ...

    def close(self) -> None: ...


@dataclass(eq=False)
class Member:
    """One incarnation of one agent."""

    registration: wire.Registration
    link: AgentLink
    lease_s: float
    holdings: wire.Holdings
    clock: Callable[[], float] = time.monotonic
    on_news: OnNews = lambda network_ids: None
    last_seen: float = 0
    # False from a failed call until the next heartbeat, and for good once superseded.
    reachable: bool = True
    # The name and digest of each AP whose data it owns.
    owned: frozenset[tuple[str, str]] = frozenset()
    # True from a failed call until a probe is answered, whatever the heartbeats say.
    doubted: bool = False
    failures: int = 0
    # By network id, the age at which a window becomes news for that network.
    age_limits: Mapping[str, float] = field(default_factory=dict)
    _probe: Future[None] | None = None
    _probed_at: float = -math.inf
    _noting: threading.Lock = field(default_factory=threading.Lock)

    @property
    def id(self) -> str:
        return self.registration.id

    @property
    def has_lease(self) -> bool:
        return self.clock() - self.last_seen < self.lease_s

    @property
    def online(self) -> bool:
        return self.reachable and self.has_lease

    def holding(self, network_id: str) -> wire.Holding:
        return self.holdings.networks.get(network_id, _NOTHING)

    def note(self, holdings: wire.Holdings) -> None:
        """A heartbeat may arrive after an answer that is newer."""
        with self._noting:
            before = self.holdings
            if holdings.sequence <= before.sequence:
                return
            self.holdings = holdings
        old, new = before.networks, holdings.networks
        changed = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
        if _shapes(holdings) != _shapes(before):
            self.on_news(None)
            return
        marks = (_steady(holdings) ^ _steady(before)) | (
            self._stale(holdings) ^ self._stale(before)
        )
        if changed := changed | {key for _, key in marks}:
            self.on_news(changed)

    def _stale(self, holdings: wire.Holdings) -> set[tuple[str, str]]:
        """Each window with each network for which it is too old."""
        windows, limits = holdings.windows.items(), list(self.age_limits.items())
        return {(name, key) for name, own in windows for key, most in limits if own.age_s > most}

    def fail(self) -> None:
        """A call has not been answered."""
        self.reachable, self.doubted = False, True
        self.failures += 1
        self.on_news(None)

    def probe(self, at_once: bool = False) -> None:
        """Try the link in the background, at most once per heartbeat. It has a lease to answer."""

        def call() -> None:
            try:
                self.link.call("/v1/holdings", wire.Message(), self.lease_s)
            except CellfreeError:
                self.fail()
                return
            if self.doubted:
                self.doubted = False
                self.on_news(None)

        now = time.monotonic()
        idle = self._probe is None or self._probe.done()
        if idle and (at_once or now - self._probed_at >= min(self.lease_s / _BEATS_PER_LEASE, 1)):
            self._probed_at, self._probe = now, in_background(call)

    def retire(self) -> None:
        self.reachable, self.lease_s = False, 0
        self.link.close()

    def view(self) -> responses.AgentStatus:
        own = self.registration
        return responses.AgentStatus(
            id=own.id,
            state="online" if self.online else "lost",
            url=own.url,
            incarnation=own.incarnation,
            capacity=own.capacity,
            last_seen_s=round(self.clock() - self.last_seen, 3),
            generations={
                network_id: holding.generation
                for network_id, holding in self.holdings.networks.items()
                if holding.generation
            },
            downlink_generations={
                network_id: holding.downlink.generation
                for network_id, holding in self.holdings.networks.items()
                if holding.downlink.generation
            },
            owns=[
                responses.OwnedCsi(
                    name=ap.name, ues=len(ap.ue_ids), antennas=ap.antennas, csi_model=ap.csi_model
                )
                for ap in own.announcements
            ],
        )


class Registry:
    """Kept in memory only: after a restart, agents register again and say what they hold."""

    def __init__(
        self,
        connect: Callable[[str], AgentLink],
        lease_s: float,
        clock: Callable[[], float] | None = None,
    ) -> None:
        """clock: what leases are measured by."""
        self._connect, self._lease_s, self._clock = connect, lease_s, clock or time.monotonic
        self._members: dict[str, Member] = {}
        self._lock = threading.Lock()
        self.settles_at = time.monotonic() + lease_s + _RETURN_S
        self.on_news: OnNews = lambda network_ids: None
        # By network id: an AP whose window is older than this is not fit to be used, s.
        self.age_limits: dict[str, float] = {}

    @property
    def settled(self) -> bool:
        """Whether the agents of an earlier service process have had time to come back."""
        return time.monotonic() > self.settles_at

    def members(self) -> list[Member]:
        with self._lock:
            return list(self._members.values())

    def online(self) -> list[Member]:
        return [member for member in self.members() if member.online]

    def get(self, agent_id: str | None) -> Member | None:
        return self._members.get(agent_id or "")

    def announcements(self) -> list[wire.Announcement]:
        return [ap for member in self.online() for ap in member.registration.announcements]

    def windows(self) -> dict[str, wire.WindowState]:
        """By the AP's name, the live windows of the online agents, as they last reported them."""
        return {name: w for member in self.online() for name, w in member.holdings.windows.items()}

    def csi_ages_s(self) -> dict[str, float]:
        return {name: window.age_s for name, window in self.windows().items()}

    def window_bytes(self) -> int:
        """What the live windows take once they are full."""
        return sum(window.held_bytes for window in self.windows().values())

    def status(self) -> FleetStatus:
        members = self.members()
        online = [member.registration for member in members if member.online]
        return FleetStatus(
            online=len(online),
            lost=len(members) - len(online),
            capacity=sum(agent.capacity for agent in online),
            own_data=any(agent.announcements for agent in online),
        )

    def register(self, registration: wire.Registration) -> wire.Lease:
        for announcement in registration.announcements:
            check_announcement(announcement)
        with self._lock:
            known = self._members.get(registration.id)
            later = known and known.registration.incarnation > registration.incarnation
            if known and later and known.has_lease:
                raise Conflict(f"a later incarnation of agent {registration.id} is online")
            if not known or _identity(known.registration) != _identity(registration):
                known = self._admit(registration)
            known.registration = registration
            known.owned = frozenset((ap.name, ap.digest) for ap in registration.announcements)
            lease = self._renew(known, registration)
        self.on_news(None)
        return lease

    def heartbeat(self, beat: wire.Heartbeat) -> wire.Lease:
        member = self.get(beat.id)
        if not member or member.registration.incarnation != beat.incarnation:
            raise NotFound(f"this incarnation of agent {beat.id} is not registered")
        return self._renew(member, beat)

    def watch_leases(self, stop: threading.Event) -> None:
        """Report what no message does: a lease has ended, or agents have had time to return."""
        seen: tuple[bool, set[tuple[Member, float]]] = False, set()
        while True:
            settled, now = self.settled, self._clock()
            left_s = {m: m.last_seen + m.lease_s - now for m in self.members()}
            lapsed = {(member, member.last_seen) for member, s in left_s.items() if s <= 0}
            if settled != seen[0] or lapsed - seen[1]:
                self.on_news(None)
            seen = settled, lapsed
            to_settle_s = math.inf if settled else self.settles_at - time.monotonic()
            if stop.wait(min(self._lease_s, to_settle_s, *(s for s in left_s.values() if s > 0))):
                return

    def close(self) -> None:
        for member in self.members():
            member.retire()

    def _admit(self, registration: wire.Registration) -> Member:
        """Add a member, in place of any that had its id, or had its address and are lost."""
        link = self._connect(registration.url)
        for old in list(self._members.values()):
            replaced = old.registration.url == registration.url and not old.online
            if old.id == registration.id or replaced or self._clock() - old.last_seen > _FORGET_S:
                self._members.pop(old.id).retire()
        if len(self._members) >= MAX_AGENTS:
            link.close()
            raise Busy(f"the limit of {MAX_AGENTS} agents is reached")
        member = Member(registration, link, self._lease_s, registration.holdings, self._clock)
        member.on_news = lambda network_ids: self.on_news(network_ids)
        member.age_limits = self.age_limits
        self._members[member.id] = member
        log.info("agent registered", extra={"agent": member.id, "url": registration.url})
        return member

    def _renew(self, member: Member, beat: wire.Heartbeat) -> wire.Lease:
        member.note(beat.holdings)
        was_online = member.online
        member.last_seen, member.reachable = self._clock(), True
        if member.doubted:
            member.probe(at_once=True)
        if not was_online:
            self.on_news(None)
        return wire.Lease(heartbeat_s=min(self._lease_s / _BEATS_PER_LEASE, 60))


def _shapes(holdings: wire.Holdings) -> dict[str, tuple[int, ...]]:
    """What decides whether an agent's windows can be trained on."""
    windows = holdings.windows.items()
    return {name: (w.antennas, w.samples, w.size, w.ues, w.default_ids) for name, w in windows}


def _steady(holdings: wire.Holdings) -> set[tuple[str, str]]:
    """Each window with each network for which it has not drifted."""
    return {(name, key) for name, window in holdings.windows.items() for key in window.steady_for}


def _identity(registration: wire.Registration) -> tuple[int, str]:
    return registration.incarnation, registration.url


def check_announcement(ap: wire.Announcement, fault: type[Exception] = InvalidInput) -> None:
    if ap.heard and ap.csi_model != wire.RADIO:
        check_announcement(ap.as_radio(), fault)
    shape = (len(ap.ue_ids),)
    if not (
        (0 if ap.heard else 1) <= len(ap.ue_ids) <= limits.MAX_UES
        and ap.gain.shape == shape
        and np.all((ap.gain >= 0) & np.isfinite(ap.gain))
        and (ap.serving is None or ap.serving.shape == shape)
    ):
        raise fault(f"AP {ap.name}: announce one finite gain, at least 0, for each UE")
