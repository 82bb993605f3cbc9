"""What a sweep returns: the table, and a summary of each grid point."""

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cellfree.results.notebook import aligned, data_frame, html_table
from cellfree.studies.drawing import FilePath
from cellfree.studies.sweeps import figure
from cellfree.studies.sweeps.grid import Grid, label, spelled
from cellfree.studies.sweeps.outcome import Key, Outcome
from cellfree.studies.sweeps.schemes import SCHEME
from cellfree.studies.sweeps.summary import PointSummary, Rates
from cellfree.studies.sweeps.table import Table, build_table
from cellfree_base.errors import InvalidInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATES = {
    "median_rate_bps_hz": "median bit/s/Hz",
    "p5_rate_bps_hz": "5th percentile",
    "mean_sum_rate_bps_hz": "sum rate",
}
_ERGODIC = {"median_ergodic_rate_bps_hz": "ergodic median", "p5_ergodic_rate_bps_hz": "ergodic 5th"}


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """points: in the order of the grid. `print` shows their summary.

    table: NumPy columns by name, as `pandas.DataFrame` and `pyarrow.table` take them.
    """

    points: list[PointSummary]
    table: Table
    warnings: list[str]
    _unnamed: str = ""

    @property
    def failed(self) -> int:
        """How many drops reached no solution, over all grid points."""
        return sum(point.failed for point in self.points)

    def point(self, scheme: str | None = None, **values: Any) -> PointSummary:
        """The one point of this scheme and with these varied values."""
        wanted = values | ({} if scheme is None else {SCHEME: scheme})
        found = [point for point in self.points if wanted.items() <= point.values.items()]
        if len(found) != 1:
            raise InvalidInput(
                f"{len(found)} points have {label(wanted) or 'that'}. The first is at "
                f"{label(self.points[0].values)}"
            )
        return found[0]

    def to_pandas(self) -> Any:
        """The table as a DataFrame."""
        return data_frame(self.table)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        rates: Rates = "gross",
        against: str | None = None,
        statistic: str = "min",
    ) -> "Figure":
        """The CDFs of the rates, or a statistic with error bars against "scheme" or a setting.

        path: also save it, as .png, .svg or .pdf. `PointSummary.interval` lists the statistics.
        """
        return figure.draw(path, self.points, figure.View(rates, against, statistic), self._unnamed)

    def items(self) -> list[dict[str, Any]]:
        """The summary as plain values, one mapping per point."""
        names, items = ("drops", "failed", *_RATES, *_ERGODIC), []
        for point in self.points:
            item = point.values | {name: getattr(point, name) for name in names}
            item["mean_min_rate_bps_hz"] = point.interval()._asdict()
            if first := self._first_scheme(point):
                item["over_first_scheme_bps_hz"] = point.minus(first)._asdict()
            items.append(item)
        return items

    def rows(self) -> list[list[str]]:
        """The summary as text, below a header."""
        ergodic = any(point.median_ergodic_rate_bps_hz is not None for point in self.points)
        columns, values = _RATES | (_ERGODIC if ergodic else {}), self.points[0].values
        rows = [[*values, "drops", "failed", *columns.values(), "min rate [95%]"]]
        if SCHEME in values:
            rows[0].append(f"over {values[SCHEME]} [95%]")
        for point in self.points:
            rates = (getattr(point, name) for name in columns)
            shown = ("-" if rate is None else f"{rate:#.4g}" for rate in rates)
            counts = (f"{point.drops:,}", f"{point.failed:,}")
            rows.append([*map(spelled, point.values.values()), *counts, *shown])
            rows[-1].append(str(point.interval()))
            if first := self._first_scheme(point):
                rows[-1].append("-" if first is point else str(point.minus(first)))
        return rows

    def _first_scheme(self, point: PointSummary) -> PointSummary | None:
        """Schemes change fastest, so it is the nearest point before that has the first name."""
        if SCHEME not in point.values:
            return None
        before = reversed(self.points[: self.points.index(point) + 1])
        return next(p for p in before if p.values[SCHEME] == self.points[0].values[SCHEME])

    def __repr__(self) -> str:
        drops = self.points[0].drops
        return f"SweepResult(points={len(self.points)}, drops={drops}, failed={self.failed})"

    def __str__(self) -> str:
        lines = aligned(self.rows(), len(self.points[0].values))
        return "\n".join([*lines, *(f"warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self.warnings)


def summarize(
    grid: Grid, drops: int, outcomes: Mapping[Key, Outcome], warnings: list[str], most: int
) -> SweepResult:
    """Failures and warnings are counted over all drops. The figures are of the first `most`."""
    kept: dict[Key, Outcome] = {}
    failed, counts, firsts = Counter[int](), Counter[str](), dict[str, str]()
    for key in itertools.product(range(len(grid.points)), range(drops)):
        run = outcomes[key]
        if run.drop < most:
            kept[key] = run.model_copy(update={"arrays": {}}) if run.arrays else run
        failed[run.point] += not run.solved
        notes = {"failed": [] if run.solved else [run.message], "gave a warning": run.warnings}
        for what in (what for what, texts in notes.items() if texts):
            counts[what] += 1
            place = label(grid.points[run.point].values | {"seed": grid.seed + run.drop})
            firsts.setdefault(what, f"At {place}: {notes[what][0]}")
    total, most = drops * len(grid.points), min(drops, most)
    warnings = warnings + [
        f"{counts[w]:,} of {total:,} drops {w}. {firsts[w]}" for w in sorted(counts)
    ]
    if most < drops:
        warnings.append(f"The summary's rates are of the first {most:,} drops. The file has all.")
    points = [
        PointSummary.of(point.values, [kept[at, drop] for drop in range(most)], drops, failed[at])
        for at, point in enumerate(grid.points)
    ]
    return SweepResult(points, build_table(grid, most, kept), warnings, figure.unnamed(grid))
