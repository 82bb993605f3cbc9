"""Carries out a symbol test in its turn. It gives way between chunks, and can be cancelled."""

import threading
from collections.abc import Callable
from typing import TypeVar

from cellfree_base.errors import Conflict, Unavailable
from fronthaul.messages import Direction
from service.control.checks.symbol_test import check_size
from service.control.live_network import LiveNetwork
from service.control.scheduler import Priority, Turn
from service.fleet.agent_fleet import AgentFleet
from service.fleet.dispatch import Interrupted
from service.fleet.rollout import Rollout
from service.network.model import NetworkModel
from service.network.revisions import without_ues
from service.schema.requests import SymbolTestSettings
from service.schema.responses import UplinkTest
from service.storage.policy import StoredPolicy

TestT = TypeVar("TestT", bound=UplinkTest)
Test = Callable[[AgentFleet, StoredPolicy, Rollout, SymbolTestSettings], TestT]


class _Outdated(Exception):
    """While a test gave way, its policy or its snapshots were replaced."""


def in_turn(
    live: LiveNetwork,
    direction: Direction,
    test: Test[TestT],
    settings: SymbolTestSettings,
    cancel: threading.Event | None,
) -> TestT:
    """Test one policy from the first block to the last. If it is replaced, test the new one."""
    check_size(live.network, settings.blocks)

    def stopped() -> bool:
        return live.closed.is_set() or bool(cancel and cancel.is_set())

    try:
        with live.scheduler.request(Priority.USER) as turn:
            turn.wait(stopped)
            # A decision that is waiting would outdate the test at once.
            turn.give_way(stopped)
            network = live.network
            while True:
                try:
                    return _once(live, network, direction, test, settings, turn, stopped)
                except _Outdated:
                    turn.count_restart()
                    # Under a stream of changes, even the newest policy is a revision behind.
                    network = live.solved_on.get(direction, network)
                    if network.digests != live.network.digests:
                        network = live.network
    except Interrupted:
        if not live.closed.is_set():
            raise Conflict("the test was cancelled") from None
        raise Unavailable("the network was deleted, or the service is stopping") from None


def _once(
    live: LiveNetwork,
    network: NetworkModel,
    direction: Direction,
    test: Test[TestT],
    settings: SymbolTestSettings,
    turn: Turn,
    stopped: Callable[[], bool],
) -> TestT:
    policy = live.policy(direction)
    if policy.network_revision != network.revision:
        raise Conflict("the network has changed since its policy was made. Solve it again")

    def give_way() -> None:
        turn.give_way(stopped)
        if live.policy(direction) is not policy or live.network.digests != network.digests:
            raise _Outdated

    dispatcher = live.dispatcher(stopped)
    dispatcher.between_rounds = give_way
    fleet = live.fleet(without_ues(network, policy.unserved_ues), dispatcher, policy.excluded_aps)
    return test(fleet, policy, live.rollouts[direction], settings)
