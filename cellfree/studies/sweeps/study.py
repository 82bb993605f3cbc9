"""A sweep from start to end: check, resume, solve what is missing, and write."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from pydantic import Field

from cellfree.backends.kernels import kinds_for
from cellfree.drops.keywords import SweepKeywords
from cellfree.drops.signatures import shows_keywords
from cellfree.results.safe_output import check_writable
from cellfree.studies import drawing
from cellfree.studies.sweeps import data_set, figure, table
from cellfree.studies.sweeps.dask_pool import DaskPool, check_scheduler
from cellfree.studies.sweeps.dispatch import Pool, job_of, missing_jobs, solve_all
from cellfree.studies.sweeps.grid import Grid, build_grid, label
from cellfree.studies.sweeps.journal import Journal, open_journal
from cellfree.studies.sweeps.local_pool import LocalPool
from cellfree.studies.sweeps.outcome import MOST_DROPS, Key, Outcome
from cellfree.studies.sweeps.result import SweepResult, summarize
from cellfree.studies.sweeps.schemes import Schemes
from cellfree.studies.sweeps.summary import Rates
from cellfree_base.cores import usable_cores
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import validated
from service.schema.fields import Settings
from service.schema.network_settings import NetworkSettings

# Another processor or library rounds differently, and so ends a solve at slightly other powers.
_SAME_RESULT = 1e-5


class _Counts(Settings):
    drops: int = Field(ge=1, le=MOST_DROPS)
    workers: int | None = Field(ge=1, le=1024)


@shows_keywords
def sweep(
    data: Any = None,
    *,
    drops: int = 10,
    vary: Mapping[str, Iterable[Any]] | None = None,
    schemes: Schemes | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    plot_rates: Rates = "gross",
    plot_against: str | None = None,
    plot_statistic: str = "min",
    on_progress: Callable[[int, int], None] | None = None,
    **settings: Unpack[SweepKeywords],
) -> SweepResult:
    """Solve `drops` random drops at every point of a grid. Drop d has the seed `seed + d`.

    A drop that reaches no solution is recorded, and the rest go on.

    data: nothing for a simulated network, or a scenario file or gain table.
    vary: settings and their values, such as {"ues": [16, 32]}. Every combination is a point.
    schemes: by name, settings that override the fixed ones, such as {"mine": {"power_mw": rule}}.
        Every scheme is tried at every point, on the same drops.
    out: a .csv or .parquet table, or a .npz data set. With it, the same call resumes or extends an
        earlier sweep.
    workers: local processes, by default one per core. scheduler: a Dask cluster's address instead.
    plot: a .png, .svg or .pdf file. The other three go to `SweepResult.plot`.
    on_progress: sees (done, total) drops over all points, before the first and as they end.
    settings: the fixed fields of a network and of a run, and the options for reading files.
    """
    counts = validated(_Counts, {"drops": drops, "workers": workers})
    drops = counts.drops
    if scheduler is not None:
        if workers is not None:
            raise InvalidInput("a cluster has its own workers, so give scheduler or workers")
        check_scheduler(scheduler)
    labels = out is not None and table.suffix_of(Path(out)) == data_set.SUFFIX
    if out is not None:
        (check_writable if labels else table.check_destination)(Path(out))
    drawing.check_destination(plot)
    grid = build_grid(data, {} if vary is None else vary, settings, schemes)
    validated(NetworkSettings, {"seed": grid.seed + drops - 1})
    if labels:
        data_set.check_grid(grid)
    view = figure.View(plot_rates, plot_against, plot_statistic)
    if plot is not None:
        figure.check_grid(grid, view)
    elif view != figure.View():
        raise InvalidInput("plot_rates, plot_against and plot_statistic need plot")
    report = on_progress or (lambda done, total: None)
    with ExitStack() as exits:
        journal = None if out is None else exits.enter_context(open_journal(Path(out), grid))
        in_memory: dict[Key, Outcome] = {}
        outcomes: Mapping[Key, Outcome] = in_memory if journal is None else journal
        if journal is not None:
            _require_same_functions(grid, journal)
        done, total = sum(drop < drops for _, drop in outcomes), drops * len(grid.points)
        if done == total:
            report(total, total)
        else:
            with closing(_pool(grid, counts.workers, scheduler)) as pool:
                report(done, total)
                for batch in solve_all(pool, missing_jobs(grid, drops, outcomes, labels)):
                    if journal is None:
                        in_memory |= {outcome.key: outcome for outcome in batch}
                    else:
                        journal.add(batch)
                    report(done := done + len(batch), total)
        warnings = grid.warnings + ([] if journal is None else journal.warnings)
        if (reached := max(drop + 1 for _, drop in outcomes)) > drops:
            warnings.append(
                f"The table has the first {drops:,} of {reached:,} drops. The journal keeps all."
            )
        result = summarize(
            grid, drops, outcomes, warnings, data_set.SUMMARIZED if labels else drops
        )
        if journal is not None and out is not None:
            journal.write_output(
                (lambda stream: data_set.write(stream, grid, drops, outcomes))
                if labels
                else lambda stream: table.write_table(
                    stream, table.suffix_of(Path(out)), result.table
                )
            )
    if plot is not None and result.failed == total:
        result.warnings.append(f"No drop reached a solution, so {plot} is not drawn.")
    elif plot is not None:
        result.plot(plot, **view._asdict())
    return result


def _require_same_functions(grid: Grid, journal: Journal) -> None:
    """Solves the first and the last stored drop again, at each point that has a function.

    A function's code does not show what it closes over, such as a model's weights. Its results do.
    """
    stored: dict[int, list[int]] = {at: [] for at, p in enumerate(grid.points) if p.functions}
    for at, drop in journal if stored else ():
        stored.get(at, []).append(drop)
    for at, drops in stored.items():
        for now in job_of(grid, [at], sorted({*drops[:1], *drops[-1:]})).solve():
            before = journal[now.key]
            pairs = ((o.figures.get(n, ()) for o in (now, before)) for n in ("power_mw", "sinr"))
            if now.status == before.status and all(_same(*pair) for pair in pairs):
                continue
            point = grid.points[at]
            names = " and ".join(f"{f['name']} for {name}" for name, f in point.functions.items())
            raise InvalidInput(
                f"{journal.path} holds another sweep: at "
                f"{label(point.values | {'seed': grid.seed + now.drop})}, the function {names} no "
                "longer gives the stored result. Give the output another name. A function that "
                "draws random numbers must seed them with drop.seed"
            )


def _same(one: Any, other: Any) -> bool:
    return len(one) == len(other) and np.allclose(one, other, _SAME_RESULT, 0)


def _pool(grid: Grid, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        return DaskPool(scheduler)
    if workers is None:
        workers = min(usable_cores(), grid.most_at_once)
    kernels = {
        kind for point in grid.points for kind in kinds_for(bool(point.network.get("exact")))
    }
    return LocalPool(workers, kernels)
