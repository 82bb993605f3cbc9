"""cellfree score."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from cellfree.cli import output
from cellfree.cli.options import Json, Plot, Quiet
from cellfree_base.errors import InvalidInput

_STEPS_SHOWN = 10


def score(
    data_set: Annotated[Path, typer.Argument(metavar="SET", help="The .npz file of a sweep.")],
    powers: Annotated[
        Path,
        typer.Argument(
            metavar="POWERS",
            help="A .npy, .npz or .mat file with power_mw: a row per drop and a column per UE.",
        ),
    ],
    drops: Annotated[
        str | None,
        typer.Option(metavar="A:B", help="Score rows A to B - 1, which POWERS then holds alone."),
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> int:
    """Score a model's powers against the optimum, on a data set.

    Exit status: 0 scored, 1 some powers exceed a budget, 2 bad input.
    """
    from cellfree.studies import drawing, scoring

    drawing.check_destination(plot)
    with output.progress("scoring", quiet) as say:

        def follow(done: int, total: int) -> None:
            if done * _STEPS_SHOWN // total > (done - 1) * _STEPS_SHOWN // total:
                say(f"{done:,} of {total:,} drops")

        result = scoring.score(data_set, powers, drops=_rows(drops), on_progress=follow)
    output.warn(result.warnings)
    if as_json:
        columns = {
            name: [None if math.isnan(value) else value for value in column.tolist()]
            for name, column in result.columns().items()
        }
        print(json.dumps(columns | {"exact": result.exact, "warnings": result.warnings}))
    else:
        output.print_facts(result.facts())
    if plot:
        result.plot(plot)
    return int(result.over_budget.any())


def _rows(text: str | None) -> slice | None:
    if text is None:
        return None
    try:
        start, stop = (int(part) if part.strip() else None for part in text.split(":"))
    except ValueError:
        raise InvalidInput(f"--drops: {text[:80]!r} is not a range such as 800:1000") from None
    return slice(start, stop)
