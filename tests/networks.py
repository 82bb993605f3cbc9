"""Small seeded networks of every CSI model, each as the product's input and as an oracle."""

import numpy as np

from tests.oracle import H, Oracle

MODELS = ("samples-and-gain", "samples", "estimates")
SMALL = {"aps": 4, "ues": 6, "antennas": 2, "samples": 60, "area_m": 400, "cluster_size": 2}
"""A simulated network that solves in milliseconds."""


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_network(model, seed, aps=4, ues=5, samples=11, antennas=None):
    """Antenna counts and cluster sizes are uneven. Returns (data, oracle)."""
    rng = np.random.default_rng([seed, MODELS.index(model)])
    counts = antennas or rng.integers(1, 5, aps)
    gain = 10 ** rng.uniform(-3, 0.5, (aps, ues))
    serving = (rng.random((aps, ues)) < 0.4) | (gain == gain.max(axis=0))
    channels, estimates, error_cov = [], [], []
    for n, own, served in zip(counts, gain, serving, strict=True):
        line_of_sight = 1.5 * normal(rng, n, ues) * (model != "samples-and-gain")
        h = (normal(rng, samples, n, ues) + line_of_sight) * np.sqrt(own)
        if model == "estimates":
            root = normal(rng, ues, n, n) * np.sqrt(0.1 * own)[:, None, None]
            known, cov = h, root @ H(root)
        elif model == "samples":
            known = np.where(served, h, h.mean(axis=0))
            cov = np.einsum("sak,sbk->kab", h - known, (h - known).conj()) / samples
        else:
            known, cov = h * served, (own * ~served)[:, None, None] * np.eye(n)
        channels.append(h)
        estimates.append(known)
        error_cov.append(cov)
    data = {
        "samples-and-gain": {"H": channels, "gain": gain},
        "samples": {"H": channels},
        "estimates": {"H_hat": channels, "error_cov": error_cov},
    }[model]
    return data | {"serving": serving}, Oracle(estimates, error_cov, serving)
