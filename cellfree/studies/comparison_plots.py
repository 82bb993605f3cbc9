"""The figures of a comparison."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from cellfree.studies.drawing import COLOURS, FilePath, distributions, figure, page_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cellfree.results.result import Result

Results = Mapping[str, "Result"]


def draw_schemes(path: FilePath | None, results: Results) -> "Figure":
    """Each scheme's rates, and its minimum beside the CSI that it shares."""
    results = _with_figures(results)
    with figure(path, columns=2, width=6.8, height=4.4) as (left, right):
        rates = {name: result.rate_bps_hz for name, result in results.items()}
        distributions(left, rates, outside=True)
        least = [float(result.rate_bps_hz.min()) for result in results.values()]
        _bars(right, results, least, "Minimum rate (bit/s/Hz)")
        _mark_checks(right, results)
        beside = right.secondary_yaxis("right")
        shared = [f"{result.fronthaul.csi_per_block:,}" for result in results.values()]
        beside.set_yticks(range(len(results)), shared)
        beside.set_ylabel("Channel estimates shared per coherence block")
        beside.tick_params(length=0)
    return page_of(left)


def draw_objectives(path: FilePath | None, results: Results) -> "Figure":
    """The rates under each objective, and what it trades: the worst UEs against the sum."""
    results = _with_figures(results)
    rates = {name: result.rate_bps_hz for name, result in results.items()}
    with figure(path, columns=3, width=4.4) as (left, middle, right):
        distributions(left, rates)
        low = [float(np.percentile(own, 5)) for own in rates.values()]
        _bars(middle, results, low, "5th-percentile rate (bit/s/Hz)")
        _bars(right, results, [float(own.sum()) for own in rates.values()], "Sum rate (bit/s/Hz)")
    return page_of(left)


def _with_figures(results: Results) -> Results:
    return {name: result for name, result in results.items() if len(result.sinr)}


def _bars(axes: "Axes", results: Results, values: list[float], label: str) -> None:
    colours = [COLOURS[at % len(COLOURS)] for at in range(len(values))]
    bars = axes.barh(list(results), values, color=colours, height=0.6)
    axes.bar_label(bars, fmt="%.2f", padding=8)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.margins(x=0.2)
    axes.set_xlabel(label)


def _mark_checks(axes: "Axes", results: Results) -> None:
    """What a recording delivers of each promise."""
    marks = {"replayed": ("replay", "o", -0.15), "held out": ("held_out", "D", 0.15)}
    for label, (field, marker, shift) in marks.items():
        checks = [(getattr(result, field), row) for row, result in enumerate(results.values())]
        if points := [(check.min_rate_bps_hz, row + shift) for check, row in checks if check]:
            x, y = zip(*points, strict=True)
            axes.scatter(x, y, 22, "white", marker=marker, edgecolors="black", label=label)
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
