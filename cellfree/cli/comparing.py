"""cellfree compare."""

import json
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cellfree.cli import output
from cellfree.cli.convergence_bar import ConvergenceBar
from cellfree.cli.options import (
    Files,
    Json,
    Plot,
    Quiet,
    data_of,
    names,
    problem_flags,
    settings_of,
)
from cellfree_base.traits import Trait, having
from service.schema.run_settings import RunSettings
from service.schema.sharing import correlation_of

if TYPE_CHECKING:
    from cellfree.results.result import Result
    from service.schema.responses import Iteration

# A comparison makes its own network, and solves it from a cold start each time.
_CHOSEN = {"network_id", *having(RunSettings, Trait.IDLE, Trait.SCHEME)} - {
    "beamformer",
    "power_mw",
    "optimize",
}


@problem_flags(without=_CHOSEN)
def compare(
    files: Files = None,
    objectives: Annotated[
        bool,
        typer.Option("--objectives", help="Compare the objectives instead, with one --beamformer."),
    ] = False,
    skip: Annotated[
        str | None, typer.Option(metavar="<list>", help="Schemes to leave out, such as shared-csi.")
    ] = None,
    as_json: Json = False,
    plot: Plot = None,
    quiet: Quiet = False,
    **flags: Any,
) -> int:
    """Run every beamformer and baseline, or every objective, on one network.

    The first rows climb from small cells to the centralized bound. Rates are bit/s/Hz, and
    CSI/block counts the complex channel estimates that leave their AP in each coherence block.
    'frozen' controls the powers but keeps the beamformers of full power. Schemes that share CSI
    always run in this process. --power-mw adds the row 'given', and --optimize the row 'planned'.
    """
    from cellfree.studies import comparison, drawing

    drawing.check_destination(plot)
    settings = settings_of(flags)
    output.refuse_overwriting(plot, [*(files or []), *settings.values()])
    with output.progress("setting up", quiet) as say:
        bar = ConvergenceBar(say)

        def follow(name: str, tol: float, step: "Iteration") -> None:
            if sys.stderr.isatty():
                bar.show(step, tol, name)

        results = comparison.compare(
            data_of(files),
            objectives=objectives,
            skip=names(skip) if skip else (),
            on_result=lambda name, result: say(f"{name}: {result.status}"),
            on_iteration=follow,
            **settings,
        )
    output.warn(results["max-min" if objectives else "team-mmse"].warnings)
    output.warn(f"{name}: {run.message}" for name, run in results.items() if not run.solved)
    for note in results.notes():
        output.note(note)
    if as_json:
        print(json.dumps({n: r.as_run().model_dump(mode="json") for n, r in results.items()}))
    else:
        header, *rows = results.rows()
        output.print_table(header, rows)
        _print_sharing(results)
    if plot:
        results.plot(plot)
    return 0 if all(result.solved for result in results.values()) else 1


def _stripes(settings: RunSettings) -> str:
    length = settings.stripe_length
    return f"{output.counted(length, 'AP')} per stripe" if length else "all APs on one stripe"


# The settings that these schemes ran with, which the table has no column for.
_SHARING: dict[str, Callable[[RunSettings], str]] = {
    "radio-stripe": _stripes,
    "shared-csi": lambda settings: f"a correlation of {correlation_of(settings):.4g}",
}


def _print_sharing(results: Mapping[str, "Result"]) -> None:
    shown = [name for name in _SHARING if name in results]
    if notes := [f"{name} has {_SHARING[name](results[name].settings)}." for name in shown]:
        print(f"\n{' '.join(notes)}")
