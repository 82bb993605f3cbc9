"""The subcommands of `cellfree`."""

from typing import Annotated

import typer

from cellfree.cli import (
    comparing,
    controlling,
    inspecting,
    scoring,
    serving,
    solving,
    studies,
    sweeping,
)
from cellfree_base import __version__
from cellfree_base.flags import SectionedCommand, new_program

app = new_program()


def _version(asked: bool) -> None:
    if asked:
        print(f"cellfree-rpu {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Jointly optimal power control and distributed beamforming for cell-free networks."""
    if context.invoked_subcommand is None:
        print(context.get_help())


for _command in (
    solving.solve,
    inspecting.inspect,
    comparing.compare,
    sweeping.sweep,
    scoring.score,
    studies.pareto,
    studies.reproduce,
    serving.up,
    serving.change,
    controlling.control,
    controlling.emulate,
):
    app.command(cls=SectionedCommand)(_command)
