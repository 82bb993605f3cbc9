"""cellfree pareto and reproduce."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cellfree.cli import output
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

# A study makes its own network, and solves it from a cold start each time.
_IDLE = ("network_id", *having(RunSettings, Trait.IDLE))
_SCHEME = having(RunSettings, Trait.SCHEME, Trait.STRIPES, Trait.SHARING)


@problem_flags(without=(*_IDLE, "target_rate_bps_hz", "validation_samples"))
def pareto(
    files: Files = None,
    first: Annotated[str, typer.Option(metavar="ID,ID", help="The first UE or group.")] = "0",
    second: Annotated[
        str | None,
        typer.Option(metavar="ID,ID", help="The second; by default all other UEs."),
    ] = None,
    points: Annotated[int, typer.Option(help="Points on the boundary.")] = 15,
    as_json: Json = False,
    plot: Plot = None,
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Trace the Pareto boundary between two UEs or groups.

    A group's rate is that of its worst UE, in bit/s/Hz. UEs in neither group fall all but silent.
    """
    from cellfree.studies import drawing, pareto, plots

    drawing.check_destination(plot)
    groups = names(first), names(second) if second else None
    with output.progress("setting up", quiet) as say:
        boundary = pareto.pareto(
            data_of(files),
            first=groups[0],
            second=groups[1],
            points=points,
            on_point=lambda point: say(f"solved at the weight ratio {point.weight_ratio:.3g}"),
            **settings_of(flags),
        )
    # Warnings of one kind begin alike, and differ from point to point only in their figures.
    output.warn({text[:40]: text for point in boundary for text in point.result.warnings}.values())
    columns = ("weight_ratio", "first_rate_bps_hz", "second_rate_bps_hz")
    rows = [{name: getattr(point, name) for name in columns} for point in boundary]
    if as_json:
        print(json.dumps({"items": rows}))
    else:
        output.print_table(columns, ([f"{x:#.4g}" for x in row.values()] for row in rows), labels=0)
    if plot:
        plots.draw_pareto(plot, boundary, *groups)


@problem_flags(without=(*_IDLE, *_SCHEME, "algorithm"), files=False)
def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where figures and data go.")] = Path(
        "figures"
    ),
    image_format: Annotated[str, typer.Option("--format", help="png, svg or pdf.")] = "png",
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Redraw the paper's two figures, and write their data."""
    from cellfree.studies.reproduction import reproduce as redraw

    with output.progress("setting up", quiet) as say:
        written = redraw(out, image_format, settings_of(flags), say)
    for path in written:
        print(path)
