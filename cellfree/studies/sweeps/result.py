"""What a sweep returns: the table, and the rates' distribution at each grid point."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cellfree.studies.sweeps.grid import Grid, Value, label
from cellfree.studies.sweeps.outcome import ERGODIC, Key, Outcome
from cellfree.studies.sweeps.table import Table, build_table
from cellfree_base.arrays import Reals


@dataclass(frozen=True, eq=False)
class PointSummary:
    """One grid point. Its rates are those of every UE in the drops that reached a solution.

    values: the varied settings. failed: how many drops reached none.
    mean_sum_rate_bps_hz: over those drops. The ergodic figures are None without `ergodic`.
    """

    values: dict[str, Value]
    drops: int
    failed: int
    median_rate_bps_hz: float | None
    p5_rate_bps_hz: float | None
    rate_bps_hz: Reals = field(repr=False)
    mean_sum_rate_bps_hz: float | None
    median_ergodic_rate_bps_hz: float | None
    p5_ergodic_rate_bps_hz: float | None


@dataclass(frozen=True, eq=False)
class SweepResult:
    """points: in the order of the grid.

    table: NumPy columns by name, as `pandas.DataFrame` and `pyarrow.table` take them.
    """

    points: list[PointSummary]
    table: Table = field(repr=False)
    warnings: list[str]

    @property
    def failed(self) -> int:
        """How many drops reached no solution, over all grid points."""
        return sum(point.failed for point in self.points)


def summarize(
    grid: Grid, drops: int, outcomes: Mapping[Key, Outcome], warnings: list[str]
) -> SweepResult:
    by_point = [[outcomes[at, drop] for drop in range(drops)] for at in range(len(grid.points))]
    runs = [run for own in by_point for run in own]
    notes = {
        "failed": [(run, run.message) for run in runs if not run.solved],
        "gave a warning": [(run, run.warnings[0]) for run in runs if run.warnings],
    }
    warnings = list(warnings)
    for what, found in notes.items():
        for run, text in found[:1]:
            place = label(grid.points[run.point].values | {"seed": grid.seed + run.drop})
            warnings.append(f"{len(found):,} of {len(runs):,} drops {what}. At {place}: {text}")
    points = [_summary(p.values, own) for p, own in zip(grid.points, by_point, strict=True)]
    return SweepResult(points, build_table(grid, drops, outcomes), warnings)


def _summary(values: dict[str, Value], runs: list[Outcome]) -> PointSummary:
    solved = [run.figures for run in runs if run.solved]
    rates, ergodic = (
        np.concatenate([np.empty(0), *(figures.get(name, ()) for figures in solved)])
        for name in ("rate_bps_hz", ERGODIC)
    )
    total = float(rates.sum()) / len(solved) if solved else None
    failed = len(runs) - len(solved)
    return PointSummary(values, len(runs), failed, *_levels(rates), rates, total, *_levels(ergodic))


def _levels(rates: Reals) -> tuple[float | None, float | None]:
    """The median and the 5th percentile."""
    return (float(np.median(rates)), float(np.percentile(rates, 5))) if len(rates) else (None, None)
