"""cellfree inspect."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cellfree.cli.options import Json, data_of
from cellfree_base.flags import flags_of
from channel_data.options import FileSettings, ReadOptions


@flags_of(ReadOptions)
@flags_of(FileSettings)
def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Channels or gains.")],
    as_json: Json = False,
    max_power_dbm: Annotated[
        float | None, typer.Option(help="The power that SNRs are given for.  [default: 20]")
    ] = None,
    **flags: Any,
) -> None:
    """Show how a file will be read, without solving."""
    from cellfree.inputs import gathering
    from cellfree.inputs.inspection import render

    found = gathering.inspect(
        data_of(files),
        max_power_dbm=max_power_dbm,
        **flags,
    )
    print(json.dumps(found) if as_json else render(found))
