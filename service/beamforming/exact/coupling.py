"""b, G and n of the combiners v_lk = a_lk v_i, where i is the link's column and a_lk its weight.

    b_k  = (Σ_l a_lk root_lk)²
    G_jk = Σ_l a_lk² (root_lj² Var(u_jᴴ v_i) + error_lj E‖v_i‖²) + (Σ_l a_lk root_lj)²

u_j is the column of UE j's pilot, and the last term is there only for the others on k's pilot.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Reals
from cellfree_base.compiled import compiled, inlined
from service.beamforming.coupling import MOST_UES_FORMED, Coupling
from service.beamforming.exact.columns import Columns, column_powers
from service.beamforming.exact.integrals import LocalMoments

U = np.uint64


class ExactCoupling(Coupling):
    """A small network's G is formed. A large one's is only applied, factor by factor."""

    scalable = True

    def __init__(self, columns: Columns, moments: LocalMoments, weights: Reals) -> None:
        """weights: a_lk for every link, which must be 0 for a link without a column."""
        self._columns, self._moments, self._weights = columns, moments, weights
        ues = len(columns.place)
        self._link_norms = weights * weights * moments.norm[columns.link_column]
        mean = np.bincount(columns.link_ue, weights * columns.link_root, ues)
        self.signal = np.square(mean, dtype=np.float64)
        self.noise = np.bincount(columns.link_ue, self._link_norms, ues).astype(float, copy=False)
        if ues <= MOST_UES_FORMED:
            transposed = np.zeros((ues, ues))
            _form(columns, moments, weights, np.empty(ues), self._blocks, transposed)
            self.matrix = transposed.T

    @cached_property
    def norms(self) -> sparse.csc_array:
        columns, aps = self._columns, len(self._columns.antennas)
        by_link = (
            self._link_norms,
            columns.link_ue,
            columns.link_ap.searchsorted(np.arange(aps + 1)),
        )
        return sparse.csc_array(by_link, shape=(len(columns.place), aps))

    def interference(self, power_mw: Reals) -> Reals:
        if self.matrix is not None:
            return power_mw @ self.matrix
        columns = self._columns
        spread = self._spread_times(column_powers(columns, power_mw), transposed=False)
        by_link = self._weights**2 * spread[columns.link_column]
        by_link += self._link_norms * (columns.error @ power_mw)[columns.link_ap]
        total = np.bincount(columns.link_ue, by_link, len(power_mw)).astype(float, copy=False)
        _add_coherent(columns, self._weights, power_mw[columns.by_pilot], False, total * 0, total)
        return total

    def leakage(self, weights: Reals) -> Reals:
        if self.matrix is not None:
            return self.matrix @ weights
        columns, by_link = self._columns, weights[self._columns.link_ue]
        sent = np.bincount(
            columns.link_column + 1, by_link * self._weights**2, len(columns.first) + 1
        )
        by_pilot = np.zeros(len(weights))
        _add_by_root(columns, self._spread_times(sent[1:].astype(float), transposed=True), by_pilot)
        _add_coherent(columns, self._weights, np.array(weights), True, by_pilot * 0, by_pilot)
        at_aps = np.bincount(columns.link_ap, by_link * self._link_norms, len(columns.antennas))
        total: Reals = by_pilot[columns.place] + at_aps @ columns.error
        return total

    def scaled(self, link_amplitude: Reals) -> "ExactCoupling":
        return ExactCoupling(self._columns, self._moments, self._weights * link_amplitude)

    @cached_property
    def _blocks(self) -> np.ndarray:
        """Where each AP's part of `spread` begins."""
        sizes = self._columns.ap_starts[1:] - self._columns.ap_starts[:-1]
        return np.asarray((sizes * sizes).cumsum() - sizes * sizes)

    @cached_property
    def _spread(self) -> sparse.csr_array:
        """The APs' spreads as one block-diagonal matrix over the columns."""
        starts = self._columns.ap_starts
        sizes = np.repeat(np.diff(starts), np.diff(starts))
        rows = np.append(0, sizes.cumsum())
        indices = np.arange(rows[-1]) + np.repeat(
            np.repeat(starts[:-1], np.diff(starts)) - rows[:-1], sizes
        )
        return sparse.csr_array((self._moments.spread, indices, rows), shape=(len(sizes),) * 2)

    def _spread_times(self, values: Reals, transposed: bool) -> Reals:
        product: Reals = values @ self._spread if transposed else self._spread @ values
        return product


@compiled
def _form(
    columns: Columns,
    moments: LocalMoments,
    weights: Reals,
    mean: Reals,
    blocks: np.ndarray,
    transposed: Reals,
) -> None:
    """Adds G_jk to `transposed` at [k, j]."""
    root, root_starts, by_pilot = columns.root, columns.root_starts, columns.by_pilot
    for ue in range(len(transposed)):
        first, senders = _coherent(columns, weights, ue, mean)
        for at in range(senders):
            transposed[ue, by_pilot[first + at]] += mean[at] * mean[at]
        for link in columns.ue_links[columns.ue_starts[ue] : columns.ue_starts[ue + 1]]:
            ap, column, square = (
                columns.link_ap[link],
                columns.link_column[link],
                weights[link] ** 2,
            )
            norm, start = square * moments.norm[column], columns.ap_starts[ap]
            for other in range(U(len(transposed))):
                transposed[ue, other] += norm * columns.error[ap, other]
            d = columns.ap_starts[ap + 1] - start
            for m in range(start, start + d):
                spread = square * moments.spread[U(blocks[ap] + (column - start) * d + m - start)]
                shift = columns.first[U(m)] - root_starts[U(m)]
                for at in range(root_starts[U(m)], root_starts[U(m + 1)]):
                    transposed[ue, U(by_pilot[U(at + shift)])] += spread * root[U(at)] * root[U(at)]


@compiled
def _add_coherent(
    columns: Columns, weights: Reals, given: Reals, downlink: bool, mean: Reals, total: Reals
) -> None:
    """The last term of G times `given`. What belongs to UE j is in the order of `by_pilot`."""
    for ue in range(len(total)):
        first, senders = _coherent(columns, weights, ue, mean)
        if downlink:
            for at in range(senders):
                total[first + at] += given[ue] * mean[at] * mean[at]
        else:
            into = 0.0
            for at in range(senders):
                into += given[first + at] * mean[at] * mean[at]
            total[ue] += into


@compiled
def _add_by_root(columns: Columns, values: Reals, total: Reals) -> None:
    """Adds each column's value times root_j² to UE j's entry, in the order of `by_pilot`."""
    for column in range(len(values)):
        first, start = U(columns.first[column]), U(columns.root_starts[column])
        for at in range(U(columns.root_starts[column + 1]) - start):
            total[first + at] += (
                values[column] * columns.root[start + at] * columns.root[start + at]
            )


@inlined
def _coherent(columns: Columns, weights: Reals, ue: int, mean: Reals) -> tuple[U, U]:
    """Fills `mean` with Σ_l a_lk root_lj for the UEs on k's pilot, but 0 for k itself.

    Returns where those UEs begin in `by_pilot`, and their number.
    """
    first = senders = U(0)
    for link in columns.ue_links[columns.ue_starts[ue] : columns.ue_starts[ue + 1]]:
        column = columns.link_column[link]
        start = U(columns.root_starts[column])
        if not senders:
            first, senders = U(columns.first[column]), U(columns.root_starts[column + 1]) - start
            for at in range(senders):
                mean[at] = 0.0
        for at in range(senders):
            mean[at] += weights[link] * columns.root[start + at]
        mean[U(columns.place[ue]) - first] = 0.0
    return first, senders
