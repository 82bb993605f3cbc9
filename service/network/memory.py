"""Estimates a network's memory, across the service and its agents, before any of it is taken.

Each term is one kind of array, times the copies of it that can be alive. The counts are rounded
up, and benchmarks/memory.py holds the sum against measured peaks.
"""

from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Indices, Reals
from cellfree_base.cores import usable_cores
from cellfree_base.errors import InvalidInput
from service.network import scenario, shadowing
from service.network.clustering import DEFAULT_CLUSTER_SIZE
from service.network.model import NetworkModel
from service.schema.network_settings import NetworkSettings

LEAST_VALIDATION_SAMPLES = 1000

_REAL, _COMPLEX = 8, 16
# A name in a decoded list, and its place there.
_NAME = 72
_GAIN_COPIES, _SHADOWING_COPIES = 8, 3
# The shadowing of this many UEs takes a few MB at most, wherever they stand.
_FEW_UES = 512
# Agents keep samples in blocks of at most this many.
_BLOCK = 16
# Up to this many APs have a process each, and so work at the same time on any machine.
_AT_ONCE = 32
# One chunk of a replay, unless a single sample is larger.
_CHUNK_ENTRIES = 2**20
# The libraries of a launched service and its agents.
_PROCESS_BYTES = 0.5e9


def least_bytes(settings: NetworkSettings, aps: int, ues: int) -> float:
    """What building the network takes, and a lower bound on its samples."""
    size = _GAIN_COPIES * _REAL * aps * ues
    if settings.source == "simulated" and not settings.exact:
        by_size = settings.clusters is None and settings.cluster_threshold_db is None
        by_size &= settings.cluster_rule == "strongest" and not settings.max_ues_per_ap
        cluster = min(settings.cluster_size or DEFAULT_CLUSTER_SIZE, aps) if by_size else 1
        columns = cluster * min(ues, settings.pilots or ues)
        size += _COMPLEX * columns * int(np.min(settings.antennas)) * settings.samples
    if settings.source == "simulated" and settings.gain_db is None and ues > _FEW_UES:
        given = settings.ue_positions_m
        positions = np.array(given) if given else scenario.place_ues(settings, ues)
        size += _SHADOWING_COPIES * _REAL * shadowing.dense_ues(settings, positions) ** 2
    return size


def held_bytes(network: NetworkModel) -> float:
    """What a solved network keeps between its runs."""
    if network.settings.exact:
        return _exact_bytes(network)
    return _held(network, _Sizes.of(network))


def network_bytes(network: NetworkModel, validation_samples: int | None = None) -> float:
    """The peak while the network is made, solved and checked, and its policy is read."""
    if network.settings.exact and not validation_samples:
        arrays = _exact_bytes(network) + _building_bytes(network)
        return arrays + min(arrays, _PROCESS_BYTES)
    sizes, ues = _Sizes.of(network), len(network.ue_ids)
    drawn = max(int(network.samples.max()), validation_samples or LEAST_VALIDATION_SAMPLES)
    samples = np.where(sizes.recorded, network.samples, drawn)
    # Drawing, estimating and packing an AP's samples, and turning its covariances into rows.
    working = 4 * sizes.sample * _padded(samples) + 5 * sizes.recording + 6 * sizes.covariances
    agents = np.sort(working)[-max(_AT_ONCE, 2 * usable_cores()) :].sum()
    pairs, links = _REAL * ues**2, int(network.serving.sum())
    solving = 6 * pairs * bool(sizes.dense) + 6 * sizes.report.sum()
    if not network.simulated:
        solving += 8 * _COMPLEX * min(max(_CHUNK_ENTRIES, links * ues), links * ues * drawn)
    service = max(
        _building_bytes(network),
        solving,
        6 * sizes.policy.sum() + (_NAME + 6 * _REAL) * sizes.known.sum(),
    )
    # The caller that uploads a recording keeps it too, and the hold-out check is a second network.
    again = 3 * sizes.recording.sum() + _own(network, sizes) * bool(sizes.recorded.any())
    arrays = float(_held(network, sizes) + agents + service + again)
    # A small network must fit a small limit, so only a large one answers for all the processes.
    return arrays + min(arrays, _PROCESS_BYTES)


def _building_bytes(network: NetworkModel) -> float:
    """What is alive only while the gains are made and stored."""
    ues, positions = len(network.ue_ids), network.ue_positions_m
    side = 0 if network.shadowing_db is None else ues
    if side > _FEW_UES and positions is not None:
        side = shadowing.dense_ues(network.settings, positions)
    return float(_SHADOWING_COPIES * _REAL * side**2 + 4 * _REAL * network.gain.size)


def _exact_bytes(network: NetworkModel) -> float:
    """The copies of the gains, and moments and policies, which grow with pairs of an AP's UEs."""
    served, antennas = np.count_nonzero(network.serving, axis=1), network.antennas
    pairs = 12 * _COMPLEX * int(served @ served + antennas @ antennas)
    return float(_GAIN_COPIES * _REAL * network.gain.size + pairs + 6 * _NAME * served.sum())


class _Sizes(NamedTuple):
    """Per AP, the bytes of one copy of each kind of array.

    known: a count of UEs. dense: whether every UE reaches every other through G.
    """

    sample: Reals
    recording: Reals
    covariances: Reals
    means: Reals
    psi: Reals
    report: Reals
    policy: Reals
    known: Reals
    recorded: np.ndarray
    dense: bool

    @classmethod
    def of(cls, network: NetworkModel) -> "_Sizes":
        settings, ues, n = network.settings, len(network.ue_ids), network.antennas.astype(float)
        kinds, served = np.array(network.csi_kinds), network.serving.sum(axis=1).astype(float)
        spread = settings.angular_spread_deg is not None
        fading = columns = np.where(np.isin(kinds, ["estimates", "radio"]), ues, served)
        if settings.pilots and network.pilot_index is not None:
            pilots, fading = _on_pilots(network.serving, network.pilot_index)
            columns = np.where((kinds == "covariance") | spread, fading, pilots)
        has_means = (kinds == "samples") | (settings.fading == "rician")
        whole = np.isin(kinds, ["samples", "estimates", "covariance"])
        whole |= spread and bool(settings.pilots)
        recorded, known = ~np.isin(kinds, ["gains", "covariance"]), np.where(has_means, ues, fading)
        given = np.isin(kinds, ["estimates", "covariance"]) * n
        size = columns + has_means * n
        return cls(
            sample=_COMPLEX * (columns + 1) * (n + n % 2),
            recording=_COMPLEX * ues * n * (recorded * network.samples + given),
            covariances=_REAL * ues * np.where(whole, n**2, 2 * n - 1 if spread else 1),
            means=_COMPLEX * ues * n * has_means,
            psi=_COMPLEX * n**2,
            report=_COMPLEX * (size**2 + served * (size + n**2 * (whole | spread))),
            policy=_COMPLEX * (known * served + n**2),
            known=known,
            recorded=recorded,
            dense=bool(settings.pilots or spread or (whole | has_means).any()),
        )


def _held(network: NetworkModel, sizes: _Sizes) -> float:
    return _own(network, sizes) + float(
        _GAIN_COPIES * _REAL * network.gain.size + sizes.recording.sum()
    )


def _own(network: NetworkModel, sizes: _Sizes) -> float:
    """What agents and service make of the assignments, with a policy in force and one staged."""
    samples = sizes.sample * _padded(network.samples)
    model = 3 * sizes.covariances + 6 * sizes.means + 8 * _REAL * sizes.known
    return float((samples + model + 4 * sizes.psi + 4 * sizes.report).sum())


def _padded(samples: Indices) -> Indices:
    return -(-samples // _BLOCK) * _BLOCK


def _on_pilots(serving: np.ndarray, pilot_index: Indices) -> tuple[Reals, Reals]:
    """Per AP, the pilots of the UEs that it serves, and all UEs that send those."""
    senders = np.bincount(pilot_index)
    used = np.zeros((len(serving), len(senders)), bool)
    aps, ues = np.nonzero(serving)
    used[aps, pilot_index[ues]] = True
    return used.sum(axis=1).astype(float), (used @ senders).astype(float)


def require_room(
    size_bytes: float, limit_gb: float, what: str = "this network", *, least: bool = False
) -> None:
    """least: the size is `least_bytes`, and a limit of just that much would not do."""
    if size_bytes > limit_gb * 1e9:
        raise InvalidInput(
            f"{what} needs {'at least' if least else 'about'} {size_bytes / 1e9:.3g} GB, and the "
            f"limit is {limit_gb:g} GB. Use fewer samples, UEs or antennas, or raise "
            "CELLFREE_MAX_MEMORY_GB"
        )
