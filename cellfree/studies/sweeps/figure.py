"""A sweep's figures: the distributions of the rates, or a statistic against a varied setting."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cellfree.studies.drawing import COLOURS, FilePath, distributions, figure, line, page_of
from cellfree.studies.sweeps.grid import Grid, Value, label, spelled
from cellfree.studies.sweeps.schemes import SCHEME
from cellfree.studies.sweeps.summary import (
    RATES,
    STATISTICS,
    TOTALS,
    PointSummary,
    Rates,
    column_of,
)
from cellfree_base.errors import InvalidInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEGEND_LINES, _LEGEND_COLUMNS = 20, 48
_MARKERS = "osD^v"


class View(NamedTuple):
    rates: Rates = "gross"
    against: str | None = None
    statistic: str = "min"


def unnamed(grid: Grid) -> str:
    """What a legend calls a point with no varied values."""
    return str(grid.fixed.get("beamformer", ""))


def check_grid(grid: Grid, view: View) -> None:
    """Raise InvalidInput if the sweep could not be drawn so."""
    _check([point.values for point in grid.points], view)
    if needs := RATES[view.rates].needs:
        # Only a network that trains on samples is validated unless that is asked for.
        usual = needs == "validation_samples"
        runs = ((p.run.get(needs), usual and not p.network.get("exact")) for p in grid.points)
        if not any(default if asked is None else asked for asked, default in runs):
            raise InvalidInput(f"the {view.rates} rates need {needs}")


def draw(path: FilePath | None, points: Sequence[PointSummary], view: View, name: str) -> "Figure":
    _check([point.values for point in points], view)
    kind = RATES[view.rates]
    if not any(point.interval("min", view.rates).drops for point in points):
        needs = f", which needs {kind.needs}" if kind.needs else ""
        raise InvalidInput(f"no drop gave the {kind.noun}{needs}")
    with figure(path, width=7.5) as (axes,):
        if view.against is None:
            curves = {_legend(point.values) or name: point.rates(view.rates) for point in points}
            distributions(axes, curves, outside=True)
            axes.set_xlabel(f"{kind.noun.capitalize()} ({kind.unit})")
        else:
            _against(axes, points, view, view.against)
    return page_of(axes)


def _check(points: Sequence[Mapping[str, Value]], view: View) -> None:
    column_of(view.statistic, view.rates)
    if view.against is None and view.statistic != View().statistic:
        raise InvalidInput("a CDF shows every rate. A statistic is drawn against something varied")
    if view.against is not None and view.against not in points[0]:
        raise InvalidInput(
            f"a figure cannot be drawn against {str(view.against)[:80]!r}: the sweep varies "
            f"{', '.join(points[0]) or 'nothing'}"
        )
    names = {_legend(values, view.against) for values in points}
    if sum(len(text.splitlines()) for text in names) > _LEGEND_LINES:
        raise InvalidInput(
            f"the figure's legend has no room for these {len(points):,} grid points. Leave out "
            "plot, and draw from the table"
        )


def _against(axes: "Axes", points: Sequence[PointSummary], view: View, against: str) -> None:
    """Numbers are joined by lines. Other values stand side by side."""
    values = list(dict.fromkeys(point.values[against] for point in points))
    numeric = all(type(value) in (int, float) for value in values)
    series: dict[str, list[PointSummary]] = {}
    for point in points:
        series.setdefault(_legend(point.values, against), []).append(point)
    handles = []
    for at, own in enumerate(series.values()):
        shift = 0.5 * (at - (len(series) - 1) / 2) / len(series)
        x = np.array(values if numeric else np.arange(len(values)) + shift, float)
        found = np.array([p.interval(view.statistic, view.rates)[:3] for p in own], float)
        (y, low, high), x = found[x.argsort()].T, np.sort(x)
        style: dict[str, Any] = line(at) if numeric else {"linestyle": "none"}
        style |= {"color": COLOURS[at % len(COLOURS)], "marker": _MARKERS[at % len(_MARKERS)]}
        handles.append(axes.errorbar(x, y, np.abs([y - low, high - y]), capsize=4, **style))
    if numeric:
        axes.locator_params(axis="x", integer=all(type(value) is int for value in values))
    else:
        names = [textwrap.fill(spelled(value), max(8, 72 // len(values))) for value in values]
        axes.set_xticks(range(len(values)), names)
        axes.set_xlim(-0.5, len(values) - 0.5)
        axes.grid(False, axis="x")
    title = TOTALS.get(view.statistic) or STATISTICS[view.statistic].title
    axes.set(xlabel=against, ylabel=title.format_map(RATES[view.rates]._asdict()))
    axes.set_ylim(min(0, axes.dataLim.ymin), None)
    axes.set_title("Bars: 95% confidence intervals over drops", loc="right", fontsize="small")
    if len(series) > 1:
        axes.legend(handles, list(series), loc="upper left", bbox_to_anchor=(1, 1))


def _legend(values: Mapping[str, Value], without: str | None = None) -> str:
    """Schemes and beamformers go by their own names."""
    parts = (
        spelled(value) if name in (SCHEME, "beamformer") else label({name: value})
        for name, value in values.items()
        if name != without
    )
    return textwrap.fill(", ".join(parts), _LEGEND_COLUMNS, break_on_hyphens=False)
