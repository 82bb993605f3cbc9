"""Radio stripes: APs along a cable, each knowing the CSI of those before it.

With X = Ĥ_l P^½, go backwards over a UE's serving APs on one stripe, from M = I after the last:

    M_before = M − M · E[Xᴴ (X M Xᴴ + Ψ_l)⁻¹ X] · M

The stripe then is one AP with Π = I − M_first in the statistical stage, which gives its c. Going
forwards from r = c, AP l uses v = (X M Xᴴ + Ψ_l)⁻¹ X M r, and passes on r − Xᴴ v.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import groupby, pairwise

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse import kernel
from cellfree.pooled.cluster import Cluster, Moments, along, compact, sinr_from
from cellfree.pooled.receiver import ApReceiver, Receiver
from cellfree.pooled.shared_channels import BYTES_PER_ENTRY, SharedChannels
from cellfree.pooled.stripe_kernel import stripe_moments
from cellfree_base.arrays import Complexes, Reals, hermitian
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point
from service.schema.run_settings import RunSettings

# Newton's step needs only a rough coupling, which this many samples give.
_ESTIMATE_SAMPLES = 128


@dataclass
class _Hop:
    """One AP on a stripe, in the n coordinates of its cluster.

    rows: (d, n), with X = Y·rows. ahead: (d, n), rows·M, with the M that follows this AP.
    """

    ap: int
    rows: Complexes
    ahead: Complexes = field(init=False)

    @cached_property
    def root(self) -> Complexes:
        """F, (d, d), with X M Xᴴ = Y F Fᴴ Yᴴ."""
        return _factor(self.ahead @ hermitian(self.rows))


class _Stripe:
    """A cluster's APs on one stripe.

    pi: (n, n), I − M, as far as the backward pass has come. c: (n, UEs), which `_join` sets.
    """

    c: Complexes

    def __init__(self, hops: list[_Hop]) -> None:
        size = hops[0].rows.shape[1]
        self.hops, self.pi = hops, np.zeros((size, size), np.complex128)

    def tail(self, length: int) -> tuple[int, ...]:
        return tuple(hop.ap for hop in self.hops[-length:])


class Stripes:
    """Every `stripe_length` consecutive APs, by index, form a stripe."""

    def __init__(self, channels: SharedChannels, settings: RunSettings) -> None:
        self._channels = channels
        length = settings.stripe_length
        self._stripe_of = [index // length if length else 0 for index in channels.ap_indices]
        self._receivers = [ApReceiver(ap, csi) for ap, csi in enumerate(channels.training)]
        channels.require_room(self._bytes())
        self._packed = self._pack(channels.training)
        self._few = self._pack(channels.training, _ESTIMATE_SAMPLES)

    def __call__(self, point: Point) -> Design:
        channels, power_mw = self._channels, point.power_mw
        psi = [receiver.psi(point) for receiver in self._receivers]
        laid = [self._lay_out(cluster, np.sqrt(power_mw)) for cluster in channels.clusters]
        layout = [stripes for stripes, _ in laid]
        self._go_backwards([stripe for stripes in layout for stripe in stripes], psi)
        sinr = np.empty(channels.ues)
        for cluster, (stripes, units) in zip(channels.clusters, laid, strict=True):
            sinr[cluster.ues] = _join(stripes, units)

        def measure(packed: Sequence[kernel.Packed]) -> Coupling:
            def moments(at: int) -> Moments:
                return self._moments(channels.clusters[at], layout[at], packed, psi)

            return channels.coupling(channels.each(moments, range(len(layout))))

        def estimate() -> Coupling:
            rough = measure(self._few)
            rough.calibrate(power_mw, sinr)
            return rough

        def combiners(csi: Sequence[LocalCsi]) -> list[Complexes]:
            y = [self._columns(ap, own) for ap, own in enumerate(csi)]
            return channels.by_ap(
                csi, lambda at: [v for stripe in layout[at] for v in _combiners(stripe, y, psi)]
            )

        return Design(
            power_mw,
            sinr,
            None,
            cache(lambda: measure(self._packed)),
            lambda samples: measure(self._pack(channels.fresh(samples))),
            estimate,
            partial(channels.effective, combiners),
        )

    def senders(self) -> set[int]:
        pairs = (pair for cluster in self._channels.clusters for pair in pairwise(cluster.aps))
        return {ap for ap, after in pairs if self._stripe_of[ap] == self._stripe_of[after]}

    def _lay_out(self, cluster: Cluster, amplitude: Reals) -> tuple[list[_Stripe], Complexes]:
        """The cluster's stripes, and its UEs' e_k in the same coordinates. amplitude: √p, (K,)."""
        bases = (self._receivers[ap].unit_rows(cluster.known) for ap in cluster.aps)
        rows, units = compact([basis * amplitude[cluster.known] for basis in bases], cluster.units)
        hops = groupby(map(_Hop, cluster.aps, rows), lambda hop: self._stripe_of[hop.ap])
        return [_Stripe(list(own)) for _, own in hops], units

    def _go_backwards(self, stripes: list[_Stripe], psi: Sequence[Complexes]) -> None:
        """Set each stripe's Π by M_before = M − M · E[Xᴴ (X M Xᴴ + Ψ_l)⁻¹ X] · M.

        The expectation is computed once for all stripes that end in the same APs.
        """

        def expectation(hop: _Hop) -> Complexes:
            packed = self._packed[hop.ap]
            nothing = np.zeros((0, packed.columns, 0), np.complex128)
            return stripe_moments(packed.data, packed.samples, hop.root, psi[hop.ap], nothing)[0]

        for depth in range(1, max(len(stripe.hops) for stripe in stripes) + 1):
            at = [(stripe, stripe.hops[-depth]) for stripe in stripes if len(stripe.hops) >= depth]
            for stripe, hop in at:
                hop.ahead = hop.rows - hop.rows @ stripe.pi
            distinct = {stripe.tail(depth): hop for stripe, hop in at}
            found = self._channels.each(expectation, list(distinct.values()))
            grams = dict(zip(distinct, found, strict=True))
            for stripe, hop in at:
                stripe.pi += hermitian(hop.ahead) @ grams[stripe.tail(depth)] @ hop.ahead

    def _moments(
        self,
        cluster: Cluster,
        stripes: list[_Stripe],
        packed: Sequence[kernel.Packed],
        psi: Sequence[Complexes],
    ) -> Moments:
        """The mean and variance of ĥ_jᴴ v_k, summed over the cluster's stripes.

        They follow from the moments of Yᴴ v in `_go_forwards`, and are exact for independent APs.
        """
        shape = len(cluster.known), len(cluster.ues)
        mean, variance = np.zeros(shape, np.complex128), np.zeros(shape)
        outers: list[tuple[Receiver, Complexes]] = []
        for stripe in stripes:
            receivers = [self._receivers[hop.ap] for hop in stripe.hops]
            centre, spread, own = _go_forwards(stripe, packed, psi)
            basis = np.vstack([receiver.unit_rows(cluster.known) for receiver in receivers])
            mean += hermitian(basis) @ centre[:, :, 0].T
            variance += ((spread @ basis) * basis.conj()).sum(axis=1).real.T
            outers += zip(receivers, own, strict=True)
        return Moments(cluster.ues, cluster.known, mean, variance, outers)

    def _columns(self, ap: int, csi: LocalCsi, step: int = 1) -> Complexes:
        """Y of the AP's unit basis for every `step`-th sample of `csi`, (samples, N, d)."""
        return ApReceiver(ap, csi).columns(self._receivers[ap].unit_basis, step)

    def _pack(self, csi: Sequence[LocalCsi], most: int | None = None) -> list[kernel.Packed]:
        def packed(ap: int) -> kernel.Packed:
            step = -(-len(csi[ap].columns) // most) if most else 1
            return kernel.pack(self._columns(ap, csi[ap], step))

        return self._channels.each(packed, self._channels.aps)

    def _bytes(self) -> float:
        """The memory for the packed samples, and for the clusters' matrices in two designs."""
        entries = sum(own.samples * own.antennas * own.model.size for own in self._receivers)
        for cluster in self._channels.clusters:
            width = sum(self._receivers[ap].model.size for ap in cluster.aps) + len(cluster.ues)
            side = min(width, len(cluster.known))
            stripes = len({self._stripe_of[ap] for ap in cluster.aps})
            entries += 2 * side * (stripes * side + 2 * width)
        return BYTES_PER_ENTRY * entries


def _join(stripes: list[_Stripe], units: Complexes) -> Reals:
    """Solve (I + Σ_s (R_s − I)) z_k = e_k over a cluster's stripes, with R_s = (I − Π_s)⁻¹.

    Sets each stripe's c = R_s z, and returns SINR_k = 1 / z_k[k] − 1. units: the e_k, (n, UEs).
    """
    excess = [np.linalg.solve(np.eye(len(units)) - stripe.pi, stripe.pi) for stripe in stripes]
    total = np.sum(excess, axis=0)
    z = np.linalg.solve(np.eye(len(units)) + total, units)
    for stripe, own in zip(stripes, excess, strict=True):
        stripe.c = z + own @ z
    return sinr_from(along(units, z), along(units, total @ z))


def _go_forwards(
    stripe: _Stripe, packed: Sequence[kernel.Packed], psi: Sequence[Complexes]
) -> tuple[Complexes, Complexes, list[Complexes]]:
    """The moments of the forward pass, in which a hop uses v = (X M Xᴴ + Ψ)⁻¹ Y t.

    Its t = rows·M·r depends only on the earlier hops, so it is independent of Y.
    Returns the mean, (UEs, D, 1), and covariance, (UEs, D, D), of all hops' Yᴴ v, where D is the
    sum of their d. Also returns each hop's E[v vᴴ], (UEs, N, N).
    """
    rows = np.vstack([hop.rows for hop in stripe.hops])
    centre = np.zeros((stripe.c.shape[1], len(rows), 1), np.complex128)
    spread, outers, first = np.zeros((len(centre), len(rows), len(rows)), np.complex128), [], 0
    for hop in stripe.hops:
        before, own = slice(first), slice(first, first := first + len(hop.rows))
        pull = -hop.ahead @ hermitian(rows[before])
        t = (hop.ahead @ stripe.c).T[:, :, None] + pull @ centre[:, before]
        with_before = pull @ spread[:, before, before]
        inputs = _factor(t @ hermitian(t) + with_before @ hermitian(pull)) if own.start else t
        data = packed[hop.ap]
        gram, second, outer = stripe_moments(
            data.data, data.samples, hop.root, psi[hop.ap], np.ascontiguousarray(inputs)
        )
        centre[:, own] = gram @ t
        spread[:, own, before] = gram @ with_before
        spread[:, before, own] = hermitian(spread[:, own, before])
        spread[:, own, own] = second - centre[:, own] @ hermitian(centre[:, own])
        outers.append(outer)
    return centre, spread, outers


def _combiners(
    stripe: _Stripe, y: Sequence[Complexes], psi: Sequence[Complexes]
) -> list[Complexes]:
    """v = (X M Xᴴ + Ψ_l)⁻¹ X M r and then r ← r − Xᴴ v at each hop, starting from r = c.

    y: each AP's Y in B joint samples, (B, N, d). Returns each hop's v, (B, N, UEs).
    """
    r, combiners = stripe.c, []
    for hop in stripe.hops:
        own, mixed = y[hop.ap], y[hop.ap] @ hop.root
        v = np.linalg.solve(mixed @ hermitian(mixed) + psi[hop.ap], own @ (hop.ahead @ r))
        r = r - hermitian(hop.rows) @ (hermitian(own) @ v)
        combiners.append(v)
    return combiners


def _factor(matrices: Complexes) -> Complexes:
    """F with F Fᴴ equal to each semidefinite matrix, (…, d, d).

    The diagonal is scaled to 1 first, which keeps the rows of weak UEs accurate.
    """
    scale = np.sqrt(np.maximum(matrices.diagonal(axis1=-2, axis2=-1).real, 0))[..., None]
    unit = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(matrices / unit / unit.swapaxes(-1, -2))
    return np.ascontiguousarray(scale * vectors * np.sqrt(np.maximum(values, 0))[..., None, :])
