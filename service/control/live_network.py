"""A network that the service is running: its description, its policy, and its agents."""

import hashlib
import json
import threading
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from cellfree_base.errors import NotFound
from cellfree_base.units import to_db
from fronthaul.messages import Announcement, Direction
from service.control.network_solve import Pooling
from service.control.policy.forms import public_policy, rollout_of
from service.control.scheduler import Scheduler
from service.fleet.agent_fleet import AgentFleet
from service.fleet.deployment import Deployment
from service.fleet.dispatch import Dispatcher
from service.fleet.hosting import Hosting
from service.fleet.lean_deployment import LeanDeployment
from service.fleet.meter import Meter
from service.fleet.registry import Member, Registry
from service.fleet.rollout import Rollout
from service.network import clustering, memory
from service.network.assignment import Assignments
from service.network.model import NetworkModel
from service.schema import responses
from service.schema.config import ServiceSettings
from service.schema.control import Control, NetworkStatus
from service.storage.control import StoredControl
from service.storage.policy import StoredPolicy
from service.storage.store import Store


class LiveNetwork:
    """`network`, `policies`, `rollouts` and `control` are replaced whole, so readers need no lock.

    Whatever talks to the agents about this network holds a turn of `scheduler`.
    """

    def __init__(
        self,
        network: NetworkModel,
        policies: Sequence[StoredPolicy],
        registry: Registry,
        store: Store,
        config: ServiceSettings,
        pooling: Pooling | None = None,
    ) -> None:
        self.pooling = pooling
        self.policies = {policy.direction: policy for policy in policies}
        self.rollouts = {policy.direction: rollout_of(policy) for policy in policies}
        self.max_memory_gb = config.max_memory_gb
        self.hosting = Hosting(network, registry)
        self.scheduler = Scheduler()
        self.control: StoredControl | None = None
        # The network that each policy was solved on, if this process solved it.
        self.solved_on: dict[Direction, NetworkModel] = {}
        # Called after the network or a policy has changed. It must not block.
        self.on_change: Callable[[], None] = lambda: None
        # Set when the network is deleted or the service stops.
        self.closed = threading.Event()
        self._registry, self._config, self._store = registry, config, store
        self._revising = threading.Lock()
        self._deployment: Deployment | None = None

    @property
    def network(self) -> NetworkModel:
        return self.hosting.network

    @property
    def size_bytes(self) -> float:
        return memory.held_bytes(self.network)

    @property
    def runs_in_force(self) -> list[str]:
        return [policy.run_id for policy in self.policies.values()]

    @property
    def out_of_service_aps(self) -> list[int]:
        control = self.control
        return control.out_of_service_aps if control else []

    def policy(self, direction: Direction) -> StoredPolicy:
        if policy := self.policies.get(direction):
            return policy
        kind = "policy" if direction == "uplink" and not self.policies else f"{direction} policy"
        raise NotFound(f"network {self.network.id} has no {kind} yet. Solve it first")

    def revise(
        self,
        change: Callable[[NetworkModel], NetworkModel],
        quietly: bool = False,
        store: Callable[[NetworkModel], None] | None = None,
    ) -> NetworkModel:
        """Store what `change` makes of the network, and take that as the network.

        quietly: the caller wakes the loop itself.
        store: stores the network, if other things have to be stored in the same transaction.
        """
        with self._revising:
            if (network := change(self.network)) is not self.network:
                (store or self._store.update_network)(network)
                self.hosting.network = network
                if not quietly:
                    self.on_change()
            return network

    def adopt(self, policy: StoredPolicy, rollout: Rollout, network: NetworkModel) -> None:
        """Take a policy that has just been stored as the one in force."""
        self.policies = self.policies | {policy.direction: policy}
        self.rollouts = self.rollouts | {policy.direction: rollout}
        self.solved_on[policy.direction] = network
        self.on_change()

    def dispatcher(self, stopped: Callable[[], bool], with_grace: bool = True) -> Dispatcher:
        grace_s = self._config.grace_s if with_grace else None
        return Dispatcher(self.hosting, self.network.ap_names, grace_s, stopped)

    def announcements(self) -> list[Announcement]:
        return self._registry.announcements()

    def meter(self) -> Meter:
        return Meter(self._config.call_timeout_s)

    def fleet(
        self,
        network: NetworkModel,
        dispatcher: Dispatcher,
        excluded: Sequence[int] = (),
        only_to_solve: bool = False,
    ) -> AgentFleet:
        """A fleet whose APs hold their samples.

        only_to_solve: it will serve no check and no test, so the APs may be told less.
        """
        deployment, timeout_s = self._deployment, self._config.call_timeout_s
        if only_to_solve and network.settings.exact:
            # The service solves from the gains alone, and the APs need only the policy.
            return AgentFleet(Deployment(Assignments(network, excluded)), dispatcher, timeout_s)
        if only_to_solve and LeanDeployment.suits(network):
            deployment = LeanDeployment(network, excluded, deployment)
        elif not deployment or not deployment.assignments.are_of(network, excluded):
            deployment = Deployment(Assignments(network, excluded), deployment)
        self._deployment = deployment
        fleet = AgentFleet(deployment, dispatcher, timeout_s)
        fleet.prepare()
        return fleet

    def forget_assignment(self, member: Member) -> None:
        if self._deployment:
            self._deployment.forget(member)

    def next_generation(self, direction: Direction) -> int:
        """Above the stored one, and above the agents', in case the state came from a backup."""
        holdings = [member.holding(self.network.id) for member in self._registry.members()]
        held = [holding.in_force(direction).generation for holding in holdings]
        stored = self.policies.get(direction)
        return max([stored.generation if stored else 0, *held]) + 1

    def pending_aps(self, policy: StoredPolicy) -> list[int]:
        """The APs of a policy that are lost, or do not have it in force."""
        aps = (stage.ap for stage in policy.aps)
        return [ap for ap in aps if self._generation_at(ap, policy.direction) != policy.generation]

    def policy_status(self, policy: StoredPolicy) -> responses.PolicyStatus:
        pending = self.pending_aps(policy)
        return responses.PolicyStatus(
            direction=policy.direction,
            generation=policy.generation,
            run_id=policy.run_id,
            stale=policy.network_revision != self.network.revision,
            in_sync=not pending,
            pending_aps=pending,
        )

    def policy_view(self, policy: StoredPolicy) -> responses.Policy:
        return public_policy(policy, self.policy_status(policy))

    def status(self, control: Control | None, newest: responses.RunSummary | None) -> NetworkStatus:
        hosts = [self.hosting.host(ap) for ap in range(len(self.network.ap_names))]
        online = [host and host.online for host in hosts]
        names = json.dumps([host and host.id for host in hosts])
        return NetworkStatus(
            revision=self.network.revision,
            hosts_tag=hashlib.blake2b(names.encode(), digest_size=6).hexdigest(),
            lost_aps=[ap for ap in self.network.awake().tolist() if not online[ap]],
            policies={way: self.policy_status(policy) for way, policy in self.policies.items()},
            control=control,
            newest_run=newest,
        )

    def summary(self) -> responses.NetworkSummary:
        return self._summary(self.network)

    def view(self) -> responses.Network:
        network = self.network
        pilot_index = network.pilot_index
        return responses.Network(
            settings=network.settings,
            access_points=[self._ap_status(ap) for ap in range(len(network.ap_names))],
            ue_ids=network.ue_ids,
            ap_positions_m=network.ap_positions_m,
            ue_positions_m=network.ue_positions_m,
            clusters=clustering.as_lists(network.serving),
            pilot_index=None if pilot_index is None else pilot_index.tolist(),
            sleeping_aps=network.sleeping_aps,
            weights=network.weights,
            max_power_dbm=network.max_power_dbm,
            sum_power_dbm=network.sum_power_dbm,
            ap_power_dbm=network.ap_power_dbm,
            **dict(self._summary(network)),
        )

    def gains(self, max_size: int) -> responses.Gains:
        """At most `max_size` rows and columns."""
        gain = self.network.gain
        steps = [max(-(-count // max_size), 1) for count in gain.shape]
        for axis, step in enumerate(steps):
            gain = np.maximum.reduceat(gain, np.arange(0, gain.shape[axis], step), axis)
        gain_db = np.where(gain > 0, to_db(np.where(gain > 0, gain, 1)), None)  # type: ignore[call-overload]
        return responses.Gains(ap_step=steps[0], ue_step=steps[1], gain_db=gain_db.tolist())

    def _summary(self, network: NetworkModel) -> responses.NetworkSummary:
        statuses = {way: self.policy_status(policy) for way, policy in self.policies.items()}
        return responses.NetworkSummary(
            id=network.id,
            name=network.settings.name,
            created_at=datetime.fromisoformat(network.created_at),
            revision=network.revision,
            aps=len(network.ap_names),
            ues=len(network.ue_ids),
            csi_model=network.csi_model,
            policy=statuses.get("uplink"),
            downlink_policy=statuses.get("downlink"),
        )

    def _ap_status(self, ap: int) -> responses.ApStatus:
        member = self.hosting.host(ap)
        return responses.ApStatus(
            name=self.network.ap_names[ap],
            antennas=int(self.network.antennas[ap]),
            agent_id=member.id if member else None,
            state="online" if member and member.online else "lost",
            generation=self._generation_at(ap, "uplink", even_if_lost=True),
            downlink_generation=self._generation_at(ap, "downlink", even_if_lost=True),
        )

    def _generation_at(
        self, ap: int, direction: Direction, even_if_lost: bool = False
    ) -> int | None:
        member = self.hosting.host(ap)
        if not member or not (even_if_lost or member.online):
            return None
        held = member.holding(self.network.id).in_force(direction)
        return held.generation if ap in held.aps else None
