"""The kernel's arithmetic rate beside the machine's matrix-multiply rate, on one core."""

import timeit
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from ap_agent.channels.local_csi import complex_normal
from ap_agent.mmse import kernel
from benchmarks.measuring import table

SAMPLES, ANTENNAS, UES, MATRIX = 1000, 8, 16, 512


def kernel_rate() -> None:
    rng, n, k = np.random.default_rng(0), ANTENNAS, UES
    packed, matrix = (
        kernel.pack(complex_normal(rng, SAMPLES, n, k)),
        complex_normal(rng, MATRIX, MATRIX),
    )
    arguments = (
        packed.data,
        SAMPLES,
        np.ones(k),
        np.eye(n, dtype=complex),
        np.empty((n, 0), complex),
        kernel.NO_SHIFTS,
    )
    # Only what is needed counts: half of each Hermitian product, the factor, and one triangular
    # solve, at 8 flops per complex multiply-add.
    needed = SAMPLES * 8 * (n * (n + 1) / 2 * k + n**3 / 6 + n**2 / 2 * k + k * (k + 1) / 2 * n)
    with threadpool_limits(1):
        rates = {
            f"Π of one AP, N = {n}, K = {k}": needed
            / _best(lambda: kernel.whitened_gram(*arguments)),
            f"complex matrix product, {MATRIX} × {MATRIX}": 8
            * MATRIX**3
            / _best(lambda: matrix @ matrix),
        }
    rows = ([name, f"{rate / 1e9:.1f}"] for name, rate in rates.items())
    table("Kernel", ["Work, in double precision", "Gflop/s"], rows)


def _best(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=100))
