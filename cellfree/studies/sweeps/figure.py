"""A sweep's figure: the distribution of the rates at each grid point."""

import os
import textwrap

from cellfree.studies import plots
from cellfree.studies.sweeps.grid import Grid, label
from cellfree.studies.sweeps.result import SweepResult
from cellfree_base.errors import InvalidInput

_LEGEND_LINES, _LEGEND_COLUMNS = 20, 48


def check_room(grid: Grid) -> None:
    """Raise InvalidInput if the legend could not name every grid point."""
    if sum(len(text.splitlines()) for text in _legend(grid)) > _LEGEND_LINES:
        raise InvalidInput(
            f"the figure's legend has no room for these {len(grid.points):,} grid points. Leave "
            "out plot, and draw from the table"
        )


def draw(path: str | os.PathLike[str], grid: Grid, result: SweepResult) -> None:
    if not any(len(point.rate_bps_hz) for point in result.points):
        result.warnings.append(f"No drop reached a solution, so {path} is not drawn.")
        return
    rates = (point.rate_bps_hz for point in result.points)
    plots.draw_distributions(path, dict(zip(_legend(grid), rates, strict=True)))


def _legend(grid: Grid) -> list[str]:
    texts = (label(point.values) or grid.fixed["beamformer"] for point in grid.points)
    return [
        textwrap.fill(text.replace("beamformer=", ""), _LEGEND_COLUMNS, break_on_hyphens=False)
        for text in texts
    ]
