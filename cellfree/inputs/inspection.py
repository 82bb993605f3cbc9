"""What `cellfree inspect` shows: how a file will be read, without solving."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import to_db
from channel_data.dataset import Dataset
from channel_data.reading import listing
from channel_data.variables import RAGGED, spelled

_CSI_MODELS = {
    "samples-and-gain": "served UEs known exactly, others by their gain",
    "samples": "served UEs known exactly, others by their sample mean and covariance",
    "estimates": "every UE known by its estimate and error covariance",
    "covariance": "agents draw the fading from the covariances",
    "gains": "agents draw the fading from the gains",
}
_OF_THE_READING = (
    "aps", "ues", "antennas", "samples", "ap_names", "ue_ids", "csi_model", "cluster_size",
    "pilots", "links", "snr_db", "best_snr_db",
)  # fmt: skip


def summarize(dataset: Dataset, max_power_dbm: float) -> dict[str, Any]:
    """Dimensions, units, CSI model, SNR range and warnings, as JSON values.

    SNRs are per antenna, for a UE that sends `max_power_dbm`. Antennas, samples and cluster sizes
    are null where the file leaves them to the settings.
    """
    recordings, gain = dataset.recordings, dataset.long_term_gain()
    clusters, antennas = dataset.settings.get("clusters"), dataset.settings.get("antennas")
    samples = [len(own.samples) for own in recordings if own.samples is not None]
    antennas = [own.antennas for own in recordings] or np.ravel(antennas or []).tolist()
    return {
        "read_as": dataset.description,
        "aps": len(gain),
        "ues": gain.shape[1],
        "antennas": _span(antennas),
        "samples": _span(samples or dataset.settings.get("samples", [])),
        "ap_names": dataset.ap_names,
        "ue_ids": dataset.ue_ids,
        "csi_model": recordings[0].csi_model if recordings else "gains",
        "cluster_size": _span([len(cluster) for cluster in clusters or ()]),
        "pilots": dataset.settings.get("pilots"),
        "links": int(np.count_nonzero(gain)),
        "max_power_dbm": max_power_dbm,
        "snr_db": _snr_db(gain, max_power_dbm),
        "best_snr_db": _snr_db(gain.max(axis=0), max_power_dbm),
        "assumptions": list(dataset.assumptions),
        "warnings": list(dataset.warnings),
        "variables": [],
        "use": dataset.use,
        "refusal": None,
    }


def refused(cause: str, max_power_dbm: float) -> dict[str, Any]:
    """A summary with the same keys, of data that cannot be read as it is."""
    found = {"max_power_dbm": max_power_dbm, "assumptions": [], "warnings": [], "refusal": cause}
    return dict.fromkeys(_OF_THE_READING) | found


def render(summary: dict[str, Any]) -> str:
    """A summary as aligned plain text."""
    variables = [
        (own["name"], spelled([RAGGED if n is None else n for n in own["shape"]]), _values(own))
        for own in summary["variables"]
    ]
    widths = [max(map(len, column)) for column in zip(*variables, strict=True)]
    rows = [
        ("Format", summary["read_as"]),
        *(
            ("" if at else "Variables", "  ".join(map(str.ljust, cells, widths)).rstrip())
            for at, cells in enumerate(variables)
        ),
        *[("Read as", summary["use"])] * bool(summary["use"]),
        *([("Refused", summary["refusal"])] if summary["refusal"] else _reading(summary)),
    ]
    # Names come from the file, and must not carry escape sequences to the terminal.
    lines = (f"{label:<10} {text}" for label, text in rows)
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _values(variable: dict[str, Any]) -> str:
    low, high, kind = variable["min"], variable["max"], variable["type"]
    if low is None:
        return str(kind)
    span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    return f"{kind}, {'magnitude ' * ('complex' in kind)}{span}"


def _reading(summary: dict[str, Any]) -> list[tuple[str, str]]:
    model, pilots = summary["csi_model"], summary["pilots"]
    estimated = f", and estimate it from {pilots} pilots" if pilots else ""
    return [
        ("APs", f"{summary['aps']} ({listing(summary['ap_names'], 4)})"),
        ("UEs", f"{summary['ues']} ({listing(summary['ue_ids'], 4)})"),
        ("Antennas", _counts(summary["antennas"], "per AP", "--antennas")),
        ("Samples", _counts(summary["samples"], "per AP", "--samples")),
        ("CSI model", f"{model}: {_CSI_MODELS[model]}{estimated}"),
        ("Clusters", _counts(summary["cluster_size"], "APs per UE", "--cluster-size")),
        ("Links", f"{summary['links']} of {summary['aps'] * summary['ues']}"),
        ("SNR", f"{_range(summary['snr_db'])}, per antenna at {summary['max_power_dbm']:g} dBm"),
        ("Best link", f"{_range(summary['best_snr_db'])}, over the UEs"),
        *(("Assumed", text) for text in summary["assumptions"] if text not in summary["warnings"]),
        *(("Warning", warning) for warning in summary["warnings"]),
    ]


def _span(counts: Sequence[Any]) -> dict[str, int] | None:
    return {"min": min(counts), "max": max(counts)} if counts else None


def _snr_db(gain: Reals, power_dbm: float) -> dict[str, float]:
    snr = to_db(gain[gain > 0]) + power_dbm
    return {"min": float(snr.min()), "median": float(np.median(snr)), "max": float(snr.max())}


def _counts(span: dict[str, int] | None, unit: str, flag: str) -> str:
    if span is None:
        return f"not in the file; set by {flag}"
    low, high = span["min"], span["max"]
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _range(snr: dict[str, float]) -> str:
    return f"{snr['min']:.1f} to {snr['max']:.1f} dB, median {snr['median']:.1f} dB"
