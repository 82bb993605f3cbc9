"""Looks at a network for its loop, and changes nothing."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from service.control.live_network import LiveNetwork
from service.control.loop.availability import Availability
from service.control.loop.next_action import Failure, Snapshot, Target
from service.control.runs.snapshots import has_drifted
from service.fleet.registry import Member
from service.storage.control import StoredControl
from service.storage.policy import StoredPolicy


class Memory(NamedTuple):
    """What a loop carries from one look to the next. The fields are those of a Snapshot."""

    aps: Availability
    drift_unknown: bool = False
    pending_since: float | None = None
    failure: Failure | None = None
    last_start: float = -math.inf


def policies_of(live: LiveNetwork, control: StoredControl) -> list[StoredPolicy | None]:
    policies = live.policies
    return [policies.get(run.direction) for run in control.settings.runs]


def observe(
    live: LiveNetwork,
    control: StoredControl,
    memory: Memory,
    groups: Mapping[Member, list[int]],
    now: float,
) -> tuple[Snapshot, Memory]:
    """The snapshot, and what the loop should remember of it. groups: each online agent's APs."""
    network = live.network
    missing = set(network.awake().tolist()).difference(*groups.values())
    expected_by = live.hosting.expected_by(missing - memory.aps.out)
    aps, aps_known = memory.aps, now >= expected_by
    if aps_known:
        # Heartbeats say nothing of the way from the service to the agent.
        doubted = {ap for member, own in groups.items() if member.doubted for ap in own}
        aps = aps.seeing(missing, doubted, now)
    excluded = aps.out.union(control.out_of_service_aps).difference(network.sleeping_aps)
    policies, pending_since = policies_of(live, control), None
    idle = not network.ue_ids
    if aps_known and not idle and any(live.pending_aps(policy) for policy in policies if policy):
        pending_since = now if memory.pending_since is None else memory.pending_since
    snapshot = Snapshot(
        now=now,
        in_force=tuple(_target_of(policy) if policy else None for policy in policies),
        wanted=Target(network.revision, control.version, excluded),
        aps_known=aps_known,
        aps_change_at=aps.next_return_at if aps_known else expected_by,
        drifted=(control.decisions > 0 or idle) and has_drifted(live, excluded),
        drift_unknown=memory.drift_unknown,
        pending_since=pending_since,
        failure=memory.failure,
        last_start=memory.last_start,
        min_interval_s=control.settings.min_interval_s,
        idle=idle,
    )
    return snapshot, memory._replace(aps=aps, pending_since=pending_since)


def _target_of(policy: StoredPolicy) -> Target:
    return Target(policy.network_revision, policy.control_version, frozenset(policy.excluded_aps))
