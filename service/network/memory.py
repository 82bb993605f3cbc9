"""Estimates a network's memory, across the service and its agents, before any of it is taken."""

import numpy as np

from fronthaul import limits
from fronthaul.arrays import Indices, Reals
from fronthaul.errors import InvalidInput
from service.network.clustering import DEFAULT_CLUSTER_SIZE
from service.network.model import NetworkModel
from service.schema.requests import NetworkSettings

_REAL, _COMPLEX = 8, 16
# Copies of the gains, and arrays per entry of Π, that are alive at once.
_GAIN_COPIES, _PI_COPIES = 8, 6
# Copies of each AP's Ψ: the agent's identity, the policies in force and staged, and the service's.
_PSI_COPIES = 4
# Agents keep samples in blocks of this many.
_BLOCK = 8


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
    fading = _fading_ues(network)
    matrices = np.isin(kinds, ["samples", "estimates", "covariance"])
    matrices |= settings.angular_spread_deg is not None
    known = np.where((kinds == "samples") | (settings.fading == "rician"), ues, fading)
    per_ap = (matrices * 2.0 * ues + _PSI_COPIES) * network.antennas**2
    rank = np.minimum(known, fading + 2 * network.antennas)
    # Each AP also keeps the mean of every UE's channel.
    per_ap += ues * network.antennas + _PI_COPIES * np.where(matrices, ues, known) * rank
    gains = _GAIN_COPIES * _REAL * aps * ues
    return float(sample_bytes(network, network.samples) + _COMPLEX * per_ap.sum() + gains)


def sample_bytes(network: NetworkModel, samples: int | Indices) -> float:
    """What this many realizations take, at all APs together."""
    padded = -(-samples // _BLOCK) * _BLOCK
    return float(_COMPLEX * (_fading_ues(network) * network.antennas * padded).sum())


def require_storable(aps: int, ues: int) -> None:
    """A network is stored as one record, with a gain, a shadowing term and a flag per link."""
    if (size := (2 * _REAL + 1) * aps * ues) > limits.MAX_RECORD_BYTES:
        raise InvalidInput(
            f"this network needs about {size / 1e9:.3g} GB in the store, and the limit is "
            f"{limits.MAX_RECORD_BYTES / 1e9:g} GB. Use fewer APs or UEs"
        )


def require_room(size_bytes: float, limit_gb: float, what: str = "this network") -> None:
    if size_bytes > limit_gb * 1e9:
        raise InvalidInput(
            f"{what} needs about {size_bytes / 1e9:.3g} GB, and the limit is {limit_gb:g} "
            "GB. Use fewer samples, UEs or antennas, or raise CELLFREE_MAX_MEMORY_GB"
        )


def _fading_ues(network: NetworkModel) -> Reals:
    """Per AP, at most how many UEs it keeps realizations of."""
    ues, pilots = len(network.ue_ids), network.settings.pilots
    fading: Reals = network.serving.sum(axis=1).astype(np.float64)
    if pilots:
        fading = np.minimum(fading * np.ceil(ues / pilots), ues)
    fading[np.array(network.csi_kinds) == "estimates"] = ues
    return fading
