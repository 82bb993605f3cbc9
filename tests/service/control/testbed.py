"""A service and several agents in this process, with links and leases that a test controls."""

import contextlib
import threading
import time

from ap_agent.hosting.agent import Agent
from cellfree.backends.inline import InlineLink
from cellfree.backends.waiting import settled
from cellfree_base.errors import Unavailable
from fronthaul import messages as wire
from service.control.controller import Controller
from service.fleet.registry import Registry
from service.schema.config import ServiceSettings
from service.schema.control import ControlSettings
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges
from service.schema.run_settings import RunSettings
from service.storage.store import Store

PATIENCE_S = 120


class Host(InlineLink):
    """One agent. While it is `down`, calls fail. `before` maps an operation to what runs first."""

    def __init__(self, name, capacity):
        self.name, self.agent, self.down, self.before = name, Agent(capacity, 1), False, {}
        self.calls, self.incarnation = [], time.monotonic_ns()
        super().__init__(self.agent)

    def call(self, path, message, timeout_s):
        operation = path.removeprefix("/v1/")
        self.calls.append(operation)
        self.before.get(operation, lambda: None)()
        if self.down:
            raise Unavailable("no answer")
        return super().call(path, message, timeout_s)

    def close(self):
        pass

    @contextlib.contextmanager
    def holding_up(self, operation):
        """Yields an event that is set once such a call is waiting."""
        reached, released = threading.Event(), threading.Event()
        self.before[operation] = lambda: (reached.set(), released.wait(PATIENCE_S))
        try:
            yield reached
        finally:
            del self.before[operation]
            released.set()


class Testbed(contextlib.AbstractContextManager):
    """Each AP has an agent of its own. A lease lasts until the test ends it."""

    __test__ = False

    def __init__(self, aps, directory=None, **config):
        self.hosts = [Host(str(ap), 1) for ap in range(aps)]
        self._directory, self._config = directory, ServiceSettings(lease_s=3600, **config)
        self.start()

    def __exit__(self, *error):
        self.service.close()

    def start(self):
        registry = Registry(lambda url: self.hosts[int(url[7:])], self._config.lease_s)
        self.service = Controller(self._config, Store(self._directory), registry)
        for ap, host in enumerate(self.hosts):
            if not host.down:
                self.announce(ap)
        self.service.start()

    def announce(self, ap):
        host = self.hosts[ap]
        host.down = False
        self.service.registry.register(
            wire.Registration(
                id=host.name,
                incarnation=host.incarnation,
                url=f"http://{host.name}",
                capacity=1,
                announcements=host.agent.announcements,
                holdings=host.agent.holdings(),
            )
        )

    def beat(self, ap):
        host = self.hosts[ap]
        self.service.registry.heartbeat(
            wire.Heartbeat(
                id=host.name, incarnation=host.incarnation, holdings=host.agent.holdings()
            )
        )

    def restart_agent(self, ap):
        """It has lost all that it held, and has not registered yet."""
        self.hosts[ap] = Host(str(ap), 1)

    def end_lease(self, ap):
        self.hosts[ap].down = True
        self.service.registry.get(self.hosts[ap].name).last_seen = -1e9
        self.service.registry.on_news(None)

    def network(self, **settings):
        self.id = self.service.create_network(NetworkSettings(**settings)).id

    def control(self, **settings):
        self.service.start_control(self.id, ControlSettings(**settings))
        return self.settled()

    def view(self):
        return self.service.control(self.id)

    def settled(self):
        return settled(self.view, PATIENCE_S)

    def change(self, **changes):
        return self.service.change_network(self.id, NetworkChanges(**changes))

    def solve(self, **settings):
        run = self.service.start_run(self.id, RunSettings(**settings))
        return self.service.runs.ticket(run.id).outcome()

    def last_run(self):
        return self.service.run(self.settled().last_run_id)

    def causes(self):
        return [run.cause for run in self.service.runs.summaries(self.id, 0, 1000)[0]]
