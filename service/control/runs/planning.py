"""The planning of a user's run: search, confirm, and store the structure with the policy."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from service.control.live_network import LiveNetwork
from service.control.network_solve import NetworkSolve
from service.control.runs.ticket import Ticket
from service.control.scheduler import Turn
from service.fleet.agent_fleet import AgentFleet
from service.fleet.dispatch import Dispatcher, Interrupted
from service.network.model import NetworkModel
from service.planning.adoption import next_revision
from service.planning.planner import Planner, Solve
from service.power.optimizer import Optimizer
from service.power.solver import Solved
from service.schema.run_settings import RunSettings
from service.storage.policy import StoredPolicy

_PROGRESS_S = 0.1


class RunPlanning:
    """A run searches once, even if it has to start its solve again."""

    def __init__(self, live: LiveNetwork, ticket: Ticket, turn: Turn) -> None:
        self._live, self._ticket, self._turn = live, ticket, turn
        self._planner: Planner | None = None
        self._shown_at, self._changes = 0.0, False
        self.seconds = 0.0

    @property
    def searched(self) -> bool:
        return self._planner is not None

    def search(self, network: NetworkModel, settings: RunSettings, excluded: list[int]) -> None:
        planner = Planner(network, [settings], excluded)

        def pause() -> None:
            if self._ticket.stop.is_set():
                raise Interrupted
            self._turn.give_way(self._ticket.stop.is_set)
            if time.monotonic() > self._shown_at + _PROGRESS_S:
                self._shown_at = time.monotonic()
                self._ticket.update(planning=planner.report())

        planner.search(pause)
        self._planner = planner

    def confirmed(self, network: NetworkModel, settings: RunSettings, solve: Solve) -> NetworkModel:
        """The network to solve: with the structure that was found, if that is truly better."""
        if not self._planner:
            return network
        report = self._planner.confirm(network, [settings], solve, settings.planning_min_gain or 0)
        self._ticket.update(planning=report)
        self.seconds, self._changes = report.seconds, report.changed
        return self._planner.applied_to(network)

    def qualified(self, message: str) -> str:
        """A solve's message, which must not read as a claim about all structures."""
        return f"{message} That is for this structure." if self._planner else message

    def remarks(self) -> list[str]:
        """For a run that is about to store its policy."""
        others = self._live.policies.keys() - {self._ticket.run.direction}
        if not self._changes or self._live.control:
            return []
        return [
            f"The network has a new structure, so its {other} policy is stale. Solve that again."
            for other in others
        ]

    def save(
        self, policy: StoredPolicy, solved_on: NetworkModel, fields: dict[str, Any]
    ) -> tuple[StoredPolicy, NetworkModel]:
        """Store the run's ending and its policy, and a new structure as the next revision.

        Returns the policy as it is stored, and the network that it is for.
        """
        if not (self._planner and self._changes):
            self._ticket.save(policy, None, **fields)
            return policy, solved_on
        planner = self._planner
        stored = policy, planner.applied_to(solved_on)

        def store(network: NetworkModel) -> None:
            nonlocal stored
            # A network that has changed since the solve takes the plan, and the policy is stale.
            if network.revision == solved_on.revision + 1:
                stored = policy.model_copy(update={"network_revision": network.revision}), network
            revision = stored[0].network_revision
            self._ticket.save(stored[0], network, **fields, network_revision=revision)
            self._ticket.update(network_revision=revision)

        self._live.revise(lambda now: next_revision(planner.applied_to(now)), True, store)
        return stored


def solver_of(
    live: LiveNetwork,
    dispatcher: Dispatcher,
    excluded: Sequence[int],
    on_fleet: Callable[[AgentFleet], None] = lambda fleet: None,
) -> Solve:
    """Solves through the agents, and puts nothing in force. The caller holds the turn."""

    def solve(network: NetworkModel, settings: RunSettings) -> tuple[Optimizer, Solved]:
        on_fleet(fleet := live.fleet(network, dispatcher, excluded, only_to_solve=True))
        trial = NetworkSolve(settings, fleet, live.pooling)
        return trial.optimizer, trial.solve(None, lambda iterate, point: dispatcher.checkpoint())

    return solve
