"""Gaussian shadowing in dB, independent between APs: E[Z_lk Z_li] = ρ² 2^(−δ_ki / d).

A drop's shadowing is ρ W Fᵀ, where W is white and F is the Cholesky factor of the correlation.
"""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from cellfree_base.arrays import Indices, Reals
from service.network.scenario import ScenarioStream, blocks, generator, offsets_m
from service.schema.network_settings import NetworkSettings

if TYPE_CHECKING:
    from scipy import sparse

# The correlation has fallen below 1e-12 at this many half-distances d, and counts as 0 beyond.
_REACH = 40
# UEs farther apart than this many d change each other's rows of F by no more than rounding does.
_MARGIN = 50
_NEGLIGIBLE = 2.0**-_MARGIN
# Lets UEs share a position. It is far below any sampling error.
_JITTER = 1e-10
_UES_PER_TILE = 128
# Up to this many UEs, working in place saves less than importing LAPACK's routines costs.
_FEW_UES = 1024
# On a torus with a side of fewer d than this, the formula may not be a covariance.
_SMALL_TORUS = 20


def draw(settings: NetworkSettings, aps: int, ues: Reals) -> Reals:
    """(L, K), for UEs at these positions."""
    values = generator(settings.seed, ScenarioStream.SHADOWING).standard_normal((aps, len(ues)))
    values *= settings.shadowing_db
    if not (settings.shadowing_db and settings.shadowing_distance_m):
        return values
    if tiles := _tiles(settings, ues):
        factor = _sparse_factor(settings, ues, tiles)
        for rows in blocks(aps, len(ues)):
            values[rows] = (factor @ values[rows].T).T
        return values
    if len(ues) > _FEW_UES:
        from scipy.linalg import blas, lapack

        upper, failed = lapack.dpotrf(_among(settings, ues).T, overwrite_a=True, clean=False)
        if not failed:
            product: Reals = blas.dtrmm(1, upper, values.T, trans_a=True, overwrite_b=True).T
            return product
    return values @ _factor(_among(settings, ues)).T


def extend(
    settings: NetworkSettings, known_db: Reals, known: Reals, new: Reals, revision: int
) -> Reals:
    """Shadowing at `new` positions, drawn given the values `known_db` at the `known` ones."""
    rng = generator(settings.seed, ScenarioStream.SHADOWING, revision)
    white: Reals = settings.shadowing_db * rng.standard_normal((len(known_db), len(new)))
    if not settings.shadowing_distance_m:
        return white
    near = _correlation(settings, known, new).any(axis=1)
    joint, count = _valid(settings, np.vstack([known[near], new])), int(near.sum())
    weights = np.linalg.solve(joint[:count, :count], joint[:count, count:])
    remaining = joint[count:, count:] - joint[count:, :count] @ weights
    return known_db[:, near] @ weights + white @ _factor(remaining).T


def dense_ues(settings: NetworkSettings, ues: Reals) -> int:
    """The side of the largest correlation matrix that `draw` forms."""
    if not (settings.shadowing_db and settings.shadowing_distance_m):
        return 0
    return max((len(around) for _, around in _tiles(settings, ues)), default=len(ues))


def _correlation(
    settings: NetworkSettings, first: Reals, second: Reals, chords: bool = False
) -> Reals:
    """chords: measure straight through the torus's two circles, which always gives a covariance."""
    correlation = np.zeros((len(first), len(second)))
    for rows in blocks(*correlation.shape):
        x, y = offsets_m(settings, first[rows], second)
        if chords:
            diameter_m = settings.area_m / np.pi
            x, y = diameter_m * np.sin(x / diameter_m), diameter_m * np.sin(y / diameter_m)
        distance_m = np.sqrt(x * x + y * y)
        # Exact zeros keep the factorization clear of subnormal numbers, which are very slow.
        near = distance_m < _REACH * settings.shadowing_distance_m
        correlation[rows][near] = np.exp2(distance_m[near] / -settings.shadowing_distance_m)
    return correlation


def _among(settings: NetworkSettings, ues: Reals, chords: bool = False) -> Reals:
    correlation = _correlation(settings, ues, ues, chords)
    np.fill_diagonal(correlation, 1 + _JITTER)
    return correlation


def _valid(settings: NetworkSettings, ues: Reals) -> Reals:
    """The correlation, with as much of the chords' mixed in as makes it safely a covariance.

    Conditioning on an indefinite or needlessly singular matrix amplifies values without bound.
    """
    formula = _among(settings, ues)
    if not settings.wrap_around or settings.area_m > _SMALL_TORUS * settings.shadowing_distance_m:
        return formula
    chords = _among(settings, ues, chords=True)
    for share in (0, 1 / 8, 1 / 4, 1 / 2):
        mixed: Reals = (1 - share) * formula + share * chords
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(mixed - chords / 4)
            return mixed
    return chords


def _factor(covariance: Reals) -> Reals:
    """F with F Fᵀ = covariance, or the nearest valid one if a small torus makes it indefinite."""
    try:
        return np.linalg.cholesky(covariance).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        root: Reals = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return root


def _tiles(settings: NetworkSettings, ues: Reals) -> list[tuple[Indices, Indices]]:
    """The UEs of each square, and those within the margin of it. None if that saves no work."""
    if len(ues) <= 4 * _UES_PER_TILE:
        return []
    margin_m = _MARGIN * settings.shadowing_distance_m
    side_m = max(2 * margin_m, np.ptp(ues, axis=0).max() * math.sqrt(_UES_PER_TILE / len(ues)))
    corners, tile = np.unique(np.floor(ues / side_m), axis=0, return_inverse=True)
    tiles = []
    for index, corner in enumerate(corners):
        x, y = offsets_m(settings, (corner[None] + 0.5) * side_m, ues)
        around = np.maximum(np.abs(x[0]), np.abs(y[0])) <= side_m / 2 + margin_m
        own = tile.ravel() == index
        tiles.append((np.flatnonzero(own), np.flatnonzero(around | own)))
    pairs = sum(len(own) * len(around) for own, around in tiles)
    return tiles if pairs < len(ues) ** 2 / 4 else []


def _sparse_factor(
    settings: NetworkSettings, ues: Reals, tiles: list[tuple[Indices, Indices]]
) -> "sparse.csr_array":
    """F falls with distance as the correlation does, so each tile's rows need only its margin."""
    from scipy import sparse

    parts = []
    for own, around in tiles:
        factor = _factor(_among(settings, ues[around]))[np.searchsorted(around, own)]
        rows, columns = np.nonzero(np.abs(factor) > _NEGLIGIBLE)
        parts.append((factor[rows, columns], own[rows], around[columns]))
    entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((entries, (rows, columns)), shape=(len(ues), len(ues)))
