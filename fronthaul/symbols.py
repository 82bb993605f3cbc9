"""The UEs' test symbols, which the agents and the service each derive from a seed."""

import numpy as np

from cellfree_base.arrays import Complexes

_QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)


def qpsk_symbols(seed: int, chunk: int, blocks: int, ues: int) -> Complexes:
    """(blocks, ues) independent QPSK symbols of unit power."""
    symbols: Complexes = _QPSK[np.random.default_rng([seed, chunk]).integers(4, size=(blocks, ues))]
    return symbols
