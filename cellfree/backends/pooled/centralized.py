"""Centralized MMSE, the upper bound. It pools channel realizations, so it runs in one process.

Each distinct cluster becomes one AP that has all of its members' antennas and knowledge. Team MMSE
on one AP is plain MMSE, so the usual solver does the rest.
"""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from ap_agent.channels.local_csi import ChannelSource, LocalCsi
from ap_agent.hosting.agent import Agent
from cellfree.backends.inline import InlineService, one_blas_thread
from cellfree.backends.protocol import Backend, OnIteration
from fronthaul import limits
from fronthaul.arrays import Complexes, Indices
from fronthaul.errors import InvalidInput
from fronthaul.messages import ApAssignment, Assignment
from fronthaul.validation import validated
from service.network import clustering, memory
from service.network.assignment import Layout
from service.network.model import NetworkModel
from service.schema.requests import RunSettings
from service.schema.responses import Run, Traffic

_BYTES_PER_ENTRY = 16
_KEPT_SETTINGS = {"samples", "seed", "bandwidth_mhz", "pilots", "coherence_symbols"}


def solve_centralized(
    backend: Backend, network_id: str, on_iteration: OnIteration | None, fields: dict[str, Any]
) -> Run:
    """No policy is put in force. A service behind HTTP is asked, and refuses with its reason."""
    if not isinstance(backend, InlineService):
        return backend.solve(network_id, on_iteration=on_iteration, **fields)
    settings, network = validated(RunSettings, fields), backend.controller.site(network_id).network
    clusters = clustering.as_lists(network.serving)
    pools = list(dict.fromkeys(map(tuple, clusters)))
    assignment = Layout(network).assignment(range(len(network.ap_names)))
    with one_blas_thread():
        sources = [backend.agent.source(assignment, ap) for ap in assignment.aps]
        training = [source.training() for source in sources]
    size = sum(_bytes([training[ap] for ap in pool]) for pool in pools)
    memory.require_room(size, backend.config.max_memory_gb)
    fields = fields | {"beamformer": "team-mmse"}
    if not network.simulated:
        fields["validation_samples"] = 0
    with closing(InlineService(agent=_PoolingAgent(pools, sources, training))) as pooled:
        merged = pooled.create_network(**_merged(network, pools, clusters))
        run = pooled.solve(merged.id, on_iteration=on_iteration, **fields)
    shipped = sum(csi.estimates.size for csi in training) * _BYTES_PER_ENTRY
    return run.model_copy(
        update={
            "network_id": network.id,
            "network_revision": network.revision,
            "beamformer": settings.beamformer,
            "settings": settings,
            "csi_model": network.csi_model,
            "clusters": clusters,
            "generation": None,
            "fronthaul": Traffic(rounds=1, bytes_up=shipped, csi_bytes=shipped),
        }
    )


def pool(members: Sequence[LocalCsi]) -> LocalCsi:
    """The members' antennas stacked. Their errors are independent, so C is block diagonal.

    Sample s of every member is one joint realization. A member with fewer samples repeats them.
    """
    fading, samples = _fading(members), np.arange(_samples(members))
    ues, antennas = len(members[0].scalar_cov), sum(len(csi.means) for csi in members)
    means = np.zeros((antennas, ues), np.complex128)
    estimates = np.empty((len(samples), antennas, len(fading)), np.complex128)
    error_cov = np.zeros((ues, antennas, antennas), np.complex128)
    first = 0
    for csi in members:
        rows = slice(first, first := first + len(csi.means))
        means[rows, csi.constant] = csi.means
        estimates[:, rows] = means[rows, fading]
        own = csi.estimates.take(samples, axis=0, mode="wrap")
        estimates[:, rows, np.searchsorted(fading, csi.fading)] = own
        error_cov[:, rows, rows] = csi.dense_error_cov()
    return LocalCsi.of(fading, estimates, means, error_cov)


def _fading(members: Sequence[LocalCsi]) -> Indices:
    return np.unique(np.concatenate([csi.fading for csi in members]))


def _samples(members: Sequence[LocalCsi]) -> int:
    return max(len(csi.estimates) for csi in members)


def _bytes(members: Sequence[LocalCsi]) -> int:
    antennas = sum(len(csi.means) for csi in members)
    if antennas > limits.MAX_ANTENNAS:
        raise InvalidInput(
            f"centralized-mmse pools at most {limits.MAX_ANTENNAS} antennas, but a cluster has "
            f"{antennas}. Use smaller clusters"
        )
    columns = _samples(members) * len(_fading(members))
    return _BYTES_PER_ENTRY * antennas * (columns + antennas * len(members[0].scalar_cov))


def _merged(
    network: NetworkModel, pools: Sequence[tuple[int, ...]], clusters: Sequence[Sequence[int]]
) -> dict[str, Any]:
    """The settings of the network that has one AP per pool."""
    place = {members: index for index, members in enumerate(pools)}
    gain = np.array([network.gain[list(members)].max(axis=0) for members in pools])
    return network.settings.model_dump(include=_KEPT_SETTINGS) | {
        "gain_db": 10 * np.log10(gain.clip(1e-100)),
        "antennas": [int(network.antennas[list(members)].sum()) for members in pools],
        "clusters": [[place[tuple(cluster)]] for cluster in clusters],
        "ue_ids": network.ue_ids,
        "weights": network.weights,
        "max_power_dbm": network.max_power_dbm,
        "sum_power_dbm": network.sum_power_dbm,
    }


class _PooledChannels:
    def __init__(self, sources: Sequence[ChannelSource], training: Sequence[LocalCsi]) -> None:
        self._sources, self._training = sources, training

    def training(self) -> LocalCsi:
        return pool(self._training)

    def fresh(self, samples: int) -> LocalCsi:
        return pool([source.fresh(samples) for source in self._sources])

    def blocks(self, count: int, rng: np.random.Generator) -> tuple[Complexes, LocalCsi]:
        raise InvalidInput("centralized-mmse puts no policy in force, so it has no uplink test")


class _PoolingAgent(Agent):
    def __init__(
        self,
        pools: Sequence[tuple[int, ...]],
        sources: Sequence[ChannelSource],
        training: Sequence[LocalCsi],
    ) -> None:
        super().__init__(len(pools))
        self._channels = [
            _PooledChannels([sources[ap] for ap in members], [training[ap] for ap in members])
            for members in pools
        ]

    def source(self, network: Assignment, ap: ApAssignment) -> ChannelSource:
        return self._channels[ap.ap]
