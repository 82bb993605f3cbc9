"""The downlink of Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017), which reports 14 Mbit/s."""

from typing import Any

import numpy as np

import cellfree
from benchmarks.measuring import table

DROPS = 20
# That paper gives half of the 20 MHz to each direction.
DOWNLINK_SHARE = 0.5
SCHEMES: dict[str, dict[str, Any]] = {
    "`mf`, a power per link, as in that paper": {"beamformer": "mf"},
    "`mf --fusion equal`, a power per UE": {"beamformer": "mf", "fusion": "equal"},
}


def baselines() -> None:
    header = ["Precoder", "5th percentile", "Median", "Least", "Converged"]
    title = f"Net max-min downlink rates of `--preset ngo --exact` over {DROPS} drops, Mbit/s"
    table(title, header, (_row(name, fields) for name, fields in SCHEMES.items()))


def _row(name: str, fields: dict[str, Any]) -> list[str]:
    runs = [
        cellfree.solve(preset="ngo", exact=True, seed=seed, direction="downlink", **fields)
        for seed in range(DROPS)
    ]
    rates = DOWNLINK_SHARE * np.concatenate([run.net_rate_mbps for run in runs])
    converged = sum(run.status == "converged" for run in runs)
    levels = np.percentile(rates, [5, 50, 0])
    return [name, *(f"{level:.1f}" for level in levels), f"{converged} of {DROPS}"]
