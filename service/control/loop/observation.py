"""Looks at a network for its loop, and changes nothing."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cellfree_base.names import named
from cellfree_base.units import rate_of
from service.control.live_network import LiveNetwork
from service.control.loop import next_action
from service.control.loop.availability import Availability
from service.control.loop.next_action import Failure, Snapshot, Target
from service.control.runs.snapshots import has_drifted
from service.fleet.registry import Member
from service.schema.control import Control, ControlledPolicy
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
    missing = set(range(len(live.network.ap_names))).difference(*groups.values())
    expected_by = live.hosting.expected_by(missing - memory.aps.out)
    aps, aps_known = memory.aps, now >= expected_by
    if aps_known:
        # Heartbeats say nothing of the way from the service to the agent.
        doubted = {ap for member, own in groups.items() if member.doubted for ap in own}
        aps = aps.seeing(missing, doubted, now)
    excluded = aps.out.union(control.settings.out_of_service_aps)
    policies, pending_since = policies_of(live, control), None
    if aps_known and any(live.pending_aps(policy) for policy in policies if policy):
        pending_since = now if memory.pending_since is None else memory.pending_since
    snapshot = Snapshot(
        now=now,
        in_force=tuple(_target_of(policy) if policy else None for policy in policies),
        wanted=Target(live.network.revision, control.version, excluded),
        aps_known=aps_known,
        aps_change_at=aps.next_return_at if aps_known else expected_by,
        drifted=control.decisions > 0 and has_drifted(live, excluded),
        drift_unknown=memory.drift_unknown,
        pending_since=pending_since,
        failure=memory.failure,
        last_start=memory.last_start,
        min_interval_s=control.settings.min_interval_s,
    )
    return snapshot, memory._replace(aps=aps, pending_since=pending_since)


def describe(
    live: LiveNetwork, control: StoredControl, snapshot: Snapshot, deciding: bool
) -> Control:
    """The loop's state as users see it."""
    policies, failure = [p for p in policies_of(live, control) if p], snapshot.failure
    excluded = sorted({ap for policy in policies for ap in policy.excluded_aps})
    unserved = list(dict.fromkeys(ue for policy in policies for ue in policy.unserved_ues))
    overriding = [policy for policy in policies if policy.overrides]
    overridden_by = max(overriding, key=lambda p: p.decided_at or 0).run_id if overriding else None
    up_to_date = next_action.is_up_to_date(snapshot) and not deciding
    retry_at = None if deciding or not snapshot.aps_known else next_action.retry_at(snapshot)
    state = next_action.state_of(
        bool(failure), up_to_date, bool(overridden_by), bool(excluded or unserved)
    )
    lacking = {
        "Serving without": named("AP", [live.network.ap_names[ap] for ap in excluded]),
        "No AP can serve": named("UE", unserved),
    }
    degraded = " ".join(f"{words} {names}." for words, names in lacking.items() if names)
    messages = {
        "failing": f"The last decision failed: {failure and failure.message.rstrip('.')}.",
        "overridden": f"Run {overridden_by} has put a policy with other settings in force, until "
        f"the next decision. {degraded}".rstrip(),
        "degraded": degraded,
        "solving": "A decision is due, under way, or on its way to the APs.",
        "steady": "Nothing has changed since the last decision.",
    }
    return Control(
        network_id=live.network.id,
        revision=snapshot.wanted.revision,
        state=state,
        message=messages[state],
        up_to_date=up_to_date,
        overridden_by=overridden_by,
        decisions=control.decisions,
        last_run_id=control.last_run_id,
        reaction_s=control.reaction_s,
        failures=failure.number if failure else 0,
        retry_in_s=None if retry_at is None else max(retry_at - snapshot.now, 0),
        excluded_aps=excluded,
        unserved_ues=unserved,
        policies={policy.direction: _policy_view(live, policy) for policy in policies},
        settings=control.settings,
    )


def _target_of(policy: StoredPolicy) -> Target:
    return Target(policy.network_revision, policy.control_version, frozenset(policy.excluded_aps))


def _policy_view(live: LiveNetwork, policy: StoredPolicy) -> ControlledPolicy:
    return ControlledPolicy(
        age_s=policy.age_s,
        min_rate_bps_hz=float(rate_of(policy.sinr.min())),
        **dict(live.policy_status(policy)),
    )
