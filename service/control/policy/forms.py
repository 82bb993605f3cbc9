"""Converts a design to a stored policy, and that to the agents' messages and the API's answer."""

import time
from collections.abc import Collection

from cellfree_base.arrays import Reals
from fronthaul import messages as wire
from service.beamforming.design import Design
from service.beamforming.structure import Structure
from service.control.policy.stages import expanded, known_stages, stored_stages
from service.fleet.agent_fleet import AgentFleet
from service.fleet.rollout import Rollout
from service.schema import responses
from service.storage.policy import CompactStage, StoredPolicy, StoredStage


def stored_policy(
    run: responses.Run,
    fleet: AgentFleet,
    structure: Structure,
    design: Design,
    generation: int,
    ap_power_mw: Reals | None,
) -> StoredPolicy:
    network, stages = fleet.assignments.network, design.applied_stages(structure.links[1])
    if stages.known is None:
        parts = stored_stages(fleet.assignments, fleet.index, stages)
    else:
        parts = known_stages(structure, network.ue_ids, stages)
    return StoredPolicy(
        network_id=network.id,
        network_revision=network.revision,
        generation=generation,
        run_id=run.id,
        beamformer=run.beamformer,
        local_stage=stages.kind,
        excluded_aps=fleet.assignments.excluded,
        ue_ids=network.ue_ids,
        power_mw=design.power_mw,
        sinr=design.sinr,
        aps=list(parts),
        stage_power_mw=stages.point.power_mw if isinstance(parts[0], CompactStage) else None,
        direction=run.direction,
        ap_power_mw=ap_power_mw,
        virtual_power_mw=stages.point.power_mw if design.precoding else None,
        multipliers=stages.point.noise,
        simultaneous=run.settings.replay,
        unserved_ues=run.unserved_ues,
        decided_at=time.time(),
        radio_names=network.ap_names if network.settings.source == "radios" else [],
    )


def rollout_of(policy: StoredPolicy) -> Rollout:
    """The message that stages a policy, and a way to get any AP's part in its full form."""

    def in_full(aps: Collection[int]) -> list[wire.ApPolicy]:
        return [wire.ApPolicy(**vars(stage)) for stage in full_stages(policy, aps)]

    compact = [
        wire.ApCompactPolicy(ap=stage.ap, version=stage.version, psi=stage.psi, **vars(stage.c))
        for stage in policy.aps
        if isinstance(stage, CompactStage)
    ]
    whole = wire.Staging(
        network_id=policy.network_id,
        generation=policy.generation,
        run_id=policy.run_id,
        direction=policy.direction,
        local_stage=policy.local_stage,
        aps=[] if compact else in_full({stage.ap for stage in policy.aps}),
        compact=compact,
        power_mw=policy.stage_power_mw,
        radios=[wire.ApRadio(ap=ap, name=name) for ap, name in enumerate(policy.radio_names)],
    )
    return Rollout(whole, in_full)


def full_stages(policy: StoredPolicy, aps: Collection[int] | None = None) -> list[StoredStage]:
    """The stages of these APs, or of all, with a row of c for each known UE."""
    compact = [stage for stage in policy.aps if isinstance(stage, CompactStage)]
    if compact and policy.stage_power_mw is not None:
        return expanded(compact, policy.ue_ids, policy.stage_power_mw, aps)
    return [s for s in policy.aps if isinstance(s, StoredStage) and (aps is None or s.ap in aps)]


def public_policy(policy: StoredPolicy, status: responses.PolicyStatus) -> responses.Policy:
    return responses.Policy(
        network_id=policy.network_id,
        beamformer=policy.beamformer,
        ue_ids=policy.ue_ids,
        power_mw=policy.power_mw,
        ap_power_mw=policy.ap_power_mw,
        aps=[responses.ApStage(**dict(stage)) for stage in full_stages(policy)],
        **dict(status),
    )
