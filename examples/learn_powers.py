"""Fits a small model to optimal powers, and scores it on drops that it has not seen.

Run it with: python examples/learn_powers.py
"""

import numpy as np

import cellfree

DROPS, TRAINING, TEST = 200, slice(0, 160), slice(160, 200)


def features(gain, serving):
    """Logarithms of a few gains per UE, (D, K, features)."""
    own = gain * serving
    cluster_gain = own.sum(axis=1)
    # What each AP would receive under fractional power control, from the UEs that it does not
    # serve and from all others.
    received = gain * within_budget(-0.5 * np.log(cluster_gain))[:, None]
    unserved = (received * ~serving).sum(axis=2, keepdims=True)
    others = received.sum(axis=2, keepdims=True) - received
    over_interference = [(own / (1 + power)).sum(axis=1) for power in (unserved, others)]
    return np.log(np.stack([cluster_gain, own.max(axis=1), *over_interference], axis=-1))


def within_budget(log_power, budget_mw=100):
    return budget_mw * np.exp(log_power - log_power.max(axis=1, keepdims=True))


cellfree.sweep(aps=9, ues=24, antennas=4, area_m=600, exact=True, drops=DROPS, out="labels.npz")
with np.load("labels.npz") as file:
    data = dict(file)

x, y = features(10 ** (data["gain_db"] / 10), data["serving"]), np.log(data["power_mw"])
# A drop's powers are scaled to the budget, so only their ratios are fitted.
x, y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
coefficients = np.linalg.lstsq(np.concatenate(x[TRAINING]), np.concatenate(y[TRAINING]))[0]

rules = {
    "full power": np.zeros_like(y[TEST]),
    "fractional": -0.5 * x[TEST, :, 0],
    "fitted": x[TEST] @ coefficients,
}
for name, log_power in rules.items():
    score = cellfree.score(data, within_budget(log_power), drops=TEST)
    print(f"{name}: {score.fraction_of_optimum.mean():.3f} of the optimum")
