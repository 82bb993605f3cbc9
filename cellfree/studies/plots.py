"""Figures as PNG, SVG or PDF. matplotlib is an optional extra, and loads only when one is drawn."""

import importlib.util
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cellfree.results.safe_output import atomic_write, check_writable
from fronthaul.arrays import Reals
from fronthaul.errors import InvalidInput
from fronthaul.units import to_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cellfree.results.result import Result
    from cellfree.studies.pareto import ParetoPoint
    from service.schema.responses import Network

FilePath = str | os.PathLike[str]

_SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours. Lines also differ in their dashes, for print and colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    # A name with dollar signs stays text.
    "text.parse_math": False,
}
_RATE = "Rate (bit/s/Hz)"


def check_destination(path: FilePath | None) -> None:
    """Raise InvalidInput if a figure could not be drawn there, before any time goes into it."""
    if path is None:
        return
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InvalidInput(f"{path}: a figure's name must end in one of {', '.join(_SUFFIXES)}")
    if not importlib.util.find_spec("matplotlib"):
        raise InvalidInput("figures need matplotlib: pip install 'cellfree-rpu[plot]'")
    check_writable(path)


def draw_result(path: FilePath, result: "Result") -> None:
    """The rates before and after, and the two bounds as they close."""
    with _figure(path, columns=2) as (left, right):
        curves = {
            result.beamformer: result.rate_bps_hz,
            "full power": result.full_power_rate_bps_hz,
        }
        if result.validation:
            curves["on fresh samples"] = result.validation.rate_bps_hz
        _distributions(left, curves)
        steps = [step.iteration for step in result.history]
        for at, (field, label) in enumerate([("lower_bound", "least"), ("upper_bound", "largest")]):
            bound_db = to_db(np.array([getattr(step, field) for step in result.history]))
            right.plot(steps, bound_db, marker="o", label=f"{label} of all UEs", **_line(at))
        right.set(xlabel="Iteration", ylabel="SINR / weight (dB)")
        right.locator_params(axis="x", integer=True, min_n_ticks=1)
        right.legend()


def draw_comparison(path: FilePath, results: Mapping[str, "Result"]) -> None:
    """Each scheme's rates, and its minimum."""
    results = {name: result for name, result in results.items() if len(result.sinr)}
    with _figure(path, columns=2) as (left, right):
        _distributions(left, {name: result.rate_bps_hz for name, result in results.items()})
        least = [result.rate_bps_hz.min() for result in results.values()]
        bars = right.barh(list(results), least, color=_COLOURS[: len(least)], height=0.6)
        right.bar_label(bars, fmt="%.2f", padding=3)
        right.invert_yaxis()
        right.grid(False, axis="y")
        right.margins(x=0.12)
        right.set_xlabel("Minimum rate (bit/s/Hz)")


def draw_distributions(path: FilePath, rates: Mapping[str, Reals]) -> None:
    """One empirical CDF per label."""
    with _figure(path, width=7.5) as (axes,):
        _distributions(axes, rates, outside=True)


def draw_pareto(
    path: FilePath,
    boundary: Sequence["ParetoPoint"],
    first: Sequence[str],
    second: Sequence[str] | None,
) -> None:
    def label(group: Sequence[str] | None) -> str:
        if group and len(group) == 1:
            return f"Rate of UE {group[0][:40]} (bit/s/Hz)"
        who = f"UEs {', '.join(group)}" if group and len("".join(group)) < 16 else "the group"
        return f"Least rate of {who if group else 'the other UEs'} (bit/s/Hz)"

    x = [point.first_rate_bps_hz for point in boundary]
    y = [point.second_rate_bps_hz for point in boundary]
    with _figure(path) as (axes,):
        axes.fill_between(x, y, color=_COLOURS[0], alpha=0.12, linewidth=0, label="achievable")
        axes.plot(
            x, y, marker="o", markersize=4, label="Pareto boundary", clip_on=False, **_line(0)
        )
        axes.set(xlabel=label(first), ylabel=label(second), xlim=(0, None), ylim=(0, None))
        axes.legend(loc="lower left")


def draw_layout(path: FilePath, network: "Network") -> None:
    aps, ues = network.ap_positions_m, network.ue_positions_m
    assert aps is not None and ues is not None
    with _figure(path, width=4.8, height=4.8) as (axes,):
        axes.scatter(aps[:, 0], aps[:, 1], marker="^", s=70, color=_COLOURS[1], label="AP")
        axes.scatter(ues[:, 0], ues[:, 1], s=16, color=_COLOURS[0], label="UE", clip_on=False)
        axes.update_datalim([(0, 0), (network.settings.area_m,) * 2])
        axes.margins(0)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def draw_steps(
    path: FilePath, curves: Mapping[str, Sequence[float]], baseline: str, level: float
) -> None:
    """The minimum rate per step. Odd steps update the beamformers, and even ones the powers."""
    with _figure(path, width=6.4) as (axes,):
        for at, (label, rates) in enumerate(curves.items()):
            steps = np.arange(1, len(rates) + 1)
            axes.plot(steps, rates, marker="os"[at % 2], markersize=4, label=label, **_line(at))
        axes.axhline(level, label=baseline, **_line(len(curves)))
        axes.set(xlabel="Step (odd: beamformers, even: powers)", ylabel="Minimum rate (bit/s/Hz)")
        axes.set_ylim(0, None)
        axes.locator_params(axis="x", integer=True)
        axes.legend(loc="best")


def _distributions(axes: "Axes", rates: Mapping[str, Reals], outside: bool = False) -> None:
    drawn = {label: values for label, values in rates.items() if len(values)}
    lines = [axes.ecdf(values, **_line(at)) for at, values in enumerate(drawn.values())]
    axes.set(xlabel=_RATE, ylabel="Share of UEs at or below", ylim=(0, 1.02))
    axes.set_xlim(0, 1.05 * max((values.max() for values in drawn.values()), default=1))
    if outside:
        axes.legend(lines, list(drawn), loc="upper left", bbox_to_anchor=(1, 1))
    else:
        axes.legend(lines, list(drawn), loc="lower right")


def _line(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


@contextmanager
def _figure(
    path: FilePath, columns: int = 1, width: float = 5.2, height: float = 3.9
) -> Iterator[list["Axes"]]:
    """Axes to draw on, saved when the block ends. No global state of matplotlib is touched."""
    check_destination(path)
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width * columns, height), layout="constrained")
        yield list(figure.subplots(1, columns, squeeze=False)[0])
        with atomic_write(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
