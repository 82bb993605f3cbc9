"""The statistical stage of one cluster for many shared copies, with one copy per SIMD lane."""

import numpy as np

from ap_agent.mmse.blocks import (
    Z,
    broadcast,
    even,
    factorize,
    on_lanes,
    scratch,
    solve_lower,
    solve_upper,
)
from ap_agent.mmse.lanes import LANES
from cellfree_base.arrays import Complexes, Indices


@on_lanes
def solve_copies(terms: Complexes, places: Indices, units: Complexes) -> Complexes:
    """z, (copies, n, M), from (I + E) z = `units`, (n, M), for a Hermitian E ≥ 0 per copy.

    terms: (copies, T). Term t adds to E at places[t], which is a row and a column, (T, 2).
    """
    size, served = units.shape
    n, m = even(size), even(served)
    identity = broadcast(np.eye(n, dtype=np.complex128), n, n)
    right = broadcast(units, n, m)
    system, x = scratch(n * n * Z), scratch(n * m * Z)
    z = np.empty((len(terms), size, served), np.complex128)
    for first in range(0, len(terms), LANES):
        for at in range(len(system)):
            system[at] = identity[at]
        for at in range(len(x)):
            x[at] = right[at]
        lanes = min(LANES, len(terms) - first)
        for term in range(len(places)):
            at = (places[term, 1] * n + places[term, 0]) * Z
            for lane in range(lanes):
                system[at + lane] += terms[first + lane, term].real
                system[at + LANES + lane] += terms[first + lane, term].imag
        factorize(x, 0, n, system, system)
        solve_lower(system, n, x, m)
        solve_upper(system, n, x, m)
        for lane in range(lanes):
            for i in range(size):
                for j in range(served):
                    at = (j * n + i) * Z + lane
                    z[first + lane, i, j] = complex(x[at], x[at + LANES])
    return z
