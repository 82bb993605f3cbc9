"""Delayed or quantized sharing: every AP knows an old or coarse copy z of all estimates.

With ĥ − μ = r·z + √(1 − r²)·w, the APs are independent given z. So team MMSE holds for each z,
with Π_l(z) averaged over w, and SINR_k = 1 / E_z[MSE_k(z)] − 1.

z and w are both distributed as ĥ − μ, so an AP's training samples serve as both: a copy is one
sample, and its w are the samples after it. r = 0 is then team MMSE on the very same samples, and
r = 1 centralized MMSE.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse import kernel
from ap_agent.mmse.lanes import LANES
from cellfree.pooled.cluster import Cluster, Moments, along, compact, sinr_from
from cellfree.pooled.receiver import ApReceiver
from cellfree.pooled.shared_channels import BYTES_PER_ENTRY, SharedChannels
from cellfree.pooled.sharing_kernel import Given, conditional_grams, conditional_moments
from cellfree.pooled.stage_kernel import solve_copies
from cellfree_base.arrays import Complexes, Indices, Reals, hermitian
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point
from service.schema.run_settings import RunSettings
from service.schema.sharing import correlation_of

# The fewest w per copy. On the paper's network, so many promise 0.3% more than they deliver.
_LEAST_INNER = 64
# Newton's step needs only a rough coupling, which this many copies give.
_ESTIMATE_COPIES = 32
# Solving only this many copies per call keeps their systems in the cache, and bounds the memory.
_COPIES_AT_ONCE = 64


class Counts(NamedTuple):
    """copies: how many z are drawn. inner: how many w are drawn for each z."""

    copies: int
    inner: int

    @classmethod
    def of(cls, samples: int, correlation: float) -> "Counts":
        """Use the fraction r² of the samples as z, and enough w for each to avoid overfitting."""
        if correlation == 0:
            return cls(1, samples)
        if correlation == 1:
            return cls(samples, 1)
        copies = max(math.ceil(samples * correlation**2), 1)
        inner = max(_LEAST_INNER, 2 * math.sqrt(samples)) * samples / copies
        return cls(copies, max(min(math.ceil(inner), samples - 1), 1))


Givens = Sequence[Given]
Weights = list[Complexes]
"""a = B c for each AP, (copies, d, served), so that v = (Y Yᴴ + Ψ)⁻¹ Y a."""


class SharedCsi:
    """The policy is a procedure and not a table of c.

    For each new z, the APs average over their training w and solve the statistical stage.
    """

    def __init__(self, channels: SharedChannels, settings: RunSettings) -> None:
        self._channels, self._correlation = channels, correlation_of(settings)
        self._receivers = [ApReceiver(ap, csi) for ap, csi in enumerate(channels.training)]
        samples = min(receiver.samples for receiver in self._receivers)
        self._counts = Counts.of(samples, self._correlation)
        self._require_room(self._counts.copies)
        self._training = self._givens(channels.training, self._counts)

    def __call__(self, point: Point) -> Design:
        power_mw = point.power_mw
        weights, sinr = self._stages(point, self._training)

        def estimate() -> Coupling:
            few = slice(None, None, math.ceil(self._counts.copies / _ESTIMATE_COPIES))
            givens = [
                own._replace(centres=own.centres[few].copy(), starts=own.starts[few].copy())
                for own in self._training
            ]
            rough = self._coupling(point, givens, [own[few] for own in weights])
            rough.calibrate(power_mw, sinr)
            return rough

        def fresh(samples: int) -> Coupling:
            counts = Counts.of(samples, self._correlation)
            self._require_room(counts.copies)
            givens = self._givens(self._channels.fresh(samples), counts)
            return self._coupling(point, givens, self._applied(point, [g.centres for g in givens]))

        coupling = cache(lambda: self._coupling(point, self._training, weights))
        effective = partial(self._channels.effective, partial(self._combiners, point))
        return Design(power_mw, sinr, None, coupling, fresh, estimate, effective)

    def senders(self) -> set[int]:
        return self._channels.cooperating() if self._correlation else set()

    def _givens(self, csi: Sequence[LocalCsi], counts: Counts) -> Givens:
        """Each AP's samples, split into centres μ + r·z and a pool of w."""

        def given(ap: int) -> Given:
            varying, mean = ApReceiver(ap, csi[ap]).varying, self._mean(ap)
            samples, w = len(varying), _doubles(varying) - mean
            copies = np.arange(counts.copies) * samples // counts.copies
            centres = np.ascontiguousarray((mean + self._correlation * w[:, copies]).T)
            pool = w.take(np.arange(samples + counts.inner + LANES), axis=1, mode="wrap")
            return Given(centres, self._innovation, pool, copies + 1, counts.inner)

        return self._channels.each(given, self._channels.aps)

    @property
    def _innovation(self) -> float:
        return math.sqrt(1 - self._correlation**2)

    def _mean(self, ap: int) -> Reals:
        """The mean of the AP's varying columns, (doubles, 1), in the layout of `_doubles`."""
        source = self._channels.sources[ap]
        assert isinstance(source, DrawnChannels), "admission refuses recordings"
        own = self._receivers[ap]
        if own.model.column is not None:
            # A column that UEs share is a pilot's signal, which has no mean.
            return _doubles(np.zeros((1, own.antennas, own.model.columns), np.complex128))
        return _doubles(source.means[None, :, own.model.fading])

    def _applied(self, point: Point, centres: Sequence[Reals]) -> Weights:
        """The weights for new copies. centres: each AP's μ + r·z, (copies, doubles)."""
        givens = [
            own._replace(centres=new, starts=np.resize(own.starts, len(new)))
            for own, new in zip(self._training, centres, strict=True)
        ]
        return self._stages(point, givens)[0]

    def _combiners(self, point: Point, csi: Sequence[LocalCsi]) -> list[Complexes]:
        """v = (Y Yᴴ + Ψ)⁻¹ Y a(z) for each AP, (B, N, served), in the B samples of `csi`.

        Given the estimates, z = r (ĥ − μ) + √(1 − r²) u. Training samples serve as the noise u.
        """
        r, centres = self._correlation, []
        receivers = [ApReceiver(ap, own) for ap, own in enumerate(csi)]
        for ap, (own, given) in enumerate(zip(receivers, self._training, strict=True)):
            mean, u = self._mean(ap), given.pool[:, np.resize(given.starts, own.samples) - 1]
            z = r * (_doubles(own.varying) - mean) + self._innovation * u
            centres.append(np.ascontiguousarray((mean + r * z).T[: None if r else 1]))
        v = []
        for own, weights in zip(receivers, self._applied(point, centres), strict=True):
            y = own.columns(own.model.basis(point.power_mw))
            v.append(np.linalg.solve(y @ hermitian(y) + own.psi(point), y @ weights))
        return v

    def _stages(self, point: Point, givens: Givens) -> tuple[Weights, Reals]:
        """The weights B_l c_lk for each copy, and the linear SINRs, (K,), over all copies.

        With R_l = (I − Π_l)⁻¹, each copy has (I + Σ_l (R_l − I)) z_k = e_k and c_lk = R_l z_k.
        Here z_k is that system's solution and not a copy. Its entry k is MSE_k.
        """
        channels = self._channels
        bases = [own.model.basis(point.power_mw) for own in self._receivers]

        def excess_of(ap: int) -> Complexes:
            """(I − Π̃)⁻¹ Π̃ for each copy, (copies, d, d). R_l − I is Bᴴ times this times B."""
            own, basis = self._receivers[ap], bases[ap]
            psi = own.loaded_psi(point)
            pi = conditional_grams(givens[ap], basis.amplitude, psi, own.steady(basis))
            return np.linalg.solve(np.eye(own.model.size) - pi, pi)

        excess = channels.each(excess_of, channels.aps)
        weights: Weights = [
            np.empty((*own.shape[:2], len(served)), np.complex128)
            for own, served in zip(excess, channels.served, strict=True)
        ]
        sinr = np.empty(channels.ues)

        def solve(cluster: Cluster) -> None:
            own = [
                self._receivers[ap].model.coordinates(bases[ap], cluster.known)
                for ap in cluster.aps
            ]
            rows, units = compact(own, cluster.units)
            z = _solved([excess[ap] for ap in cluster.aps], rows, units)
            # Rounding in a basis must not give a combiner or a rate to a UE that does not send.
            captured, sends = np.zeros(len(cluster.ues)), point.power_mw[cluster.ues] > 0
            for ap, part in zip(cluster.aps, rows, strict=True):
                seen = _each_times(part, z)
                taken = excess[ap] @ seen
                captured += along(part @ units, taken.mean(axis=0))
                weights[ap][:, :, channels.places(ap, cluster)] = (seen + taken) * sends
            sinr[cluster.ues] = sinr_from(along(units, z.mean(axis=0)), captured * sends)

        channels.each(solve, channels.clusters)
        return weights, sinr

    def _coupling(self, point: Point, givens: Givens, weights: Weights) -> Coupling:
        channels = self._channels

        def report(ap: int) -> _Report:
            return _Report.of(self._receivers[ap], point, givens[ap], weights[ap])

        reports = channels.each(report, channels.aps)

        def moments(cluster: Cluster) -> Moments:
            """Var[ĥ_jᴴ v_k] = E_z[Σ_l Var(ĥ_ljᴴ v_lk | z)] + Var_z[Σ_l E(ĥ_ljᴴ v_lk | z)]."""
            variance = np.zeros((len(cluster.known), len(cluster.ues)))
            means, outers = variance[None] + 0j, []
            for ap in cluster.aps:
                receiver, own, at = self._receivers[ap], reports[ap], channels.places(ap, cluster)
                means = means + hermitian(receiver.unit_rows(cluster.known)) @ own.means[:, :, at]
                rows = np.searchsorted(cluster.known, receiver.model.known)
                variance[rows] += own.variance[:, at]
                outers.append((receiver, own.outer[at]))
            variance += means.var(axis=0)
            return Moments(cluster.ues, cluster.known, means.mean(axis=0), variance, outers)

        return channels.coupling(channels.each(moments, channels.clusters))

    def _require_room(self, copies: int) -> None:
        """Check the memory for the pool of w and for what each copy needs.

        That is its centre, Π̃ and (I − Π̃)⁻¹ Π̃, and the weights and means of two designs.
        """
        entries = copies * sum(
            own.model.size * (own.antennas + 2 * own.model.size + 3 * len(served))
            for own, served in zip(self._receivers, self._channels.served, strict=True)
        )
        self._channels.require_room(BYTES_PER_ENTRY * entries + 2 * self._channels.training_bytes)


class _Report(NamedTuple):
    """One AP's moments, for the M UEs that it serves.

    means: (copies, d, M), E[Yᴴ v | z] with the Y of the unit basis.
    variance: (known, M), Var[ĥ_jᴴ v | z], averaged over z.
    outer: (M, N, N), E[v vᴴ].
    """

    means: Complexes
    variance: Reals
    outer: Complexes

    @classmethod
    def of(cls, own: ApReceiver, point: Point, given: Given, weights: Complexes) -> "_Report":
        varying, basis, unit = own.model.columns, own.model.basis(point.power_mw), own.unit_basis
        means, square, centres, outer = conditional_moments(
            given,
            basis.amplitude,
            own.loaded_psi(point),
            weights[:, :varying].copy(),
            own.steady(basis) @ weights[:, varying:],
        )
        by_ue = centres.transpose(2, 1, 0)
        unsteady = outer - by_ue @ hermitian(by_ue) / len(centres)
        variance = square - (np.abs(means) ** 2).mean(axis=0)
        # The kernel's moments are those of Uᴴ v, without the amplitudes.
        scale = unit.amplitude[:, None]
        shares = scale * own.unit_rows(own.model.fading)[:varying].real
        return cls(
            np.concatenate([scale * means, hermitian(own.steady(unit)) @ centres], axis=1),
            np.vstack([shares.T**2 @ variance, own.constant_power(unsteady)]),
            outer,
        )


def _each_times(matrix: Complexes, stack: Complexes) -> Complexes:
    """`matrix @ stack` as one large product, which is far faster than many small ones."""
    return np.tensordot(matrix, stack, axes=(1, 1)).swapaxes(0, 1)


def _solved(excess: list[Complexes], rows: list[Complexes], units: Complexes) -> Complexes:
    """z_k for each copy, (copies, n, M), from (I + Σ_l B_lᴴ excess_l B_l) z_k = e_k.

    excess: for each AP, (copies, d, d). rows: each B_l, (d, n). units: the e_k, (n, M).
    """
    picks, parts = [_picked(part) for part in rows], []
    spans = [at for at in picks if at is not None]
    if not (picking := len(spans) == len(rows)):
        spans = [np.arange(len(units))]
    places = np.vstack(
        [np.stack(np.meshgrid(at, at, indexing="ij"), -1).reshape(-1, 2) for at in spans]
    )
    stacked = hermitian(np.vstack(rows))
    for first in range(0, len(excess[0]), _COPIES_AT_ONCE):
        terms = [own[first : first + _COPIES_AT_ONCE] for own in excess]
        if not picking:
            halves = [own @ part for own, part in zip(terms, rows, strict=True)]
            terms = [_each_times(stacked, np.concatenate(halves, axis=1))]
        flat = np.hstack([own.reshape(len(own), own.shape[1] ** 2) for own in terms])
        parts.append(solve_copies(flat, places, np.ascontiguousarray(units)))
    return np.concatenate(parts)


def _picked(rows: Complexes) -> Indices | None:
    """The UE that each row of B selects, or None if some row mixes UEs."""
    at = np.abs(rows).argmax(axis=1)
    return at if np.array_equal(rows, np.eye(rows.shape[1])[at]) else None


def _doubles(samples: Complexes) -> Reals:
    """From (S, N, columns) to (doubles, S): each sample's reals in the kernel's order."""
    data, (count, antennas, columns) = kernel.pack(samples).data, samples.shape
    blocks, doubles = (
        math.ceil(count / LANES),
        2 * (antennas + antennas % 2) * (columns + columns % 2),
    )
    rows = data[: blocks * doubles * LANES].reshape(blocks, doubles, LANES).swapaxes(0, 1)
    return rows.reshape(doubles, blocks * LANES)[:, :count]
