"""What each AP estimates under uncorrelated Rayleigh fading, as independent Gaussian columns.

An AP has one column u ~ CN(0, I) for each pilot of a UE that it serves, and its estimate of every
UE j on that pilot is a multiple of it. With the pilots' energy E and Q = 1 + E Σ_{j on it} γ_j:

    ĥ_j = root_j · u        root_j² = E γ_j² / Q        error variance = γ_j − root_j²

Perfect CSI is the case where every UE has a pilot of its own, and E is infinite.
"""

import math
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.compiled import compiled
from service.beamforming.structure import Structure


class Columns(NamedTuple):
    """The columns of all awake APs, AP by AP and in the order of their pilots.

    by_pilot: (K,), the UEs sorted by pilot. place: (K,), where each UE stands in that list.
    antennas: of each awake AP. ap_starts: where its columns begin.
    first: for each column, where the UEs of its pilot begin in `by_pilot`.
    root, root_starts: for each column, root_j of those UEs.
    error: (awake APs, K), the variance per antenna of all that an AP does not know of a channel.
    link_ap, link_ue, link_column: for each link. The column is −1 if the AP hears nothing on it.
    link_root: root_k of the link's own UE.
    ue_links, ue_starts: the links that have a column, UE by UE.
    """

    by_pilot: Indices
    place: Indices
    antennas: Indices
    ap_starts: Indices
    first: Indices
    root: Reals
    root_starts: Indices
    error: Reals
    link_ap: Indices
    link_ue: Indices
    link_column: Indices
    link_root: Reals
    ue_links: Indices
    ue_starts: Indices


def columns_of(structure: Structure, unheard_links: bool = True) -> Columns:
    """unheard_links: a link with no gain still counts, to cancel the others on its UE's pilot."""
    ues, awake, pilot = structure.ues, np.array(structure.awake, np.int64), structure.pilot_index
    energy_mw = 0.0 if pilot is None else float(structure.pilot_energy_mw)
    pilot = np.arange(ues) if pilot is None else np.array(pilot, np.int64)
    by_pilot, senders = pilot.argsort(kind="stable"), np.bincount(pilot)
    link_ap, link_ue = structure.links
    links = len(link_ue)
    link_column, first, root_starts = np.empty((3, links + 1), np.int64)
    ap_starts, place = np.empty(len(awake) + 1, np.int64), np.empty(ues, np.int64)
    place[by_pilot] = np.arange(ues)
    # This much would be needed if no two links shared a column. The rest is never touched.
    root = np.empty(senders[pilot[link_ue]].sum())
    link_root, error = np.empty(links), structure.gain[awake].astype(np.float64, copy=False)
    count = _fill(
        structure.serving[awake],
        energy_mw,
        pilot,
        by_pilot,
        place,
        senders,
        np.empty(len(senders), np.int64),
        ap_starts,
        first,
        root,
        root_starts,
        error,
        link_column,
        link_root,
    )
    link_column = link_column[:links]
    if not unheard_links:
        link_column[link_root == 0] = -1
    used = np.flatnonzero(link_column >= 0)
    ue_links = used[link_ue[used].argsort(kind="stable")]
    return Columns(
        by_pilot,
        place,
        structure.antennas[awake].astype(np.int64, copy=False),
        ap_starts,
        first[:count],
        root[: root_starts[count]],
        root_starts[: count + 1],
        error,
        link_ap,
        link_ue,
        link_column,
        link_root,
        ue_links,
        link_ue[ue_links].searchsorted(np.arange(ues + 1)),
    )


def column_powers(columns: Columns, power_mw: Reals) -> Reals:
    """A = Σ_j p_j root_j² for each column: the power per antenna that arrives along it."""
    powers = np.empty(len(columns.first))
    _add_powers(
        columns.first, columns.root, columns.root_starts, power_mw[columns.by_pilot], powers
    )
    return powers


@compiled
def _fill(
    serving: Flags,
    energy_mw: float,
    pilot: Indices,
    by_pilot: Indices,
    place: Indices,
    senders: Indices,
    column_of_pilot: Indices,
    ap_starts: Indices,
    first: Indices,
    root: Reals,
    root_starts: Indices,
    error: Reals,
    link_column: Indices,
    link_root: Reals,
) -> int:
    """`error` comes in as the gains. An energy of 0 stands for perfect CSI. Returns the count."""
    count = link = root_starts[0] = 0
    for ap in range(len(error)):
        ap_starts[ap], start = count, 0
        for t in range(len(senders)):
            end, used, largest, others = start + senders[t], False, 0.0, 0.0
            for at in range(start, end):
                used |= serving[ap, by_pilot[at]]
            for at in range(start, end if used else start):
                gain = error[ap, by_pilot[at]]
                others += gain if gain < largest else largest
                largest = largest if gain < largest else gain
            column_of_pilot[t] = count if largest > 0 else -1
            if largest > 0:
                first[count], to = start, root_starts[count]
                received = 1 + energy_mw * (largest + others)
                for at in range(start, end):
                    gain = error[ap, by_pilot[at]]
                    # Subtracting the largest gain from the sum would lose the others' digits.
                    rest = others if gain == largest else largest + others - gain
                    known = energy_mw * gain / received if energy_mw else 1.0
                    unknown = (1 + energy_mw * rest) / received if energy_mw else 0.0
                    root[to + at - start] = math.sqrt(gain * known)
                    error[ap, by_pilot[at]] = gain * unknown
                count += 1
                root_starts[count] = to + end - start
            start = end
        for ue in range(len(pilot)):
            if serving[ap, ue]:
                link_column[link] = column = column_of_pilot[pilot[ue]]
                link_root[link] = 0.0
                if column >= 0:
                    link_root[link] = root[root_starts[column] + place[ue] - first[column]]
                link += 1
    ap_starts[len(error)] = count
    return count


@compiled
def _add_powers(
    first: Indices, root: Reals, root_starts: Indices, sorted_mw: Reals, powers: Reals
) -> None:
    for column in range(len(first)):
        start, to, total = np.uint64(first[column]), np.uint64(root_starts[column]), 0.0
        for at in range(np.uint64(root_starts[column + 1]) - to):
            total += sorted_mw[start + at] * root[to + at] * root[to + at]
        powers[column] = total
