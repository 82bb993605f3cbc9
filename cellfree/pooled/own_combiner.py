"""A user's local combiner at every AP, with one weight per link as for `lsfd`."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from cellfree.pooled.shared_channels import BYTES_PER_ENTRY, SharedChannels
from cellfree_base import covariances
from cellfree_base.arrays import Complexes
from cellfree_base.errors import InvalidInput
from fronthaul.messages import ApMoments, ApProfile
from service.beamforming.beamformers import beamformer_of
from service.beamforming.coupling import Coupling, MomentCoupling
from service.beamforming.design import Design, Point
from service.beamforming.link_index import LinkIndex
from service.beamforming.scalar_stage import scalar_weights
from service.schema.run_settings import RunSettings

# The products ĥ_jᴴ v_k are formed this many at a time.
_CHUNK = 2**20


class OwnCombiner:
    """The function is called for one AP after another, so it need not be thread-safe."""

    def __init__(self, channels: SharedChannels, settings: RunSettings) -> None:
        if channels.function is None:
            raise InvalidInput(f"beamformer {settings.beamformer!r} was given no function")
        self._channels, self._function = channels, channels.function
        self._equal = beamformer_of(settings).fusion == "equal"
        # One AP's dense arguments, the answer, and a copy of each.
        rows = max((len(csi.columns) + csi.antennas) * csi.antennas for csi in channels.training)
        channels.require_room(4 * BYTES_PER_ENTRY * rows * channels.ues)
        profiles = list(map(_profile, channels.ap_indices, channels.training))
        self._index = LinkIndex(profiles, channels.served)

    def __call__(self, point: Point) -> Design:
        channels, index = self._channels, self._index
        reports = self._reports(channels.training, point)
        weights, sinr = scalar_weights(index, reports, point, self._equal)
        if (unheard := (point.power_mw > 0) & (sinr == 0)).any():
            what = f"gave the UE in column {unheard.argmax()} no signal"
            raise self._function.blamed(what, f"at any AP that serves it in {channels.drop}")

        def fresh(samples: int) -> Coupling:
            return MomentCoupling(index, self._reports(channels.fresh(samples), point), weights)

        def combiners(csi: Sequence[LocalCsi]) -> list[Complexes]:
            by_ap = zip(csi, np.split(weights, index.links.starts[1:-1]), strict=True)
            return [self._local(ap, own, point) * a for ap, (own, a) in enumerate(by_ap)]

        coupling = cache(lambda: MomentCoupling(index, reports, weights))
        effective = partial(channels.effective, combiners)
        return Design(point.power_mw, sinr, None, coupling, fresh, effective=effective)

    def senders(self) -> set[int]:
        return set()

    def _reports(self, csi: Sequence[LocalCsi], point: Point) -> list[ApMoments]:
        return [
            _moments(self._index.profiles[ap], own, self._local(ap, own, point))
            for ap, own in enumerate(csi)
        ]

    def _local(self, ap: int, csi: LocalCsi, point: Point) -> Complexes:
        """v_lk, (S, N, served). In a virtual uplink, the powers are divided by the AP's noise."""
        channels, served = self._channels, np.zeros(self._channels.ues, bool)
        served[channels.served[ap]] = True
        if not served.any():
            return np.empty((len(csi.columns), csi.antennas, 0), np.complex128)
        estimates = np.zeros((len(csi.columns), csi.antennas, channels.ues), np.complex128)
        estimates[:, :, csi.known] = csi.dense_estimates()
        power_mw = point.power_mw / (1.0 if point.noise is None else point.noise[ap])
        where = f"at AP {channels.ap_indices[ap]} of {channels.drop}"
        return self._function(estimates, csi.dense_error_cov().copy(), power_mw, served, where)


def _profile(ap: int, csi: LocalCsi) -> ApProfile:
    """Every known UE has a column of its own, since the combiner may use each in any way."""
    return ApProfile(
        ap=ap,
        antennas=csi.antennas,
        samples=len(csi.columns),
        fading=csi.known,
        covariance=csi.covariance,
    )


def _moments(profile: ApProfile, csi: LocalCsi, v: Complexes) -> ApMoments:
    """What an agent would report of the combiners v, (S, N, served)."""
    rows, (samples, antennas, _) = csi.dense_estimates().conj().swapaxes(1, 2), v.shape
    mean = np.tensordot(rows, v, axes=([0, 2], [0, 1])) / samples
    variance, step = np.zeros(mean.shape), max(_CHUNK // max(mean.size, 1), 1)
    for first in range(0, samples, step):
        offset = rows[first : first + step] @ v[first : first + step] - mean
        variance += (offset.real**2 + offset.imag**2).sum(axis=0) / samples
    by_ue = v.transpose(2, 1, 0)
    second = by_ue @ by_ue.conj().swapaxes(1, 2) / samples
    outer = None
    if length := profile.outer_length:
        outer = covariances.trace_weights(covariances.as_rows(second), antennas, length)
    noise = second.diagonal(axis1=1, axis2=2).real.sum(axis=1)
    return ApMoments(ap=profile.ap, mean=mean, variance=variance, noise=noise, outer=outer)
