"""The tidy table, with one row per grid point, drop and UE, and its two file formats."""

import codecs
import csv
import importlib.util
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cellfree.results.safe_output import check_writable, spreadsheet_text
from cellfree.studies.sweeps.grid import Grid
from cellfree.studies.sweeps.outcome import ERGODIC, PER_UE, Key, Outcome
from cellfree.studies.sweeps.schemes import SCHEME
from cellfree_base.errors import InvalidInput

Table = dict[str, NDArray[Any]]
"""Columns by name. A figure that a drop did not give is NaN."""

_ROWS_AT_ONCE = 10_000


def suffix_of(path: Path) -> str:
    return (path.resolve() if path.is_symlink() else path).suffix.lower()


def check_destination(path: Path) -> None:
    """Raise InvalidInput if a table could not be written there, before any time goes into it."""
    suffix = suffix_of(path)
    if suffix not in (".csv", ".parquet"):
        raise InvalidInput(
            f"{path}: a sweep's table must end in .csv or .parquet, and a data set in .npz"
        )
    if suffix == ".parquet" and not importlib.util.find_spec("pyarrow"):
        raise InvalidInput("Parquet needs pyarrow: pip install 'cellfree-rpu[parquet]'")
    check_writable(path)


def build_table(grid: Grid, drops: int, outcomes: Mapping[Key, Outcome]) -> Table:
    """In the order of the grid, then of the drops, then of the UEs."""
    runs = [outcomes[point, drop] for point in range(len(grid.points)) for drop in range(drops)]
    points = [grid.points[run.point] for run in runs]
    ues = [len(point.ue_ids) for point in points]

    def each(values: Sequence[Any]) -> NDArray[Any]:
        plain = not any(value is None or isinstance(value, str) for value in values)
        return np.repeat(np.array(values, None if plain else object), ues)

    def figures(name: str) -> NDArray[Any]:
        pairs = zip(runs, ues, strict=True)
        return np.concatenate([run.figures.get(name, [np.nan] * count) for run, count in pairs])

    ergodic = any(point.run.get("ergodic") for point in grid.points)
    # A varied setting, such as pilots, keeps its own column.
    totals = dict.fromkeys(name for run in runs for name in run.totals if name not in grid.vary)
    return {
        **{name: each([point.values[name] for point in points]) for name in grid.vary},
        "drop": each([run.drop for run in runs]),
        "seed": each([grid.seed + run.drop for run in runs]),
        "ue": np.array([ue for point in points for ue in point.ue_ids], object),
        **{name: figures(name) for name in (*PER_UE, *[ERGODIC] * ergodic)},
        **{name: each([run.totals.get(name, np.nan) for run in runs]) for name in totals},
        "iterations": each([run.iterations for run in runs]),
        "gap": each([np.nan if run.gap is None else run.gap for run in runs]),
        "status": each([run.status for run in runs]),
        "message": each([run.message for run in runs]),
    }


def write_table(stream: IO[bytes], suffix: str, table: Table) -> None:
    (_write_csv if suffix.lower() == ".csv" else _write_parquet)(stream, table)


def _write_csv(stream: IO[bytes], table: Table) -> None:
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    if not all(
        text.isascii() for name in ("ue", "message", SCHEME) for text in table.get(name, ())
    ):
        stream.write(codecs.BOM_UTF8)
    stream.write(",".join(table).encode() + b"\r\n")
    for first in range(0, len(table["ue"]), _ROWS_AT_ONCE):
        columns = (column[first : first + _ROWS_AT_ONCE].tolist() for column in table.values())
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, row) for row in zip(*columns, strict=True))
        stream.write(text.getvalue().encode())


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def _write_parquet(stream: IO[bytes], table: Table) -> None:
    import pyarrow
    import pyarrow.parquet

    columns = {
        name: pyarrow.array(column, mask=np.isnan(column) if column.dtype.kind == "f" else None)
        for name, column in table.items()
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), stream)
