"""The `cellfree` command."""

from typing import Annotated

import typer

from cellfree.cli import serving, solving, studies, sweeping
from fronthaul import __version__
from fronthaul.flags import run_program

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, no_args_is_help=True)


def _version(asked: bool) -> None:
    if asked:
        print(f"cellfree-rpu {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Jointly optimal uplink power control and distributed beamforming for cell-free networks."""


for _command in (
    solving.solve,
    solving.inspect,
    studies.compare,
    sweeping.sweep,
    studies.pareto,
    studies.reproduce,
    serving.up,
    serving.change,
):
    app.command()(_command)


def main() -> None:
    run_program(app, "cellfree")
