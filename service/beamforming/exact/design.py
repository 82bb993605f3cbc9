"""The best beamformers for a point, from the true expectations, and their form as a policy."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals
from cellfree_base.errors import InvalidInput
from fronthaul.messages import StageKind
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, KnownUes, LinkWeighting, Point, Stages
from service.beamforming.exact.columns import Columns, column_powers, columns_of
from service.beamforming.exact.coupling import ExactCoupling
from service.beamforming.exact.fusion import best_weights
from service.beamforming.exact.integrals import LocalMoments, mf_moments, mmse_moments
from service.beamforming.scalar_stage import common_factors
from service.beamforming.structure import Structure

LOCAL_MOMENTS: dict[StageKind, Callable[[Columns, Reals, Reals, bool], LocalMoments]] = {
    "mmse": mmse_moments,
    "mf": mf_moments,
}

OnFreshSamples = Callable[[Stages, int], Coupling]
"""Measures the coupling of some stages on that many realizations."""


class ExactDesigner:
    """team: the APs cooperate fully, so that even one with no gain to a UE may cancel interference.

    That is all that tells team MMSE from `lsfd` here. The rest is as in `LinkWeighting`.
    """

    def __init__(
        self,
        kind: StageKind,
        team: bool,
        structure: Structure,
        fresh: OnFreshSamples | None = None,
        served_only: bool = False,
        equal: bool = False,
    ) -> None:
        self.weighting = LinkWeighting(kind, served_only, equal)
        self.columns, self.fresh = columns_of(structure, team), fresh

    def __call__(self, point: Point, with_estimate: bool = False) -> Design:
        """The estimate is the coupling itself, whose moments then come with the same integrals."""
        at = _AtPoint(self, point, with_estimate)
        kind, local = self.weighting.kind, point._replace(served_only=self.weighting.served_only)
        stages = Stages(kind, local, _Lazy(at, "c"), _Lazy(at, "psi"), known=_Lazy(at, "known"))

        def fresh(samples: int) -> Coupling:
            if self.fresh is None:
                raise InvalidInput("fresh samples need a network with agents")
            return self.fresh(stages, samples)

        estimate = at.coupling if with_estimate else None
        fixed = self.weighting.fixed
        return Design(point.power_mw, at.sinr, stages, at.coupling, fresh, estimate, fixed=fixed)


class _Policy(NamedTuple):
    c: list[Complexes]
    psi: list[Complexes]
    known: list[KnownUes]


class _AtPoint:
    """`_powers` and `_psi` are those inside V_l."""

    def __init__(self, designer: ExactDesigner, point: Point, second: bool) -> None:
        self._columns = columns = designer.columns
        kind, served_only, equal = designer.weighting
        self._local, self._power_mw = LOCAL_MOMENTS[kind], point.power_mw
        noise = 1 if point.noise is None else point.noise
        powers, psi = column_powers(columns, point.power_mw), columns.error @ point.power_mw + noise
        self._powers, self._psi = _of_served(columns, point) if served_only else (powers, psi)
        second = second or served_only or equal
        self._moments = moments = self._local(columns, self._powers, self._psi, second)
        self._coupling: Coupling | None = None
        if equal:
            plain = columns.link_root * moments.scale[columns.link_column]
            factors, self.sinr = common_factors(ExactCoupling(columns, moments, plain), point)
            self._weights = plain * factors[columns.link_ue]
        else:
            met = (
                _disturbance(columns, moments, powers, psi) if served_only else moments.disturbance
            )
            self._weights, self.sinr = best_weights(columns, met, point.power_mw)

    def coupling(self) -> Coupling:
        if self._coupling is None:
            if not len(self._moments.spread):
                self._moments = self._local(self._columns, self._powers, self._psi, True)
            self._coupling = ExactCoupling(self._columns, self._moments, self._weights)
        return self._coupling

    @cached_property
    def policy(self) -> _Policy:
        """c has a row per column, and one entry per link, since v_lk = (Y Yᴴ + ψ I)⁻¹ Y c_lk."""
        columns, starts = self._columns, self._columns.ap_starts
        link_starts = columns.link_ap.searchsorted(np.arange(len(starts)))
        rows, served = np.diff(starts), np.diff(link_starts)
        links = columns.ue_links[self._power_mw[columns.link_ue[columns.ue_links]] > 0]
        links = links[self._powers[columns.link_column[links]] > 0]
        ap, column, blocks = columns.link_ap[links], columns.link_column[links], rows * served
        flat, ends = np.zeros(blocks.sum(), np.complex128), blocks.cumsum()
        at = (ends - blocks)[ap] + (column - starts[ap]) * served[ap] + links - link_starts[ap]
        flat[at] = self._weights[links] / (self._moments.scale * np.sqrt(self._powers))[column]
        shapes = zip(ends.tolist(), rows.tolist(), served.tolist(), strict=True)
        ues, power_mw = self._known()
        return _Policy(
            [flat[end - d * count : end].reshape(d, count) for end, d, count in shapes],
            list(self._psi.astype(np.complex128)[:, None, None]),
            [KnownUes(ues[a:b], power_mw[a:b]) for a, b in pairwise(starts.tolist())],
        )

    def _known(self) -> tuple[Indices, Reals]:
        """For each column, one UE whose estimate stands for it, and the power that makes it Y's.

        The estimates of UEs on one pilot are parallel, so an AP needs only one of them. That is the
        strongest among the UEs that it serves, or else among all on the pilot.
        """
        columns, count = self._columns, len(self._powers)
        ues, root = np.zeros(count, np.int64), np.zeros(count)
        links = columns.link_root.argsort(kind="stable")
        links = links[columns.link_root[links] > 0]
        # Of several links with one column, the last is assigned, and that is the strongest.
        ues[columns.link_column[links]] = columns.link_ue[links]
        root[columns.link_column[links]] = columns.link_root[links]
        for column in np.flatnonzero(root == 0).tolist():
            roots = columns.root[columns.root_starts[column] : columns.root_starts[column + 1]]
            ues[column] = columns.by_pilot[columns.first[column] + roots.argmax()]
            root[column] = roots.max()
        alone = np.diff(columns.root_starts) == 1
        return ues, np.where(alone, self._power_mw[ues], self._powers / root**2)


def _of_served(columns: Columns, point: Point) -> tuple[Reals, Reals]:
    """Each column's power and each AP's ψ, if an AP counts only the UEs that it serves."""
    links, by_link = columns.ue_links, point.power_mw[columns.link_ue]
    arriving = (by_link * columns.link_root**2)[links]
    powers = np.bincount(columns.link_column[links], arriving, len(columns.first))
    unknown = by_link * columns.error[columns.link_ap, columns.link_ue]
    psi = np.bincount(columns.link_ap, unknown, len(columns.antennas)).astype(float)
    return powers.astype(float), psi + (1.0 if point.noise is None else point.noise)


def _disturbance(columns: Columns, moments: LocalMoments, powers: Reals, psi: Reals) -> Reals:
    """Σ_j A_j Var(u_jᴴ v_i) + ψ E‖v_i‖², where A and ψ are not those that v_i was made for."""
    sizes = np.diff(columns.ap_starts)
    ap = np.repeat(np.arange(len(sizes)), sizes)
    row, row_starts = np.repeat(np.arange(len(ap)), sizes[ap]), sizes[ap].cumsum() - sizes[ap]
    other = np.arange(len(row)) + (columns.ap_starts[ap] - row_starts)[row]
    total: Reals = (
        np.bincount(row, moments.spread * powers[other], len(ap)) + psi[ap] * moments.norm
    )
    return total


class _Lazy(Sequence[Any]):
    """One of a policy's lists, worked out when it is first read. Most designs never are."""

    def __init__(self, at: _AtPoint, name: str) -> None:
        self._at, self._name = at, name

    def __getitem__(self, index: Any) -> Any:
        return getattr(self._at.policy, self._name)[index]

    def __len__(self) -> int:
        return len(self._at.policy.c)

    def __iter__(self) -> Any:
        return iter(getattr(self._at.policy, self._name))
