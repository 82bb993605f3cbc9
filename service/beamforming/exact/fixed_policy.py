"""What a policy from the true expectations gives once the gains have changed under it."""

from collections.abc import Sequence

import numpy as np

from cellfree_base.arrays import Complexes, Reals
from fronthaul.messages import StageKind
from service.beamforming.coupling import Coupling
from service.beamforming.design import KnownUes
from service.beamforming.exact.columns import columns_of
from service.beamforming.exact.coupling import ExactCoupling
from service.beamforming.exact.design import LOCAL_MOMENTS
from service.beamforming.structure import Structure


def coupling_of_policy(
    structure: Structure,
    kind: StageKind,
    known: Sequence[KnownUes],
    psi: Reals,
    c: Sequence[Complexes],
) -> Coupling:
    """`structure` has the present gains and the policy's clusters. The rest is per awake AP.

    Each AP must know one UE per pilot, and each column of c must have its entry in the row of its
    UE's pilot, as in every policy that `ExactDesigner` makes.
    """
    columns = columns_of(structure)
    powers, starts = np.zeros(len(columns.first)), columns.ap_starts
    for start, end, (ues, power_mw) in zip(starts, starts[1:], known, strict=False):
        first, sizes = columns.first[start:end, None], np.diff(columns.root_starts[start : end + 1])
        offset = columns.place[ues] - first
        column, row = np.nonzero((offset >= 0) & (offset < sizes[:, None]))
        root = columns.root[columns.root_starts[start + column] + offset[column, row]]
        powers[start + column] = power_mw[row] * root**2
    moments = LOCAL_MOMENTS[kind](columns, powers, psi, True)
    entries = np.concatenate([own.real.sum(axis=0) for own in c])
    factors = np.append(moments.scale * np.sqrt(powers), 0)
    return ExactCoupling(columns, moments, entries * factors[columns.link_column])
