"""The memory estimate against the measured peak of `cellfree solve`, for each channel model."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import NINEFOLD, PAPER, solve, table
from cellfree.backends.inline import InlineService
from cellfree.inputs.gathering import gather
from service.network.memory import network_bytes

_RICIAN, _SPREAD, _PILOTS = {"fading": "rician"}, {"angular_spread_deg": 15}, {"pilots": 10}
_SIMULATED = {
    "144 APs": NINEFOLD,
    "144 APs, pilots": NINEFOLD | _PILOTS,
    "144 APs, Rician": NINEFOLD | _RICIAN,
    "144 APs, angular spread": NINEFOLD | _SPREAD,
    "16 APs, all three": PAPER | _PILOTS | _RICIAN | _SPREAD,
    "16 APs, 10,000 samples": PAPER | {"samples": 10_000},
    "16 APs, 64 antennas, angular spread": PAPER | _SPREAD | {"antennas": 64, "samples": 200},
}


def estimate(data: Path | None, settings: dict[str, Any]) -> float:
    inputs = gather(data, dict(settings))
    service = InlineService(inputs.recordings)
    try:
        service.create_network(**inputs.network)
        return network_bytes(service.controller.live_networks()[0].network)
    finally:
        service.close()


def recordings(folder: Path, aps: int = 16, samples: int = 1000) -> Iterator[tuple[str, Path]]:
    """One file of each kind, with 8 antennas and 64 UEs."""
    rng = np.random.default_rng(0)
    gain = 10 ** rng.uniform(-3, 0, (aps, 64))
    white = rng.standard_normal((aps, samples, 8, 64, 2)).view(complex)[..., 0]
    channels, covariance = (
        white * np.sqrt(gain / 2)[:, None, None],
        gain[..., None, None] * np.eye(8),
    )
    covariance = covariance + 0.1 * gain[..., None, None]
    kinds = {
        "samples": {"H": channels},
        "samples and gains": {"H": channels, "gain": gain},
        "estimates": {"H_hat": channels, "error_cov": 0.1 * covariance},
    }
    for name, arrays in kinds.items():
        np.savez(path := folder / "recording.npz", **arrays)
        yield f"{aps} APs, recorded {name}", path


def row(name: str, data: Path | None, settings: dict[str, Any]) -> list[str]:
    files = [data] if data else []
    peaks = [solve(a, *files, memory=True, **settings).peak_bytes for a in ("inline", "processes")]
    bound = estimate(data, settings)
    sizes = (f"{size / 1e9:.2f}" for size in (*peaks, bound))
    return [name, *sizes, f"{bound / max(peaks):.2f}"]


def memory() -> None:
    def rows() -> Iterator[list[str]]:
        for name, settings in _SIMULATED.items():
            yield row(name, None, settings)
        with tempfile.TemporaryDirectory() as folder:
            for name, path in recordings(Path(folder)):
                yield row(name, path, {})

    header = ["Network", "Peak inline, GB", "With processes, GB", "Estimate, GB", "Estimate / peak"]
    table("Memory", header, rows())
