"""UEs that the same APs serve: their statistical stage, and their part of the coupling."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellfree.pooled.receiver import Receiver
from cellfree_base.arrays import Complexes, Indices, Reals, hermitian
from service.beamforming.coupling import DenseCoupling


class Cluster(NamedTuple):
    """known: sorted, the cluster's `ues` and all that any of its APs has an estimate of."""

    aps: tuple[int, ...]
    ues: Indices
    known: Indices

    @property
    def units(self) -> Complexes:
        """The e_k of the cluster's UEs, as columns over the known ones."""
        units: Complexes = (self.known[:, None] == self.ues).astype(np.complex128)
        return units


def compact(rows: Sequence[Complexes], units: Complexes) -> tuple[list[Complexes], Complexes]:
    """The same rows and unit columns in orthonormal coordinates of their span, if that is smaller.

    Under line of sight a cluster knows every UE, and its APs still see few directions.
    """
    sizes = [len(part) for part in rows]
    if sum(sizes) + units.shape[1] >= len(units):
        return list(rows), units
    coordinates = np.linalg.qr(np.hstack([*map(hermitian, rows), units]), mode="r")
    *parts, units = np.split(coordinates, np.cumsum(sizes), axis=1)
    return [hermitian(part) for part in parts], units


def sinr_from(mse: Reals, captured: Reals) -> Reals:
    """1/MSE − 1. `captured` is 1 − MSE from a sum of its own, which is exact at a low SINR."""
    return np.where(mse > 0.5, captured, 1 - mse) / mse


def along(units: Complexes, vectors: Complexes) -> Reals:
    """The real inner product of each column with that of `units`."""
    products: Reals = (vectors * units.conj()).sum(axis=-2).real
    return products


class Moments(NamedTuple):
    """What a cluster's beamformers pick up, with a column per UE of the cluster.

    mean, variance: of ĥ_jᴴ v_k, for the UEs j in `rows`. outers: each receiver with its E[v vᴴ].
    """

    ues: Indices
    rows: Indices
    mean: Complexes
    variance: Reals
    outers: Sequence[tuple[Receiver, Complexes]]


def coupling_of(parts: Iterable[Moments], aps: int, ues: int) -> DenseCoupling:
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
