"""Alternating optimization in plain batched NumPy: what a careful research script would do.

Usage: python -m benchmarks.baseline FILE.npz    The file holds H (L, S, N, K) and gain (L, K).
"""

import json
import sys
import time
from typing import Any

import numpy as np

from cellfree_base.arrays import Complexes, Flags, Reals, hermitian

CLUSTER_SIZE, BUDGET_MW, TOL = 4, 100.0, 1e-6


def solve(channels: Complexes, gain: Reals) -> dict[str, Any]:
    """Each AP multiplies only the columns of the UEs that it serves."""
    serving = gain >= np.sort(gain, axis=0)[-CLUSTER_SIZE]
    known = [np.ascontiguousarray(h[:, :, own]) for h, own in zip(channels, serving, strict=True)]
    unknown_gain, power = gain * ~serving, np.full(gain.shape[1], BUDGET_MW)
    started = time.perf_counter()
    while True:
        local, pi = _local_stage(known, serving, unknown_gain, power)
        c, sinr = _statistical_stage(pi, serving)
        if sinr.max() / sinr.min() - 1 <= TOL:
            seconds = time.perf_counter() - started
            return {"sinr": sinr.tolist(), "power_mw": power.tolist(), "solve_seconds": seconds}
        power = _power_step(known, local, c, serving, unknown_gain, power)


def _local_stage(
    known: list[Complexes], serving: Flags, unknown_gain: Reals, power: Reals
) -> tuple[list[Complexes], Complexes]:
    local, pi = [], np.zeros((len(known), len(power), len(power)), complex)
    for ap, (h, own) in enumerate(zip(known, serving, strict=True)):
        scaled = h * np.sqrt(power[own])
        psi = (1 + unknown_gain[ap] @ power) * np.eye(h.shape[1])
        local.append(np.linalg.solve(scaled @ hermitian(scaled) + psi, scaled))
        pi[ap][np.ix_(own, own)] = np.tensordot(scaled.conj(), local[ap], ([0, 1], [0, 1])) / len(h)
    return local, pi


def _statistical_stage(pi: Complexes, serving: Flags) -> tuple[Complexes, Reals]:
    eye = np.eye(pi.shape[1])
    inverse = np.linalg.inv(eye - pi)
    systems = eye + np.tensordot(serving.T, inverse - eye, 1)
    z = np.linalg.solve(systems, eye[:, :, None])[:, :, 0].T
    return inverse @ z, 1 / z.diagonal().real - 1


def _power_step(
    known: list[Complexes],
    local: list[Complexes],
    c: Complexes,
    serving: Flags,
    unknown_gain: Reals,
    power: Reals,
) -> Reals:
    ues = len(power)
    mean, variance, noise = np.zeros((ues, ues), complex), np.zeros((ues, ues)), np.zeros(ues)
    for ap, (h, own) in enumerate(zip(known, serving, strict=True)):
        v = local[ap] @ c[ap][np.ix_(own, own)]
        products, norms = hermitian(h) @ v, (abs(v) ** 2).sum(axis=1).mean(axis=0)
        mean[np.ix_(own, own)] += products.mean(axis=0)
        variance[np.ix_(own, own)] += products.var(axis=0)
        variance[:, own] += np.outer(unknown_gain[ap], norms)
        noise[own] += norms
    signal = abs(mean.diagonal()) ** 2
    coupling = (variance + abs(mean) ** 2 * (1 - np.eye(ues))).T / signal[:, None]
    while True:
        at_budget = np.eye(ues)[power.argmax()]
        values, vectors = np.linalg.eig(coupling + np.outer(noise / signal, at_budget) / BUDGET_MW)
        perron = abs(vectors[:, values.real.argmax()])
        power = BUDGET_MW * perron / perron.max()
        if at_budget[power.argmax()]:
            return power


if __name__ == "__main__":
    with np.load(sys.argv[1]) as arrays:
        print(json.dumps(solve(arrays["H"], arrays["gain"])))
