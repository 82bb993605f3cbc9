"""The scenario: where APs and UEs stand, and the long-term gains between them."""

import math
from enum import IntEnum

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import from_db, to_db
from service.network.model import NetworkModel
from service.schema.network_settings import NetworkSettings

_BREAKPOINTS_M = (10.0, 50.0)
# Arrays of this many numbers stay in the processor's cache.
_BLOCK_ENTRIES = 2**16
_LEAST_BLOCK = 16


class ScenarioStream(IntEnum):
    """Independent random streams under one seed, apart from the agents' streams."""

    AP_POSITIONS = 100
    UE_POSITIONS = 101
    SHADOWING = 102
    ANGLES = 103


def generator(seed: int, stream: ScenarioStream, key: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, key)))


def blocks(count: int, entries_each: int) -> list[slice]:
    """Splits `count` rows or columns, so that work on a large array needs no large temporaries."""
    step = max(_BLOCK_ENTRIES // max(entries_each, 1), _LEAST_BLOCK)
    return [slice(start, start + step) for start in range(0, count, step)]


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
            offset -= settings.area_m * np.rint(offset / settings.area_m)
    return x, y


def distances_m(settings: NetworkSettings, aps: Reals, ues: Reals) -> Reals:
    """(L, K) distances with the height difference. The model starts at 1 m."""
    x, y = offsets_m(settings, aps, ues)
    x *= x
    x += np.square(y, out=y)
    x += settings.height_m**2
    return np.sqrt(np.maximum(x, 1, out=x), out=x)


def elevations_rad(network: NetworkModel, ap: int) -> Reals:
    """(K,) angles between the horizon and the lines from an AP to the UEs; 0 without positions."""
    if network.ap_positions_m is None or network.ue_positions_m is None:
        return np.zeros(len(network.ue_ids))
    x, y = offsets_m(network.settings, network.ap_positions_m[ap : ap + 1], network.ue_positions_m)
    angles: Reals = np.arctan2(network.settings.height_m, np.hypot(x[0], y[0]))
    return angles


def noise_dbm(settings: NetworkSettings) -> float:
    bandwidth_db = float(to_db(settings.bandwidth_mhz * 1e6))
    return settings.noise_density_dbm_hz + bandwidth_db + settings.noise_figure_db


def gains(settings: NetworkSettings, aps: Reals, ues: Reals, shadowing_db: Reals) -> Reals:
    """Linear (L, K), from γ = −10 α log10(D / 1 m) − loss at 1 m + Z − σ² in dB.

    With three slopes, that holds beyond the far breakpoint. Nearer, Z is 0 and the exponent is 2,
    down to the near breakpoint, within which the gain is constant.
    """
    gain, nepers = np.empty(shadowing_db.shape), math.log(10) / 10
    offset_db = settings.path_loss_at_1m_db + noise_dbm(settings)
    for rows in blocks(len(aps), len(ues)):
        distance_m = distances_m(settings, aps[rows], ues)
        level = nepers * (shadowing_db[rows] - offset_db)
        if settings.path_loss_model == "three-slope":
            near_m, far_m = settings.breakpoints_m or _BREAKPOINTS_M
            close = distance_m <= far_m
            rise = 2 * np.log(far_m / np.maximum(distance_m[close], near_m))
            level[close], distance_m[close] = rise - nepers * offset_db, far_m
        level -= settings.path_loss_exponent * np.log(distance_m, out=distance_m)
        np.exp(level, out=gain[rows])
    return gain


def rician_k(settings: NetworkSettings, distance_m: Reals) -> Reals:
    """The linear K-factor of each link: the given one, or 13 dB less 0.03 dB per metre."""
    if settings.rician_k_db is not None:
        return np.full(distance_m.shape, from_db(settings.rician_k_db))
    return from_db(13 - 0.03 * distance_m)
