"""A run's figures UE by UE, as result files and DataFrames hold them."""

from typing import Any

import numpy as np

from cellfree_base.traits import Trait, having
from service.schema.responses import Network, Run

PER_UE = having(Run, Trait.PER_UE)


def ue_columns(run: Run, network: Network) -> dict[str, Any]:
    """One entry for each UE that the run served. A figure that it did not give is NaN."""
    ues, aps = run.ue_ids or network.ue_ids, [ap.name for ap in network.access_points]
    figures = {name: getattr(run, name) for name in PER_UE} | limits_of(run, network)
    figures |= {name: value for name, value in checks_of(run).items() if np.ndim(value)}
    clusters, limiting = run.clusters or network.clusters, set(run.limiting_ues)
    return {
        "ue": ues,
        **{
            "weight" if name == "weights" else name: column
            if len(column)
            else np.full(len(ues), np.nan)
            for name, column in figures.items()
        },
        "aps": ["|".join(aps[ap] for ap in cluster) for cluster in clusters],
        "status": [run.status] * len(ues),
        "limiting": [int(ue in limiting) for ue in ues],
        **({"pilot_index": run.pilot_index} if run.pilot_index else {}),
    }


def limits_of(run: Run, network: Network) -> dict[str, Any]:
    """The weights, budgets and guarantees that the run had: its own, or else the network's."""
    ues, place = run.ue_ids or network.ue_ids, {ue: at for at, ue in enumerate(network.ue_ids)}
    names = ["weights", *["max_power_dbm"] * (run.direction == "uplink"), "guaranteed_rate_bps_hz"]
    limits = {}
    for name in names:
        if (value := getattr(run.settings, name)) is None and set(ues) <= place.keys():
            whole = getattr(network, name, None)
            value = None if whole is None else whole[[place[ue] for ue in ues]]
        if value is not None and np.size(value) in (1, len(ues)):
            limits[name] = np.full(len(ues), value, dtype=np.float64)
    return limits


def checks_of(run: Run) -> dict[str, Any]:
    """The figures of the checks that ran, under flat names such as replay_rate_bps_hz."""
    return flattened(run, "validation", "replay", "held_out")


def flattened(run: Run, *parts: str) -> dict[str, Any]:
    return {
        f"{part}_{name}": value
        for part in parts
        for name, value in getattr(run, part) or ()
        if value is not None
    }
