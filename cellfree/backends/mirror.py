"""A copy of a simulated network in this process, to evaluate a policy on its present channels."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse.local_stage import LocalStage
from ap_agent.warm_up import warm_up
from cellfree.backends.inline import one_blas_thread
from cellfree.backends.protocol import private_service
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.cores import usable_cores
from cellfree_base.validation import validated
from fronthaul.basis import EstimateModel
from fronthaul.messages import ApBeamformer, StageKind
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.coupling import Coupling, DenseCoupling
from service.beamforming.design import KnownUes
from service.beamforming.exact.fixed_policy import coupling_of_policy
from service.beamforming.moments import variance_rows
from service.network.assignment import Assignments
from service.network.builder import build_network
from service.network.changes import apply_changes
from service.network.model import NetworkModel
from service.power.scheme import structure_of
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges
from service.schema.responses import ApStage, Policy


class Mirror:
    """Gains and samples follow from the seed.

    So after the same changes, this copy has the same channels as the agents.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self._limit_gb = private_service()["max_memory_gb"]
        self._network = build_network(validated(NetworkSettings, settings), [], self._limit_gb)
        if not self._network.settings.exact:
            warm_up()

    @property
    def revision(self) -> int:
        return self._network.revision

    @property
    def ap_names(self) -> list[str]:
        return self._network.ap_names

    def change(self, **changes: Any) -> None:
        checked = validated(NetworkChanges, changes)
        self._network = apply_changes(self._network, checked, [], self._limit_gb)

    def sinr(self, policy: Policy, silent_aps: Collection[int] = ()) -> Reals:
        """The use-and-then-forget SINRs, (K,), linear, of a policy for the same UEs.

        The policy may be older than the channels. It keeps its clusters, powers, Ψ_l and c_lk, and
        each AP still estimates the UEs that it knew. The APs in `silent_aps` contribute nothing.
        """
        column = {ue: index for index, ue in enumerate(self._network.ue_ids)}
        stages = [stage for stage in policy.aps if stage.served_ues and stage.ap not in silent_aps]
        serving = np.zeros_like(self._network.serving)
        for stage in stages:
            serving[stage.ap, [column[ue] for ue in stage.served_ues]] = True
        network = self._network.model_copy(update={"serving": serving})
        measure = _from_gains if network.settings.exact else _from_samples
        coupling = measure(network, BEAMFORMERS[policy.beamformer].local_stage, stages, column)
        if policy.direction == "downlink":
            # A downlink policy's c_lk already includes √q_k.
            return coupling.downlink_sinr(np.ones(len(column)))
        power_mw = np.zeros(len(column))
        power_mw[[column[ue] for ue in policy.ue_ids]] = policy.power_mw
        return coupling.sinr(power_mw)


def _from_gains(
    network: NetworkModel, kind: StageKind, stages: list[ApStage], column: dict[str, int]
) -> Coupling:
    awake = np.array([stage.ap for stage in stages], np.int64)
    structure = replace(structure_of(network, serving=network.serving), awake=awake)
    known = [
        KnownUes(np.array([column[ue] for ue in stage.known_ues], np.int64), stage.power_mw)
        for stage in stages
    ]
    psi = np.array([stage.psi[0, 0].real for stage in stages])
    return coupling_of_policy(structure, kind, known, psi, [stage.c for stage in stages])


def _from_samples(
    network: NetworkModel, kind: StageKind, stages: list[ApStage], column: dict[str, int]
) -> Coupling:
    whole = Assignments(network).whole()
    links = {own.ap: own for own in whole.aps}

    def at_ap(stage: ApStage) -> tuple[Complexes, Reals, Reals]:
        csi = DrawnChannels(whole, links[stage.ap]).training()
        known = [column[ue] for ue in stage.known_ues]
        return _moments(csi, known, stage, kind)

    ues = len(column)
    mean, variance = np.zeros((ues, ues), complex), np.zeros((ues, ues))
    norms = np.zeros((ues, len(network.serving)))
    with one_blas_thread(), ThreadPoolExecutor(usable_cores()) as pool:
        for stage, parts in zip(stages, pool.map(at_ap, stages), strict=True):
            served = [column[ue] for ue in stage.served_ues]
            for total, part in zip((mean, variance, norms[:, stage.ap]), parts, strict=True):
                total[..., served] += part
    signal = np.abs(mean.diagonal()) ** 2
    np.fill_diagonal(mean, 0)
    return DenseCoupling(signal, variance + np.abs(mean) ** 2, sparse.csc_array(norms))


def _moments(
    csi: LocalCsi, known: list[int], stage: ApStage, kind: StageKind
) -> tuple[Complexes, Reals, Reals]:
    """One AP's mean and variance of h_jᴴ v_k, both (K, served), and E‖v_k‖², (served,)."""
    ues = len(csi.scalar_cov)
    power_mw, c = np.zeros(ues), np.zeros((ues, len(stage.served_ues)), complex)
    power_mw[known], c[known] = stage.power_mw, stage.c
    # The policy's c has a row for each known UE, so use the basis with a column for each of them.
    local = LocalStage(
        stage.ap, LocalCsi(csi.dense_estimates(), EstimateModel(csi.known), csi.covariance)
    )
    amplitude = np.sqrt(power_mw[csi.known])
    report = local.moments(
        ApBeamformer(ap=stage.ap, psi=stage.psi, amplitude=amplitude, c=c[csi.known]), kind
    )
    mean, variance = np.zeros_like(c), variance_rows(local.profile, local.model, report).T
    mean[csi.known] = report.mean
    return mean, variance + csi.scalar_cov[:, None] * report.noise, report.noise
