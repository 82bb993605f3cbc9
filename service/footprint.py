"""Estimates a network's memory, across the service and its agents, before any of it is taken."""

import numpy as np

from fronthaul.errors import InvalidInput
from service.clustering import DEFAULT_CLUSTER_SIZE
from service.network import NetworkModel
from service.settings import NetworkSettings

_REAL, _COMPLEX = 8, 16
# Copies of the gains, and arrays per entry of Π, that are alive at once.
_GAIN_COPIES, _PI_COPIES = 8, 6


def least_bytes(settings: NetworkSettings, aps: int, ues: int) -> float:
    """What building the network takes, and a lower bound on its samples."""
    size = _GAIN_COPIES * _REAL * aps * ues
    if settings.source == "simulated":
        by_size = settings.clusters is None and settings.cluster_threshold_db is None
        cluster = min(settings.cluster_size or DEFAULT_CLUSTER_SIZE, aps) if by_size else 1
        size += _COMPLEX * ues * cluster * int(np.min(settings.antennas)) * settings.samples
        if settings.gain_db is None:
            size += 4 * _REAL * ues**2
    return size


def network_bytes(network: NetworkModel) -> float:
    """What solving the network takes."""
    settings, (aps, ues) = network.settings, network.gain.shape
    kinds = np.array(network.csi_kinds)
    fading = network.serving.sum(axis=1).astype(float)
    if settings.pilots:
        fading = np.minimum(fading * np.ceil(ues / settings.pilots), ues)
    fading[kinds == "estimates"] = ues
    matrices = np.isin(kinds, ["samples", "estimates", "covariance"])
    matrices |= settings.angular_spread_deg is not None
    known = np.where((kinds == "samples") | (settings.fading == "rician"), ues, fading)
    per_ap = (
        fading * network.antennas * network.samples
        + matrices * 2.0 * ues * network.antennas**2
        + _PI_COPIES * np.where(matrices, ues, known) * known
    )
    return float(_COMPLEX * per_ap.sum() + _GAIN_COPIES * _REAL * aps * ues)


def require_room(size_bytes: float, limit_gb: float) -> None:
    if size_bytes > limit_gb * 1e9:
        raise InvalidInput(
            f"this network needs about {size_bytes / 1e9:.3g} GB, and the limit is {limit_gb:g} "
            "GB. Use fewer samples, UEs or antennas, or raise CELLFREE_MAX_MEMORY_GB"
        )
