"""A sweep as a .npz file of drops and their labels. docs/own-schemes.md lists the arrays."""

import base64
import json
import math
import shutil
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from cellfree.drops.drop import Drop
from cellfree.studies.sweeps.grid import Grid, GridPoint
from cellfree.studies.sweeps.outcome import Key, Outcome, as_text
from cellfree_base import __version__
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from service.schema.responses import Run

SUFFIX, FORMAT, FORMAT_VERSION = ".npz", "cellfree-data-set", 1
SUMMARIZED = 1000
"""A data set's summary and table cover so many drops, so that memory does not grow with the set."""

OPTIONAL = {"pilots", "pilot_index", "ap_positions_m", "ue_positions_m"}
"""These arrays are left out if no drop has them."""

_FIGURES = ("power_mw", "sinr", "rate_bps_hz", "net_rate_bps_hz", "net_rate_mbps")


class _Column(NamedTuple):
    """One drop's part of an array. missing: what stands for a drop that did not give it."""

    dtype: str
    shape: tuple[int, ...] = ()
    missing: float = np.nan

    @property
    def size_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


def _of_drop(aps: int, ues: int) -> dict[str, _Column]:
    return {
        "gain_db": _Column("<f8", (aps, ues)),
        "serving": _Column("|b1", (aps, ues), 0),
        "pilots": _Column("<i8", (), 0),
        "pilot_index": _Column("<i8", (ues,), -1),
        "ap_positions_m": _Column("<f8", (aps, 2)),
        "ue_positions_m": _Column("<f8", (ues, 2)),
    }


def _columns(aps: int, ues: int) -> dict[str, _Column]:
    return _of_drop(aps, ues) | {
        **dict.fromkeys(("power_mw", "sinr"), _Column("<f8", (ues,))),
        **dict.fromkeys(("solved", "certified"), _Column("|b1", (), 0)),
        "gap": _Column("<f8"),
        "seed": _Column("<i8", (), 0),
    }


def shapes(aps: int, ues: int) -> dict[str, tuple[int, ...]]:
    """Of each array, after the axis of the drops."""
    return {name: column.shape for name, column in _columns(aps, ues).items()}


def check_grid(grid: Grid) -> None:
    if grid.vary:
        raise InvalidInput(
            "a data set holds one kind of network and one scheme, so it takes neither vary nor "
            "schemes. Run one sweep for each, or write a .csv or .parquet table"
        )


def as_label(outcome: Outcome, drop: Drop, run: Run | None) -> Outcome:
    """The outcome with its drop's arrays. Clusters and pilots are those that the run ended on."""
    columns = _of_drop(drop.aps, drop.ues)
    arrays = {name: getattr(drop, name, None) for name in columns} | {"gain_db": to_db(drop.gain)}
    if run and run.planning and run.solved:
        served = np.flatnonzero(np.isin(drop.ue_ids, run.ue_ids))
        serving, pilot_index = np.zeros(drop.gain.shape, bool), np.full(drop.ues, -1)
        for ue, cluster in zip(served, run.clusters, strict=True):
            serving[cluster, ue] = True
        pilot_index[served] = run.pilot_index or -1
        arrays |= {"serving": serving, "pilots": run.pilots}
        arrays["pilot_index"] = pilot_index if run.pilots else None
    outcome.arrays = {
        name: as_text(np.asarray(value, columns[name].dtype))
        for name, value in arrays.items()
        if value is not None
    }
    outcome.figures = {name: outcome.figures[name] for name in _FIGURES if name in outcome.figures}
    return outcome


def check_label(outcome: Outcome, point: GridPoint) -> None:
    """Raises ValueError or KeyError unless the outcome has what `write` needs."""
    columns = _of_drop(point.aps, len(point.ue_ids))
    if outcome.solved and not {"gain_db", "power_mw", "sinr"} <= {
        *outcome.arrays,
        *outcome.figures,
    }:
        raise ValueError("not a label")
    for name, text in outcome.arrays.items():
        if len(base64.b64decode(text, validate=True)) != columns[name].size_bytes:
            raise ValueError("not an array of this network")


def write(stream: IO[bytes], grid: Grid, drops: int, outcomes: Mapping[Key, Outcome]) -> None:
    """One pass over the drops fills a scratch file per array, and those are then joined."""
    (point,) = grid.points
    columns = _columns(point.aps, len(point.ue_ids))
    blanks = {name: np.full(c.shape, c.missing, c.dtype).tobytes() for name, c in columns.items()}
    present = columns.keys() - OPTIONAL
    with ExitStack() as exits:
        folder = Path(stream.name).parent
        parts = {name: exits.enter_context(tempfile.TemporaryFile(dir=folder)) for name in columns}
        for drop in range(drops):
            row = _row(outcomes[0, drop], grid.seed + drop, columns)
            present |= row.keys()
            for name, part in parts.items():
                part.write(row.get(name) or blanks[name])
        with zipfile.ZipFile(stream, "w") as archive:
            for name, value in _description(point).items():
                with _member(archive, name) as member:
                    np.lib.format.write_array(member, np.asarray(value))
            for name in filter(present.__contains__, columns):
                shape = (drops, *columns[name].shape)
                header = {"descr": columns[name].dtype, "fortran_order": False, "shape": shape}
                with _member(archive, name) as member:
                    np.lib.format.write_array_header_1_0(member, header)
                    parts[name].seek(0)
                    shutil.copyfileobj(parts[name], member)


def _row(outcome: Outcome, seed: int, columns: Mapping[str, _Column]) -> dict[str, bytes]:
    """A drop that reached no solution has no labels."""
    certified = outcome.solved and outcome.certified
    values: dict[str, Any] = {"seed": seed, "solved": outcome.solved, "certified": certified}
    if outcome.solved:
        values |= {name: outcome.figures[name] for name in ("power_mw", "sinr")}
        values |= {} if outcome.gap is None else {"gap": outcome.gap}
    row = {name: np.asarray(value, columns[name].dtype).tobytes() for name, value in values.items()}
    return row | {name: base64.b64decode(text) for name, text in outcome.arrays.items()}


def _description(point: GridPoint) -> dict[str, Any]:
    functions = {name: function["name"] for name, function in point.functions.items()}
    network, run = (
        {name: value for name, value in fields.items() if name not in functions}
        for fields in (point.network, point.run)
    )
    network |= {"aps": point.aps, "ues": len(point.ue_ids)}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "cellfree_rpu": __version__,
        "settings": json.dumps({"network": network, "run": run, "functions": functions}),
        "exact": bool(network.get("exact")),
        "ue_ids": point.ue_ids,
    }


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """With no date, so that the same drops give the same bytes."""
    return archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)
