"""The estimate is not below what a solve allocates."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.memory import estimate, recordings
from cellfree import solve
from service.network import memory
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings

RICIAN, SPREAD, PILOTS = {"fading": "rician"}, {"angular_spread_deg": 15}, {"pilots": 4}
MODELS = [{}, RICIAN, SPREAD, PILOTS, RICIAN | SPREAD | PILOTS]
# With few samples the long-term arrays decide, and no share for validation hides them.
WIDE = {"aps": 36, "ues": 144, "area_m": 1500, "antennas": 4, "samples": 16}
LONG = {"aps": 2, "ues": 8, "antennas": 4, "samples": 4000}


def peak_bytes(data, settings):
    solve(aps=2, ues=2, samples=8)
    tracemalloc.start()
    try:
        solve(data, **settings, max_iterations=3, tol=1)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture(autouse=True)
def _arrays_alone(monkeypatch):
    """As for this one process, whose libraries tracemalloc does not count."""
    monkeypatch.setattr(memory, "_PROCESS_BYTES", 0)
    monkeypatch.setattr(memory, "LEAST_VALIDATION_SAMPLES", 1)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("size", [WIDE, LONG], ids=["wide", "long"])
def test_a_simulated_network_stays_below_its_estimate(model, size):
    peak = peak_bytes(None, size | model | {"validation_samples": size["samples"]})
    assert peak <= estimate(None, size | model) <= 10 * peak


def test_so_does_a_recording(tmp_path):
    for name, path in recordings(tmp_path, aps=2, samples=100):
        assert peak_bytes(path, {}) <= estimate(path, {}), name


def test_more_fresh_samples_cost_more_and_an_idle_network_less():
    network = build_network(NetworkSettings(**LONG), [], 16)
    sizes = [memory.held_bytes(network), *(memory.network_bytes(network, n) for n in (0, 10**5))]
    assert (np.diff(sizes) > 0).all()
