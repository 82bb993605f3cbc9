"""A cluster is a set of APs, with the UEs that exactly those APs serve."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellfree.pooled.receiver import Receiver
from cellfree_base.arrays import Complexes, Indices, Reals, hermitian
from service.beamforming.coupling import DenseCoupling


class Cluster(NamedTuple):
    """ues: (M,). known: those UEs and all that any of the APs has an estimate of, sorted."""

    aps: tuple[int, ...]
    ues: Indices
    known: Indices

    @property
    def units(self) -> Complexes:
        """e_k for each of the cluster's UEs, (known, M)."""
        units: Complexes = (self.known[:, None] == self.ues).astype(np.complex128)
        return units


def compact(rows: Sequence[Complexes], units: Complexes) -> tuple[list[Complexes], Complexes]:
    """Factor [B_1ᴴ, B_2ᴴ, …, units] = Q R, and return the parts of R if they are smaller.

    Inner products stay the same. This helps under line of sight, where a cluster knows every UE
    although its APs see few directions.

    rows: each AP's B_l, (d_l, known). units: (known, M).
    """
    sizes = [len(part) for part in rows]
    if sum(sizes) + units.shape[1] >= len(units):
        return list(rows), units
    coordinates = np.linalg.qr(np.hstack([*map(hermitian, rows), units]), mode="r")
    *parts, units = np.split(coordinates, np.cumsum(sizes), axis=1)
    return [hermitian(part) for part in parts], units


def sinr_from(mse: Reals, captured: Reals) -> Reals:
    """SINR = (1 − MSE) / MSE. All are (M,).

    captured: 1 − MSE, computed without the subtraction, which cancels at a low SINR.
    """
    return np.where(mse > 0.5, captured, 1 - mse) / mse


def along(units: Complexes, vectors: Complexes) -> Reals:
    """Re(e_kᴴ x_k) for each column k, from (n, M) and (…, n, M) to (…, M)."""
    products: Reals = (vectors * units.conj()).sum(axis=-2).real
    return products


class Moments(NamedTuple):
    """The moments of a cluster's beamformers v_k, for its M `ues`.

    mean, variance: (rows, M), of ĥ_jᴴ v_k for the UEs j in `rows`.
    outers: each receiver, with E[v_k v_kᴴ] over its antennas, (M, N, N).
    """

    ues: Indices
    rows: Indices
    mean: Complexes
    variance: Reals
    outers: Sequence[tuple[Receiver, Complexes]]


def coupling_of(parts: Iterable[Moments], aps: int, ues: int) -> DenseCoupling:
    """b, G and n from the moments of all clusters:

        b_k = |E ĥ_kᴴ v_k|²      n_lk = E‖v_lk‖²
        G_jk = Var[ĥ_jᴴ v_k] + (j ≠ k)·|E ĥ_jᴴ v_k|² + E[v_kᴴ C_j v_k]

    b is (K,), G is (K, K) and n is (K, L).
    """
    signal, matrix = np.zeros(ues), np.zeros((ues, ues))
    links: list[tuple[Reals, Indices, Indices]] = []
    for part in parts:
        own, coherent = part.rows[:, None] == part.ues, np.abs(part.mean) ** 2
        signal[part.ues] = (coherent * own).sum(axis=0)
        columns = np.zeros((ues, len(part.ues)))
        columns[part.rows] = np.maximum(part.variance, 0) + coherent * ~own
        for receiver, outer in part.outers:
            columns += receiver.unseen(outer)
            ue, ap = np.meshgrid(part.ues, receiver.aps)
            links.append((receiver.norms(outer), ue, ap))
        matrix[:, part.ues] = columns
    norms, *places = (np.concatenate(arrays, axis=None) for arrays in zip(*links, strict=True))
    return DenseCoupling(signal, matrix, sparse.csc_array((norms, places), shape=(ues, aps)))
