"""Each cluster combines on the pooled CSI of all its APs: centralized MMSE, P-MMSE and P-RZF."""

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
from cellfree_base.arrays import Complexes, Flags, Reals, hermitian
from cellfree_base.errors import InvalidInput
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point
from service.schema.run_settings import RunSettings


class _Counted(NamedTuple):
    """What one cluster's combiner allows for: the `ues` in this mask, (K,), and their `errors`."""

    ues: Flags
    errors: bool

    def inside(self, receiver: Receiver, point: Point) -> tuple[Reals, Complexes, Complexes]:
        """P^½ of the fading UEs, the constant columns of Ĥ P^½, and Ψ with their part added."""
        point = point._replace(power_mw=point.power_mw * self.ues)
        direct = receiver.direct(point)
        psi = receiver.psi(point._replace(power_mw=point.power_mw * self.errors))
        return np.sqrt(point.power_mw[receiver.fading]), direct, psi + direct @ hermitian(direct)


class _Pool(NamedTuple):
    cluster: Cluster
    receiver: Receiver
    packed: kernel.Packed


class Centralized:
    """v_k = (Ĥ P Ĥᴴ + Ψ)⁻¹ ĥ_k √p_k over the antennas of k's cluster.

    Ĥ is (N, K), where N counts all those antennas, and is divided by the noise amplitude. P is in
    mW. Ψ, (N, N), is block diagonal. With the defaults this is the upper bound.

    neighbours_only: Ĥ and Ψ count only the UEs that share an AP with k. All others still interfere.
    errors: Ψ includes the error covariances.
    """

    def __init__(
        self,
        channels: SharedChannels,
        settings: RunSettings,
        neighbours_only: bool = False,
        errors: bool = True,
    ) -> None:
        self._channels, training = channels, channels.training
        self._neighbours_only, self._errors = neighbours_only, errors
        receivers = [_pooled(cluster, training) for cluster in channels.clusters]
        channels.require_room(sum(_bytes(own, settings.beamformer) for own in receivers))
        self._pools = channels.each(lambda cluster: _pool(cluster, training), channels.clusters)

    def __call__(self, point: Point) -> Design:
        channels = self._channels

        def moments(pool: _Pool) -> Moments:
            return _moments(pool, self._counted(pool.cluster), point)

        coupling = channels.coupling(channels.each(moments, self._pools))

        def fresh(samples: int) -> Coupling:
            csi = channels.fresh(samples)
            parts = channels.each(lambda own: moments(_pool(own, csi)), channels.clusters)
            return channels.coupling(parts)

        def combiners(csi: Sequence[LocalCsi]) -> list[Complexes]:
            def of_cluster(at: int) -> list[Complexes]:
                cluster = channels.clusters[at]
                return _combiners(cluster, self._counted(cluster), csi, point)

            return channels.by_ap(csi, of_cluster)

        sinr = coupling.sinr(point.power_mw, point.noise)
        effective = partial(channels.effective, combiners)
        return Design(point.power_mw, sinr, None, lambda: coupling, fresh, effective=effective)

    def senders(self) -> set[int]:
        return self._channels.cooperating()

    def _counted(self, cluster: Cluster) -> _Counted:
        ues = np.full(self._channels.ues, not self._neighbours_only)
        for ap in cluster.aps:
            ues[self._channels.served[ap]] = True
        return _Counted(ues, self._errors)


def _pooled(cluster: Cluster, csi: Sequence[LocalCsi]) -> Receiver:
    return Receiver({ap: csi[ap] for ap in cluster.aps})


def _pool(cluster: Cluster, csi: Sequence[LocalCsi]) -> _Pool:
    receiver = _pooled(cluster, csi)
    return _Pool(cluster, receiver, kernel.pack(receiver.estimates()))


def _moments(pool: _Pool, counted: _Counted, point: Point) -> Moments:
    """The mean and variance of ĥ_jᴴ v_k, and E[v_k v_kᴴ], for the UEs k of one cluster."""
    cluster, receiver, packed = pool
    amplitude, direct, psi = counted.inside(receiver, point)
    c: Complexes = (receiver.known[:, None] == cluster.ues).astype(np.complex128)
    mean, square, centre, _, outer, _ = kernel.beamformer_moments(
        packed.data,
        packed.samples,
        amplitude,
        psi,
        c[: packed.columns],
        direct @ c[packed.columns :],
        True,
        True,
        kernel.NO_SHIFTS,
    )
    mean = np.vstack([mean, hermitian(receiver.means) @ centre])
    variance = np.vstack([square, receiver.constant_power(outer)]) - np.abs(mean) ** 2
    return Moments(cluster.ues, receiver.known, mean, variance, [(receiver, outer)])


def _combiners(
    cluster: Cluster, counted: _Counted, csi: Sequence[LocalCsi], point: Point
) -> list[Complexes]:
    """v_lk in each of the B samples of `csi`: (B, N_l, cluster's UEs) for each AP."""
    receiver = _pooled(cluster, csi)
    amplitude, direct, psi = counted.inside(receiver, point)
    scaled = receiver.estimates() * amplitude
    own = scaled @ (receiver.fading[:, None] == cluster.ues)
    own += direct @ (receiver.constant[:, None] == cluster.ues)
    v = np.linalg.solve(scaled @ hermitian(scaled) + psi, own)
    return [v[:, rows] for rows in receiver.spans]


def _bytes(receiver: Receiver, name: str) -> int:
    """The memory that a cluster's samples take. Raises InvalidInput for too many antennas."""
    if receiver.antennas > limits.MAX_ANTENNAS:
        raise InvalidInput(
            f"{name} pools at most {limits.MAX_ANTENNAS} antennas, but a cluster has "
            f"{receiver.antennas}. Use smaller clusters"
        )
    columns = receiver.samples * len(receiver.fading) + len(receiver.constant)
    return BYTES_PER_ENTRY * receiver.antennas * (columns + receiver.antennas)
