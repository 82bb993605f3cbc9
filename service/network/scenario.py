"""The paper's scenario: where APs and UEs stand, and the long-term gains between them."""

import math
from enum import IntEnum

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import from_db, to_db
from service.schema.network_settings import NetworkSettings

# Correlation has fallen below 1e-12 at this many half-distances.
_SHADOWING_REACH = 40
# Lets UEs share a position. It is far below any sampling error.
_JITTER = 1e-10


class ScenarioStream(IntEnum):
    """Independent random streams under one seed, apart from the agents' streams."""

    AP_POSITIONS = 100
    UE_POSITIONS = 101
    SHADOWING = 102
    ANGLES = 103


def generator(seed: int, stream: ScenarioStream, key: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, key)))


def grid_positions(count: int, area_m: float) -> Reals:
    """(count, 2) cell centres of rows that differ by at most one AP; a square grid for a square."""
    rows = round(math.sqrt(count))
    positions = []
    for row in range(rows):
        across = count // rows + (row < count % rows)
        positions += [((column + 0.5) / across, (row + 0.5) / rows) for column in range(across)]
    return np.array(positions, np.float64) * area_m


def place_aps(settings: NetworkSettings, count: int) -> Reals:
    if settings.ap_placement == "grid":
        return grid_positions(count, settings.area_m)
    return generator(settings.seed, ScenarioStream.AP_POSITIONS).uniform(
        0, settings.area_m, (count, 2)
    )


def place_ues(settings: NetworkSettings, count: int) -> Reals:
    return generator(settings.seed, ScenarioStream.UE_POSITIONS).uniform(
        0, settings.area_m, (count, 2)
    )


def offsets_m(settings: NetworkSettings, origins: Reals, targets: Reals) -> tuple[Reals, Reals]:
    """x and y from each origin (rows) to each target (columns), the short way round on a torus."""
    x, y = (targets[:, axis] - origins[:, axis, None] for axis in range(2))
    if settings.wrap_around:
        for offset in (x, y):
            offset -= settings.area_m * np.round(offset / settings.area_m)
    return x, y


def distances_m(settings: NetworkSettings, aps: Reals, ues: Reals) -> Reals:
    """(L, K) distances with the height difference. The model starts at 1 m."""
    x, y = offsets_m(settings, aps, ues)
    return np.maximum(np.sqrt(x**2 + y**2 + settings.height_m**2), 1)


def noise_dbm(settings: NetworkSettings) -> float:
    bandwidth_db = float(to_db(settings.bandwidth_mhz * 1e6))
    return settings.noise_density_dbm_hz + bandwidth_db + settings.noise_figure_db


def gains_db(settings: NetworkSettings, aps: Reals, ues: Reals, shadowing_db: Reals) -> Reals:
    """γ = −10 α log10(D / 1 m) − loss at 1 m + Z − σ², as (L, K)."""
    loss_db = 10 * settings.path_loss_exponent * np.log10(distances_m(settings, aps, ues))
    return shadowing_db - loss_db - settings.path_loss_at_1m_db - noise_dbm(settings)


def draw_shadowing(settings: NetworkSettings, aps: int, ues: Reals) -> Reals:
    """(L, K) in dB, with E[Z_lk Z_li] = ρ² 2^(−δ_ki / half-distance), independent between APs."""
    white = generator(settings.seed, ScenarioStream.SHADOWING).standard_normal((aps, len(ues)))
    return settings.shadowing_db * white @ _factor(_correlation(settings, ues, ues)).T


def extend_shadowing(
    settings: NetworkSettings, known_db: Reals, known: Reals, new: Reals, revision: int
) -> Reals:
    """Shadowing at `new` positions, drawn given the values `known_db` at the `known` ones."""
    cross = _correlation(settings, known, new)
    near = cross.max(axis=1, initial=0) > 2.0**-_SHADOWING_REACH
    among = _correlation(settings, known[near], known[near]) + _JITTER * np.eye(near.sum())
    weights = np.linalg.solve(among, cross[near])
    remaining = _correlation(settings, new, new) - cross[near].T @ weights
    rng = generator(settings.seed, ScenarioStream.SHADOWING, revision)
    white = rng.standard_normal((len(known_db), len(new)))
    drawn: Reals = settings.shadowing_db * white @ _factor(remaining).T
    return known_db[:, near] @ weights + drawn


def rician_k(settings: NetworkSettings, distance_m: Reals) -> Reals:
    """The linear K-factor of each link: the given one, or 13 dB less 0.03 dB per metre."""
    if settings.rician_k_db is not None:
        return np.full(distance_m.shape, from_db(settings.rician_k_db))
    return from_db(13 - 0.03 * distance_m)


def _correlation(settings: NetworkSettings, first: Reals, second: Reals) -> Reals:
    halvings = np.hypot(*offsets_m(settings, first, second)) / settings.shadowing_distance_m
    # Exact zeros keep the factorization clear of subnormal numbers, which are very slow.
    return np.where(halvings < _SHADOWING_REACH, np.exp2(-np.minimum(halvings, 99)), 0)


def _factor(covariance: Reals) -> Reals:
    """F with F Fᵀ = covariance. On a small torus the formula can be slightly indefinite."""
    covariance[np.diag_indices_from(covariance)] += _JITTER
    try:
        return np.linalg.cholesky(covariance).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        root: Reals = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return root
