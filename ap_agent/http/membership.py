"""Keeps an agent registered: in any start order, and again after the service restarts."""

import logging
import random
import socket
import threading
import time

from ap_agent.channels.drift import is_outdated
from ap_agent.hosting.agent import Agent
from ap_agent.settings import AgentSettings
from cellfree_base.errors import CellfreeError, NotFound, Unavailable
from cellfree_base.validation import validated
from fronthaul import messages as wire
from fronthaul.peer import Peer, address_of
from fronthaul.serving.daemon import is_loopback

_FIRST_RETRY_S, _LONGEST_RETRY_S, _TIMEOUT_S = 0.05, 2.0, 5.0

log = logging.getLogger("cellfree.agent")


class Membership:
    """Registers, then renews the lease by heartbeat, on a thread of its own."""

    def __init__(self, agent: Agent, settings: AgentSettings, port: int, token: str) -> None:
        self._agent, self._settings, self._port = agent, settings, port
        self._service = Peer(settings.service, token, settings.tls_ca)
        self._id = settings.id or f"{socket.gethostname()}-{port}"
        self._incarnation = time.time_ns() // 1000
        self._lock = threading.Lock()
        self._registered = False
        self._announced: list[wire.Announcement] = []
        self._news = threading.Event()
        if settings.advertise:
            self._registration(settings.advertise)

    def start(self) -> None:
        settings = self._settings
        remote = not is_loopback(address_of(settings.service).host)
        if remote and is_loopback(settings.host) and not settings.advertise:
            log.warning("a service on another host cannot reach this agent. Give --host")
        threading.Thread(target=self._run, name="membership", daemon=True).start()

    def announce(self) -> None:
        """Register again now, so that the service knows new data before its upload is answered."""
        with self._lock:
            self._registered = False
        try:
            self._beat()
        except CellfreeError as error:
            log.warning("new data is not announced yet", extra={"cause": str(error)})

    def report(self) -> None:
        """Send the next heartbeat now, without waiting for it."""
        self._news.set()

    def _run(self) -> None:
        retry_s, last_cause = _FIRST_RETRY_S, ""
        while True:
            try:
                pause_s = self._beat().heartbeat_s
                retry_s, last_cause = _FIRST_RETRY_S, ""
            # Nothing may end this thread, or the agent would stay up and never be heard of again.
            except Exception as error:
                if str(error) != last_cause:
                    last_cause = str(error)
                    log.warning("not registered, trying again", extra={"cause": last_cause})
                # Jitter keeps a fleet from returning to a restarted service all at once.
                pause_s = retry_s * random.uniform(0.5, 1)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            if self._registered:
                self._news.wait(pause_s)
                self._news.clear()
            else:
                time.sleep(pause_s)

    def _beat(self) -> wire.Lease:
        with self._lock:
            # Any failure leads to a new registration, since the address may have changed.
            known, self._registered = self._registered, False
            # So do a window's new UEs or gains, by which a new network or UE is clustered.
            if known and not self._has_other_data():
                beat = wire.Heartbeat(
                    id=self._id, incarnation=self._incarnation, holdings=self._agent.holdings()
                )
                try:
                    return self._send("heartbeat", beat)
                except NotFound:
                    log.info("the service has forgotten this agent")
                    known = False
            registration = self._registration(self._settings.advertise or self._own_url())
            lease = self._send("register", registration)
            self._announced = registration.announcements
            if not known:
                log.info("registered", extra={"agent": self._id, "url": registration.url})
            return lease

    def _has_other_data(self) -> bool:
        announced, present = self._announced, self._agent.announcements
        return len(announced) != len(present) or any(map(is_outdated, announced, present))

    def _send(self, operation: str, message: wire.Heartbeat) -> wire.Lease:
        answer = self._service.call(f"/fronthaul/v1/{operation}", message, _TIMEOUT_S)
        lease = validated(wire.Lease, answer.value)
        self._registered = True
        return lease

    def _registration(self, url: str) -> wire.Registration:
        fields = {
            "id": self._id,
            "incarnation": self._incarnation,
            "url": url,
            # In this order, a window that begins meanwhile is never announced without its state.
            "announcements": self._agent.announcements,
            "capacity": self._agent.capacity,
            "holdings": self._agent.holdings(),
        }
        return validated(wire.Registration, fields)

    def _own_url(self) -> str:
        """A replica has no name of its own, but its route to the service has a local address."""
        host = self._settings.host
        if host in ("0.0.0.0", "::"):
            service = address_of(self._settings.service)
            family = socket.AF_INET6 if host == "::" else socket.AF_INET
            try:
                with socket.socket(family, socket.SOCK_DGRAM) as probe:
                    # Connecting a datagram socket picks the route, and sends nothing.
                    probe.connect((service.host, service.port))
                    host = probe.getsockname()[0]
            except (OSError, UnicodeError) as error:
                raise Unavailable(f"no route to {service.host} ({error})") from None
        return self._settings.url(host, self._port)
