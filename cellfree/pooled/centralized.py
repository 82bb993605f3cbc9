"""Centralized MMSE, the upper bound: each cluster combines on the pooled CSI of all its APs."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse import kernel
from cellfree.pooled.cluster import Cluster, Moments
from cellfree.pooled.receiver import Receiver
from cellfree.pooled.shared_channels import BYTES_PER_ENTRY, SharedChannels
from cellfree_base import limits
from cellfree_base.arrays import Complexes, hermitian
from cellfree_base.errors import InvalidInput
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point
from service.schema.run_settings import RunSettings


class _Pool(NamedTuple):
    cluster: Cluster
    receiver: Receiver
    packed: kernel.Packed


class Centralized:
    """v_k = (Ĥ P Ĥᴴ + Ψ)⁻¹ ĥ_k √p_k over the antennas of k's cluster.

    Ĥ is (N, K), where N counts all those antennas, and is divided by the noise amplitude. P is in
    mW. Ψ, (N, N), is block diagonal.
    """

    def __init__(self, channels: SharedChannels, settings: RunSettings) -> None:
        self._channels, training = channels, channels.training
        receivers = [_pooled(cluster, training) for cluster in channels.clusters]
        channels.require_room(sum(map(_bytes, receivers)))
        self._pools = channels.each(lambda cluster: _pool(cluster, training), channels.clusters)

    def __call__(self, point: Point) -> Design:
        channels = self._channels
        coupling = channels.coupling(channels.each(lambda pool: _moments(pool, point), self._pools))

        def fresh(samples: int) -> Coupling:
            csi = channels.fresh(samples)
            parts = channels.each(lambda own: _moments(_pool(own, csi), point), channels.clusters)
            return channels.coupling(parts)

        def combiners(csi: Sequence[LocalCsi]) -> list[Complexes]:
            return channels.by_ap(csi, lambda at: _combiners(channels.clusters[at], csi, point))

        sinr = coupling.sinr(point.power_mw, point.noise)
        effective = partial(channels.effective, combiners)
        return Design(point.power_mw, sinr, None, lambda: coupling, fresh, effective=effective)

    def senders(self) -> set[int]:
        return self._channels.cooperating()


def _pooled(cluster: Cluster, csi: Sequence[LocalCsi]) -> Receiver:
    return Receiver({ap: csi[ap] for ap in cluster.aps})


def _pool(cluster: Cluster, csi: Sequence[LocalCsi]) -> _Pool:
    receiver = _pooled(cluster, csi)
    return _Pool(cluster, receiver, kernel.pack(receiver.estimates()))


def _moments(pool: _Pool, point: Point) -> Moments:
    """The mean and variance of ĥ_jᴴ v_k, and E[v_k v_kᴴ], for the UEs k of one cluster."""
    cluster, receiver, packed = pool
    c: Complexes = (receiver.known[:, None] == cluster.ues).astype(np.complex128)
    mean, square, centre, _, outer, _ = kernel.beamformer_moments(
        packed.data,
        packed.samples,
        np.sqrt(point.power_mw[receiver.fading]),
        receiver.loaded_psi(point),
        c[: packed.columns],
        receiver.direct(point) @ c[packed.columns :],
        True,
        True,
        kernel.NO_SHIFTS,
    )
    mean = np.vstack([mean, hermitian(receiver.means) @ centre])
    variance = np.vstack([square, receiver.constant_power(outer)]) - np.abs(mean) ** 2
    return Moments(cluster.ues, receiver.known, mean, variance, [(receiver, outer)])


def _combiners(cluster: Cluster, csi: Sequence[LocalCsi], point: Point) -> list[Complexes]:
    """v_lk in each of the B samples of `csi`: (B, N_l, cluster's UEs) for each AP."""
    receiver = _pooled(cluster, csi)
    scaled = receiver.estimates() * np.sqrt(point.power_mw[receiver.fading])
    own = scaled @ (receiver.fading[:, None] == cluster.ues)
    own += receiver.direct(point) @ (receiver.constant[:, None] == cluster.ues)
    v = np.linalg.solve(scaled @ hermitian(scaled) + receiver.loaded_psi(point), own)
    return [v[:, rows] for rows in receiver.spans]


def _bytes(receiver: Receiver) -> int:
    """The memory that a cluster's samples take. Raises InvalidInput for too many antennas."""
    if receiver.antennas > limits.MAX_ANTENNAS:
        raise InvalidInput(
            f"centralized-mmse pools at most {limits.MAX_ANTENNAS} antennas, but a cluster has "
            f"{receiver.antennas}. Use smaller clusters"
        )
    columns = receiver.samples * len(receiver.fading) + len(receiver.constant)
    return BYTES_PER_ENTRY * receiver.antennas * (columns + receiver.antennas)
