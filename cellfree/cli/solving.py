"""cellfree solve."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cellfree.backends.needs import pools_csi
from cellfree.cli import output
from cellfree.cli.convergence_bar import ConvergenceBar
from cellfree.cli.options import Files, Json, Plot, Quiet, data_of, problem_flags, settings_of
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import validated
from service.schema.dependent import tolerance
from service.schema.requests import SymbolTestSettings


@problem_flags()
def solve(
    files: Files = None,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save as .json, .csv, .npz or .mat.")
    ] = None,
    plot: Plot = None,
    uplink_blocks: Annotated[
        int | None, typer.Option(help="Then test the policy with this many blocks of symbols.")
    ] = None,
    downlink_blocks: Annotated[int | None, typer.Option(help="The same for the downlink.")] = None,
    quiet: Quiet = False,
    **flags: Any,
) -> int:
    """Solve one network, on a service and agents of its own.

    Lists are written 1,2,3, and positions and clusters 1,2;3,4. Weights, budgets, targets and
    positions may also name a file. Exit status: 0 solved, 1 no solution reached, 2 bad input.
    """
    from cellfree.cli.summary import facts
    from cellfree.session import Session, prepare
    from cellfree.studies import drawing, plots

    if out:
        from cellfree.results.result_file import check_destination

        check_destination(out)
    drawing.check_destination(plot)
    settings = settings_of(flags)
    for path in (out, plot):
        output.refuse_overwriting(path, [*(files or []), *settings.values()])
    inputs, place = prepare(data_of(files), settings)
    blocks = _test_blocks(inputs.run, {"uplink": uplink_blocks, "downlink": downlink_blocks})
    starting = (
        "starting the service and its agents" if place.agents == "processes" else "setting up"
    )
    with output.progress(starting, quiet) as say, Session(inputs, place) as session:
        bar, objective = ConvergenceBar(say), inputs.run.get("objective")
        follow = partial(bar.show, tol=tolerance(inputs.run), objective=objective)
        result = session.solve(
            on_iteration=follow, on_planning=bar.show_search, with_policy=out is not None
        )
        if out:
            result.save(out)
        test = None
        if blocks and result.solved:
            say("sending symbols")
            test = (session.uplink_test if uplink_blocks else session.downlink_test)(blocks)
    output.warn(result.warnings)
    if as_json:
        extra = {f"{result.direction}_test": test.model_dump(mode="json")} if test else {}
        print(json.dumps(result.as_run().model_dump(mode="json") | extra))
    else:
        output.print_facts(facts(result, test, remote=place.service is not None))
    if result.status == "failed":
        output.note(f"error: {result.message}")
    if plot and len(result.sinr):
        plots.draw_result(plot, result)
    return 0 if result.solved else 1


def _test_blocks(run: dict[str, Any], asked: dict[str, int | None]) -> int | None:
    """The size of the test with symbols, if one is asked for that this run allows."""
    direction, beamformer = run.get("direction", "uplink"), run.get("beamformer")
    for way, blocks in asked.items():
        if blocks is None:
            continue
        validated(SymbolTestSettings, {"blocks": blocks})
        if way != direction:
            raise InvalidInput(
                f"--{way}-blocks does not go with --direction {direction}. Use --{direction}-blocks"
            )
        if pools_csi(beamformer):
            raise InvalidInput(f"{beamformer} puts no policy in force, so it has no {way} test")
    return asked[direction]
