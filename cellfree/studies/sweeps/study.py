"""A sweep from start to end: check, resume, solve what is missing, and write."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from pydantic import Field

from cellfree.studies import drawing
from cellfree.studies.sweeps import figure, table
from cellfree.studies.sweeps.dask_pool import DaskPool, check_scheduler
from cellfree.studies.sweeps.dispatch import Pool, missing_jobs, solve_all
from cellfree.studies.sweeps.grid import Grid, build_grid
from cellfree.studies.sweeps.journal import open_journal
from cellfree.studies.sweeps.local_pool import LocalPool
from cellfree.studies.sweeps.result import SweepResult, summarize
from cellfree_base.cores import usable_cores
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import validated
from service.schema.fields import Settings
from service.schema.network_settings import NetworkSettings


class _Counts(Settings):
    drops: int = Field(ge=1, le=1_000_000)
    workers: int | None = Field(ge=1, le=1024)


def sweep(
    data: Any = None,
    *,
    drops: int = 10,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> SweepResult:
    """Solve `drops` random drops at every point of a grid. Drop d has the seed `seed + d`.

    A drop that reaches no solution is recorded, and the rest go on.

    data: nothing for a simulated network, or a scenario file or gain table.
    vary: settings and their values, such as {"ues": [16, 32]}. Every combination is a point.
    out: a .csv or .parquet table. With it, the same call resumes or extends an earlier sweep.
    workers: local processes, by default one per core. scheduler: a Dask cluster's address instead.
    plot: a .png, .svg or .pdf file for the rates' distributions.
    on_progress: sees (done, total) drops over all points, before the first and as they end.
    settings: the fixed fields of a network and of a run, and the options for reading files.
    """
    counts = validated(_Counts, {"drops": drops, "workers": workers})
    drops = counts.drops
    if scheduler is not None:
        if workers is not None:
            raise InvalidInput("a cluster has its own workers, so give scheduler or workers")
        check_scheduler(scheduler)
    if out is not None:
        table.check_destination(Path(out))
    drawing.check_destination(plot)
    grid = build_grid(data, {} if vary is None else vary, settings)
    validated(NetworkSettings, {"seed": grid.seed + drops - 1})
    if plot is not None:
        figure.check_room(grid)
    report = on_progress or (lambda done, total: None)
    with ExitStack() as exits:
        journal = None if out is None else exits.enter_context(open_journal(Path(out), grid))
        stored = journal.outcomes if journal else {}
        outcomes = {key: outcome for key, outcome in stored.items() if outcome.drop < drops}
        total = drops * len(grid.points)
        if len(outcomes) == total:
            report(total, total)
        else:
            with closing(_pool(grid, counts.workers, scheduler)) as pool:
                report(len(outcomes), total)
                for batch in solve_all(pool, missing_jobs(grid, drops, stored)):
                    if journal:
                        journal.add(batch)
                    outcomes |= {outcome.key: outcome for outcome in batch}
                    report(len(outcomes), total)
        warnings = grid.warnings + (journal.warnings if journal else [])
        if (reached := max((drop + 1 for _, drop in stored), default=0)) > drops:
            warnings.append(
                f"The table has the first {drops:,} of {reached:,} drops. The journal keeps all."
            )
        result = summarize(grid, drops, outcomes, warnings)
        if journal:
            journal.write_table(result.table)
    if plot is not None:
        figure.draw(plot, grid, result)
    return result


def _pool(grid: Grid, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        return DaskPool(scheduler)
    if workers is None:
        workers = min(usable_cores(), grid.most_at_once)
    return LocalPool(workers)
