"""Scores a model's powers on a data set, against the optimum that the set holds."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellfree.drops.drop import Drop, checked_powers, restored, with_settings
from cellfree.drops.functions import called
from cellfree.inputs.gathering import Inputs
from cellfree.studies.drop_solver import DropSolver
from cellfree.studies.score import Score
from cellfree.studies.sweeps import data_set as files
from cellfree_base import __version__
from cellfree_base.arrays import Indices, Reals
from cellfree_base.errors import CellfreeError, InvalidInput
from cellfree_base.units import from_db, rate_of, to_db
from channel_data.archive import Archive
from channel_data.formats.detection import open_file
from channel_data.reading import Reading, naming, parsing

FilePath = str | os.PathLike[str]

# Labels that were solved with any of these are not the optimum of the objective alone.
_OTHER_PROBLEMS = (
    *("target_rate_bps_hz", "guaranteed_rate_bps_hz", "admission_rate_bps_hz"),
    *("power_step_db", "min_power_dbm"),
)
_OF_THE_SEARCH = (
    *("power_control", "objective", "algorithm", "ergodic"),
    *("optimize", "planning_tries", "planning_min_gain"),
)
# Single precision, as most models compute in, rounds a power at its budget by less than this.
_ROUNDING_DB = 1e-5


def _least(sinr: Reals, weights: Reals) -> float:
    return float(rate_of((sinr * weights.min() / weights).min()))


def _geometric_mean(sinr: Reals, weights: Reals) -> float:
    return float(np.prod(rate_of(sinr) ** (weights / weights.sum())))


# Each objective as a rate, so that a ratio of two values means something.
_AS_RATE: dict[str, Callable[[Reals, Reals], float]] = {
    "max-min": _least,
    "sum-rate": lambda sinr, weights: float(weights @ rate_of(sinr)),
    "proportional-fair": _geometric_mean,
}


def score(
    data_set: FilePath | Mapping[str, Any],
    power_mw: ArrayLike | FilePath | Callable[[Drop], ArrayLike],
    *,
    drops: slice | ArrayLike | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Score:
    """What these powers achieve on each drop, with the set's beamformer at its best for them.

    Powers are evaluated as they are. The result says where they exceed a budget.

    data_set: the .npz file of a sweep, or its arrays.
    power_mw: (D, K); a .npy, .npz or .mat file with that array; or a function of the Drop.
    drops: the rows to score, such as a test split. `power_mw` then has only those.
    on_progress: sees (done, total) drops.
    """
    labels = _Labels(data_set)
    rows, ues = labels.rows(drops), labels.arrays["sinr"].shape[1]
    table = None if callable(power_mw) else _table(power_mw, (len(rows), ues))
    sinr = np.full((len(rows), ues), np.nan)
    fraction, excess_db = np.full((2, len(rows)), np.nan)
    for at, row in enumerate(rows.tolist()):
        if labels.arrays["solved"][row]:
            drop = labels.drop(row)
            powers = _of_function(power_mw, drop) if table is None else _of_row(table, at)
            sinr[at], excess_db[at] = _evaluated(drop, labels.run, powers)
            best = labels.as_rate(labels.arrays["sinr"][row], drop.weights)
            fraction[at] = labels.as_rate(sinr[at], drop.weights) / best
        if on_progress:
            on_progress(at + 1, len(rows))
    excess_db[excess_db < _ROUNDING_DB] = 0
    warnings = list(labels.caveats(rows))
    if over := np.count_nonzero(excess_db > 0):
        warnings.append(
            f"On {over:,} of {len(rows):,} drops the powers exceed a budget, by up to "
            f"{np.nanmax(excess_db):.3g} dB. They were not clipped, so those scores are not fair."
        )
    seed = labels.arrays["seed"][rows]
    return Score(seed, sinr, fraction, excess_db, labels.exact, warnings)


class _Labels:
    """A data set whose labels are optima."""

    def __init__(self, source: FilePath | Mapping[str, Any]) -> None:
        self._name = "the data set" if isinstance(source, Mapping) else str(source)
        with naming(self._name):
            self.arrays = arrays = _arrays(source)
        with naming(self._name), parsing("the data set"):
            if str(arrays.get("format")) != files.FORMAT:
                raise InvalidInput("this is not a data set. Write one with sweep --out FILE.npz")
            if (version := int(arrays["format_version"])) > files.FORMAT_VERSION:
                raise InvalidInput(
                    f"it has format version {version}, and cellfree-rpu {__version__} reads up to "
                    f"{files.FORMAT_VERSION}. Upgrade cellfree-rpu"
                )
            settings = json.loads(str(arrays["settings"]))
            self._network, run = dict(settings["network"]), dict(settings["run"])
            count, sizes = len(arrays["seed"]), (self._network["aps"], self._network["ues"])
            for name, shape in files.shapes(*sizes).items():
                if name in arrays or name not in files.OPTIONAL:
                    _require_shape(name, arrays[name], (count, *shape))
            _require_optima(run, settings["functions"])
            self.as_rate = _AS_RATE[run.get("objective", "max-min")]
        self.exact = bool(self._network.get("exact"))
        self.run = {name: value for name, value in run.items() if name not in _OF_THE_SEARCH}
        self.run["validation_samples"] = 0

    def rows(self, drops: slice | ArrayLike | None) -> Indices:
        every = np.arange(len(self.arrays["seed"]))
        try:
            rows = every if drops is None else every[drops]  # type: ignore[index]
        except (IndexError, TypeError, ValueError) as error:
            raise InvalidInput(
                f"drops does not select among {len(every):,} rows: {error}"
            ) from None
        if not np.size(rows):
            raise InvalidInput(f"drops selects none of the {len(every):,} rows")
        return np.ravel(rows)

    def drop(self, row: int) -> Drop:
        names = ("serving", "pilot_index", "ap_positions_m", "ue_positions_m")
        arrays = {name: self.arrays[name][row] for name in names if name in self.arrays}
        arrays["gain"] = from_db(self.arrays["gain_db"][row])
        with naming(f"{self._name}, drop {row}"):
            drop = Drop(Inputs(self._network | {"seed": self.arrays["seed"][row]}, {}))
            if "pilots" in self.arrays and self.arrays["pilots"][row] != drop.pilots:
                drop = with_settings(drop, {"pilots": self.arrays["pilots"][row]})
            return restored(drop, arrays)

    def caveats(self, rows: Indices) -> Iterator[str]:
        solved, certified = (self.arrays[name][rows] for name in ("solved", "certified"))
        if unsolved := np.count_nonzero(solved == 0):
            yield f"{unsolved:,} of {len(rows):,} drops have no label, and score NaN."
        if (certified < solved).any():
            yield "The labels are not certified optima, so a fraction can exceed 1."
        if not self.exact:
            yield "The set is not exact, so these are rates on the samples that its labels had."
        if self.run.get("direction") == "downlink":
            yield (
                "In the downlink the optimum also chooses the precoders, which powers do not "
                "settle. So even the labels' own powers score otherwise than 1."
            )


def _require_shape(name: str, array: NDArray[Any], shape: tuple[int, ...]) -> None:
    if array.shape != shape or array.dtype.kind not in "biuf":
        raise InvalidInput(f"{name} must be real numbers of the shape {shape}, not {array.shape}")


def _require_optima(run: Mapping[str, Any], functions: Mapping[str, str]) -> None:
    if "beamformer" in functions:
        raise InvalidInput(
            "its labels are for a function as the beamformer, which it does not hold"
        )
    others = [name for name in _OTHER_PROBLEMS if run.get(name) is not None]
    if run.get("power_control", "optimal") != "optimal":
        others.append(f"power_control {run['power_control']!r}")
    if others:
        raise InvalidInput(f"its labels were solved with {others[0]}, so they are not the optimum")


def _arrays(source: FilePath | Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    if isinstance(source, Mapping):
        return {name: np.asarray(value) for name, value in source.items()}
    with ExitStack() as stack:
        content = open_file(Path(source), Reading(has_flags=False), stack)
        if not isinstance(content, Archive) or "format" not in content:
            return {}
        return {name: np.asarray(content.raw(name)) for name in content.variables}


def _table(given: Any, shape: tuple[int, int]) -> NDArray[Any]:
    if isinstance(given, str | os.PathLike):
        with naming(str(given)), ExitStack() as stack:
            content = open_file(Path(given), Reading(has_flags=False), stack)
            if not isinstance(content, Archive):
                raise InvalidInput("powers come as an array in a .npy, .npz or .mat file")
            only = list(content.variables)
            given = content.array(only[0] if len(only) == 1 else "power_mw")
    try:
        table = np.asarray(given)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InvalidInput(f"power_mw is not an array of numbers ({error})") from None
    if table.shape != shape:
        raise InvalidInput(
            f"power_mw has the shape {table.shape}, and needs {shape}: a row for each drop that "
            "is scored, and a column per UE"
        )
    return table


def _of_row(table: NDArray[Any], at: int) -> Reals:
    with naming(f"row {at}"):
        return checked_powers(table[at], table.shape[1])


def _of_function(function: Any, drop: Drop) -> Reals:
    with called("power_mw", function, drop) as value:
        return checked_powers(value, drop.ues)


def _evaluated(drop: Drop, run: Mapping[str, Any], power_mw: Reals) -> tuple[Reals, float]:
    """The SINRs, and by how many dB the most loaded budget is exceeded."""
    if not power_mw.any():
        return np.zeros(drop.ues), 0
    with naming(f"the drop with seed {drop.seed}"), DropSolver(drop) as solver:
        result = solver.solve({**run, "power_mw": power_mw})
    if not result.solved:
        raise CellfreeError(f"the drop with seed {drop.seed}: {result.message}")
    if result.ap_power_mw is not None and result.ap_budget_mw is not None:
        awake = result.ap_budget_mw > 0
        load = (result.ap_power_mw[awake] / result.ap_budget_mw[awake]).max()
    else:
        sum_dbm = drop.settings.sum_power_dbm
        total = 0 if sum_dbm is None else power_mw.sum() / from_db(sum_dbm)
        load = max((power_mw / drop.max_power_mw).max(), total)
    return result.sinr, to_db(float(load))
