"""A policy (p, Ψ_l, c_lk): as it is stored, and as it goes to the agents."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from fronthaul import messages as wire
from fronthaul.arrays import Real1
from service.beamforming.beamformers import Design
from service.beamforming.link_index import LinkIndex
from service.fleet.registry import Member
from service.fleet.report_checks import parsed
from service.network.model import NetworkModel
from service.schema.requests import Beamformer


class StoredPolicy(wire.Message):
    """Whole in itself, so that it can be put in force again whatever the network has become."""

    network_id: str
    network_revision: int
    generation: int
    run_id: str
    beamformer: Beamformer
    local_stage: wire.StageKind
    excluded_aps: list[int]
    ue_ids: list[str]
    power_mw: Real1
    sinr: Real1
    aps: list[wire.ApPolicy]

    @cached_property
    def by_ap(self) -> dict[int, wire.ApPolicy]:
        return {policy.ap: policy for policy in self.aps}

    def activation(self) -> wire.Activation:
        return wire.Activation(
            network_id=self.network_id, generation=self.generation, run_id=self.run_id
        )

    def staging(self, aps: Iterable[int]) -> wire.Staging:
        parts = [self.by_ap[ap] for ap in aps]
        return wire.Staging(local_stage=self.local_stage, aps=parts, **dict(self.activation()))

    def in_force_on(self, member: Member, aps: Iterable[int]) -> bool:
        """By the agent's own last report."""
        holding = member.holding(self.network_id)
        return holding.generation == self.generation and set(aps) <= set(holding.policy_aps)


def ap_policies(network: NetworkModel, index: LinkIndex, design: Design) -> list[wire.ApPolicy]:
    ids, policies = network.ue_ids, []
    parts = zip(index.aps, index.known, index.served, design.psi, design.c, strict=True)
    for ap, known, served, psi, c in parts:
        policy = wire.ApPolicy(
            ap=ap,
            known_ues=[ids[ue] for ue in known.tolist()],
            served_ues=[ids[ue] for ue in served.tolist()],
            power_mw=design.design_power_mw[known],
            psi=psi * np.eye(network.antennas[ap]) if len(psi) == 1 else psi,
            c=c,
        )
        policies.append(policy)
    return policies


def install(policy: StoredPolicy, member: Member, aps: list[int], timeout_s: float) -> None:
    """Bring one agent up to date with a policy that is already decided."""
    member.link.call("/v1/stage", policy.staging(aps), timeout_s)
    answer = member.link.call("/v1/activate", policy.activation(), timeout_s)
    member.note(parsed(wire.Holdings, answer.value))
