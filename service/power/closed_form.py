"""Optimal powers for fixed beamformers, in closed form.

With A = diag(ω/b) Gᵀ and u = ω n / b, the SINRs are ω_k p_k / (A p + u)_k. Both solvers work on
p divided by a good guess of it, so that powers many decades apart are equally accurate.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import MOST_UES_FORMED

Operator = Callable[[Reals], Reals]

# Up to this size, forming the matrix from products costs less than iterating on them.
_DENSE_UES = 24
# ARPACK tests for convergence only once its basis is full. A good guess needs few vectors.
_FEW_VECTORS, _LOOSE = 8, 1e-9
_WARM_UP_STEPS, _MOST_GUESSES, _MOST_RESTARTS = 4, 32, 100


class Interference(Protocol):
    """SINR = p·signal / (interference(p) + noise): an uplink's coupling, or a view of one.

    It may also have a `matrix` G, with interference(p) = p G.
    """

    @property
    def signal(self) -> Reals: ...

    @property
    def noise(self) -> Reals: ...

    @property
    def interference(self) -> Operator: ...


class Limits(Protocol):
    """Linear budgets, as `budget.Budget` describes them."""

    def norm(self, power_mw: Reals) -> float: ...

    def fill(self, power_mw: Reals) -> Reals: ...

    def tight_row(self, power_mw: Reals) -> Reals: ...


def max_min_powers(
    coupling: Interference, weights: Reals, budget: Limits, start_mw: Reals, tol: float
) -> Reals:
    """The powers that maximize min_k SINR_k / ω_k within the budget, (K,), in mW.

    They are the Perron vector of A + u wᵀ, where w·p ≤ 1 is the budget constraint that binds, and
    the optimum is 1 over its eigenvalue. Guess w, solve, and move to the constraint that the
    solution exceeds most, until that is the same one.
    """
    couple, floor = _affine_map(coupling, weights)
    power_mw, matrix = start_mw, _matrix(coupling, weights)
    for _ in range(_WARM_UP_STEPS):
        power_mw = budget.fill(couple(power_mw) + floor)
    for _ in range(_MOST_GUESSES):
        row = budget.tight_row(power_mw)
        if matrix is None:
            vector = _perron_by_arnoldi(couple, floor, row, power_mw, tol)
        else:
            vector = _perron_by_inversion(matrix + floor[:, None] * row, power_mw, tol)
        # One fixed-point step leaves the solution where it is, and makes every entry positive.
        power_mw = budget.fill(couple(budget.fill(vector)) + floor)
        if budget.norm(vector) <= (row @ vector) * (1 + tol):
            break
    return power_mw


def least_powers(coupling: Interference, targets: Reals, start_mw: Reals, tol: float) -> Reals:
    """The least powers whose SINRs equal `targets`, (K,), in mW: the solution of p = A p + u.

    If that has no positive solution, this returns one step of p ← A p + u from `start_mw`.
    """
    couple, floor = _affine_map(coupling, targets)
    scale, size = couple(start_mw) + floor, len(start_mw)
    if (matrix := _matrix(coupling, targets)) is None:
        from scipy.sparse.linalg import LinearOperator, gmres

        system = LinearOperator((size, size), lambda x: x - couple(x * scale) / scale, dtype=float)
        solution, _ = gmres(
            system, floor / scale, np.ones(size), rtol=tol, atol=1e-15, restart=60, maxiter=20
        )
    else:
        try:
            solution = np.linalg.solve(
                np.eye(size) - matrix * (scale / scale[:, None]), floor / scale
            )
        except np.linalg.LinAlgError:
            return scale
    power_mw: Reals = solution * scale
    return couple(power_mw) + floor if (power_mw > 0).all() else scale


def _affine_map(coupling: Interference, weights: Reals) -> tuple[Operator, Reals]:
    """p ↦ A p, and u."""
    factor = weights / coupling.signal
    return (lambda power_mw: factor * coupling.interference(power_mw)), factor * coupling.noise


def _matrix(coupling: Interference, weights: Reals) -> Reals | None:
    """A, if the network is small."""
    size, matrix = len(weights), getattr(coupling, "matrix", None)
    if matrix is None and size <= _DENSE_UES:
        matrix = np.array([coupling.interference(unit) for unit in np.eye(size)])
    if matrix is None or size > MOST_UES_FORMED:
        return None
    scaled: Reals = (weights / coupling.signal)[:, None] * matrix.T
    return scaled


def _perron_by_inversion(matrix: Reals, guess: Reals, tol: float) -> Reals:
    """Noda's iteration: x ← (λ I − M)⁻¹ x, with λ = max_k (M x)_k / x_k.

    λ bounds the Perron root from above, so x stays positive, and it converges quadratically.
    """
    vector, ones = guess, np.ones(len(guess))
    for _ in range(_MOST_RESTARTS):
        scaled = matrix * (vector / -vector[:, None])
        ratios = -scaled.sum(axis=1)
        if not (bound := ratios.max()) > ratios.min() * (1 + tol):
            break
        scaled.flat[:: len(ones) + 1] += bound
        try:
            change = np.linalg.solve(scaled, ones)
        except np.linalg.LinAlgError:
            break
        # Once λ equals the root to rounding, the solution may come out with the other sign.
        change /= change[np.abs(change).argmax()]
        if not change.min() > 0:
            break
        vector = vector * change
        if change.min() > 1 - np.sqrt(tol):
            break
    return vector


def _perron_by_arnoldi(
    couple: Operator, floor: Reals, row: Reals, guess: Reals, tol: float
) -> Reals:
    """The Perron vector of A + u wᵀ, or `guess` if the iteration does not settle."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size = len(guess)

    def scaled(x: Reals) -> Reals:
        power_mw = x * guess
        result: Reals = (couple(power_mw) + floor * (row @ power_mw)) / guess
        return result

    try:
        operator = LinearOperator((size, size), scaled, dtype=float)
        values, vectors = eigs(
            operator,
            1,
            ncv=_FEW_VECTORS if tol > _LOOSE else None,
            which="LR",
            v0=np.ones(size),
            tol=tol,
            maxiter=_MOST_RESTARTS,
        )
    except (ArpackError, np.linalg.LinAlgError):
        return guess
    vector: Reals = np.abs(vectors[:, values.real.argmax()]) * guess
    return vector
