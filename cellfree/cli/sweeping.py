"""cellfree sweep."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cellfree.cli import output
from cellfree.cli.options import Json, Plot, Quiet, names, problem_flags, settings_of
from cellfree_base.errors import InvalidInput

if TYPE_CHECKING:
    from rich.progress import Progress

_LINES_IN_A_LOG = 10


@problem_flags(where=False)
def sweep(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            show_default=False,
            help="A scenario, with any schemes, or a gain table. By default the paper's network.",
        ),
    ] = None,
    drops: Annotated[int, typer.Option(metavar="N", help="Random drops per grid point.")] = 10,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=A,B",
            help="A setting and its values, such as ues=16,32. Repeat it for a grid.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write a .csv or .parquet table or a .npz data set, and allow resuming.",
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; by default one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    plot: Plot = None,
    plot_rates: Annotated[
        Literal["gross", "net", "net-mbps", "fresh", "ergodic"],
        typer.Option(help="The rates that the figure shows."),
    ] = "gross",
    plot_against: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A varied setting, or scheme: error bars in place of CDFs."
        ),
    ] = None,
    plot_statistic: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="What those show: min, mean, sum, median, p5 or total_w."
        ),
    ] = "min",
    as_json: Json = False,
    quiet: Quiet = False,
    **flags: Any,
) -> int:
    """Solve many random drops over a grid of settings.

    Drop d has the seed SEED + d at every grid point.
    With --out, the same command resumes, and more --drops extend the table.
    Exit status: 0 all drops solved, 1 some failed, 2 bad input.
    """
    from cellfree.studies.sweeps import study

    with ExitStack() as exits:
        meter = _Meter(quiet, exits)
        exits.enter_context(output.compiler_notes((lambda text: None) if quiet else output.note))
        try:
            result = study.sweep(
                file,
                drops=drops,
                vary=_grid_of(vary or []),
                out=out,
                workers=workers,
                scheduler=scheduler,
                plot=plot,
                plot_rates=plot_rates,
                plot_against=plot_against and plot_against.replace("-", "_"),
                plot_statistic=plot_statistic,
                on_progress=meter.show,
                **settings_of(flags),
            )
        except KeyboardInterrupt:
            exits.close()
            after = "The same command resumes it" if out else "Without --out, nothing is kept"
            output.note(f"interrupted after {output.counted(meter.done, 'drop')}. {after}")
            raise
    output.warn(result.warnings)
    if as_json:
        print(json.dumps({"items": result.items()}))
    else:
        header, *rows = result.rows()
        output.print_table(header, rows, labels=len(result.points[0].values))
    return 1 if result.failed else 0


def _grid_of(texts: list[str]) -> dict[str, list[str | None]]:
    """The values stay text, which the settings' own models convert."""
    grid: dict[str, list[str | None]] = {}
    for text in texts:
        name, _, listed = text.partition("=")
        name, values = name.strip().lstrip("-").replace("-", "_"), names(listed)
        if not name or not all(values):
            raise InvalidInput(
                f"--vary: {text[:80]!r} is not a setting and its values, such as ues=16,32"
            )
        if name in grid:
            raise InvalidInput(f"--vary names {name} twice. List all its values in one")
        grid[name] = [None if value.lower() == "none" else value for value in values]
    return grid


class _Meter:
    """A bar on a terminal, and a line per tenth of the sweep in a log."""

    def __init__(self, quiet: bool, exits: ExitStack) -> None:
        self.done = 0
        self._quiet, self._exits, self._started = quiet, exits, False
        self._bar: Progress | None = None

    def show(self, done: int, total: int) -> None:
        before, self.done = self.done, done
        if self._quiet:
            return
        if not self._started:
            self._start(done, total)
        elif self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif done * _LINES_IN_A_LOG // total > before * _LINES_IN_A_LOG // total:
            output.note(f"{done:,} of {total:,} drops")

    def _start(self, done: int, total: int) -> None:
        self._started = True
        if done == total:
            output.note("every drop is in the journal already")
            return
        if done:
            output.note(f"resuming after {done:,} of {total:,} drops")
        if sys.stderr.isatty():
            self._bar = self._exits.enter_context(_progress_bar())
            self._bar.add_task("drops", total=total, completed=done)
        elif not done:
            output.note(f"solving {output.counted(total, 'drop')}")


def _progress_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "drops, time left",
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,
    )
