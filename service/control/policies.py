"""A policy's forms: from a design to the store, and from there to the wire and to the API."""

import numpy as np

from fronthaul import messages as wire
from fronthaul.arrays import Reals
from service.beamforming.design import Design, Stages
from service.beamforming.link_index import LinkIndex
from service.fleet.agent_fleet import AgentFleet
from service.fleet.rollout import Rollout
from service.network.model import NetworkModel
from service.schema import responses
from service.storage.policy import StoredPolicy, StoredStage


def stored_policy(
    run: responses.Run,
    fleet: AgentFleet,
    design: Design,
    generation: int,
    ap_power_mw: Reals | None,
) -> StoredPolicy:
    network, stages = fleet.assignments.network, design.applied_stages(fleet.index)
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
        aps=stored_stages(network, fleet.index, stages),
        direction=run.direction,
        ap_power_mw=ap_power_mw,
        virtual_power_mw=stages.point.power_mw if design.precoding else None,
        multipliers=stages.point.noise,
        simultaneous=run.settings.replay,
    )


def stored_stages(network: NetworkModel, index: LinkIndex, stages: Stages) -> list[StoredStage]:
    ids = network.ue_ids
    parts = zip(index.aps, index.known, index.served, stages.psi, stages.c, strict=True)
    return [
        StoredStage(
            ap=ap,
            known_ues=[ids[ue] for ue in known.tolist()],
            served_ues=[ids[ue] for ue in served.tolist()],
            power_mw=stages.point.power_mw[known],
            psi=psi * np.eye(network.antennas[ap]) if len(psi) == 1 else psi,
            c=c,
        )
        for ap, known, served, psi, c in parts
    ]


def rollout_of(policy: StoredPolicy) -> Rollout:
    return Rollout(
        wire.Staging(
            network_id=policy.network_id,
            generation=policy.generation,
            run_id=policy.run_id,
            direction=policy.direction,
            local_stage=policy.local_stage,
            aps=[wire.ApPolicy.model_construct(**vars(stage)) for stage in policy.aps],
        )
    )


def public_policy(policy: StoredPolicy, status: responses.PolicyStatus) -> responses.Policy:
    return responses.Policy(
        network_id=policy.network_id,
        beamformer=policy.beamformer,
        ue_ids=policy.ue_ids,
        power_mw=policy.power_mw,
        ap_power_mw=policy.ap_power_mw,
        aps=[responses.ApStage(**dict(stage)) for stage in policy.aps],
        **dict(status),
    )
