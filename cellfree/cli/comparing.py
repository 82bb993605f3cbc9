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

Column = Callable[["Result"], float | str | None]
"""None where a result lacks the figure. A column that all results lack is not shown."""

# A comparison makes its own network, and solves it from a cold start each time.
_CHOSEN = {"network_id", *having(RunSettings, Trait.IDLE, Trait.SCHEME)} - {"beamformer"}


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
    always run in this process.
    """
    from cellfree.studies import comparison, comparison_plots, drawing

    drawing.check_destination(plot)
    settings, skipped = settings_of(flags), dict[str, str]()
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
            on_skip=skipped.__setitem__,
            **settings,
        )
    output.warn(results["max-min" if objectives else "team-mmse"].warnings)
    output.warn(f"{name}: {run.message}" for name, run in results.items() if not run.solved)
    for name, reason in skipped.items():
        output.note(f"{name} is left out: {reason}")
    ladder = [name for name in comparison.LADDER if name in results]
    shown = {name: results[name] for name in (*ladder, *results)}
    if as_json:
        print(json.dumps({n: r.as_run().model_dump(mode="json") for n, r in results.items()}))
    elif objectives:
        _print("objective", shown, _LEAST | _SPREAD)
    else:
        _print("scheme", shown, _LEAST | _COSTS)
        _print_sharing(results)
    if plot and objectives:
        comparison_plots.draw_objectives(plot, shown)
    elif plot:
        comparison_plots.draw_schemes(plot, shown)
    return 0 if all(result.solved for result in results.values()) else 1


def _percentile(share: float) -> Column:
    def column(result: "Result") -> float:
        import numpy as np

        return float(np.percentile(result.rate_bps_hz, share))

    return column


def _least_ergodic(result: "Result") -> float | None:
    check = result.replay or result.validation
    rates = check.ergodic_rate_bps_hz if check else None
    return float(rates.min()) if rates is not None and len(rates) else None


def _csi(result: "Result") -> str:
    entries, bits = result.fronthaul.csi_per_block, result.settings.sharing_bits
    return f"{entries:,}" + (f" × {bits:g} bit" if entries and bits else "")


def _control_bytes(result: "Result") -> str | None:
    sent = result.fronthaul.bytes_up + result.fronthaul.bytes_down
    return None if result.generation is None else output.size(sent)


_LEAST: dict[str, Column] = {
    "min rate": _percentile(0),
    "on fresh": lambda run: run.validation.min_rate_bps_hz if run.validation else None,
    "replayed": lambda run: run.replay.min_rate_bps_hz if run.replay else None,
    "held out": lambda run: run.held_out.min_rate_bps_hz if run.held_out else None,
    "ergodic": _least_ergodic,
}
_COSTS: dict[str, Column] = {
    "median": _percentile(50),
    "min Mbit/s": lambda run: f"{run.net_rate_mbps.min():.1f}",
    "total mW": lambda run: f"{run.power_mw.sum():.1f}",
    "control": _control_bytes,
    "CSI/block": _csi,
}
_SPREAD: dict[str, Column] = {
    "5th percentile": _percentile(5),
    "median": _percentile(50),
    "sum rate": lambda run: float(run.rate_bps_hz.sum()),
    "total mW": _COSTS["total mW"],
    "UEs off": lambda run: f"{(run.power_mw == 0).sum():,}",
}


def _print(kind: str, results: Mapping[str, "Result"], columns: Mapping[str, Column]) -> None:
    table = {
        title: [column(run) if len(run.sinr) else None for run in results.values()]
        for title, column in columns.items()
    }
    figures = zip(results.values(), table["min rate"], strict=True)
    table["min rate"] = [run.status if least is None else least for run, least in figures]
    table = {title: cells for title, cells in table.items() if set(cells) != {None}}
    rows = zip(results, *(map(_text, cells) for cells in table.values()), strict=True)
    output.print_table([kind, *table], rows)


def _text(cell: float | str | None) -> str:
    if cell is None or isinstance(cell, str):
        return cell or "-"
    return f"{cell:#.4g}".rstrip(".") if 0 < cell < 1e4 else f"{cell:.0f}"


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
