"""cellfree inspect."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cellfree.cli.options import Json, data_of, settings_of
from cellfree_base.flags import flags_of
from channel_data.options import ReadOptions
from service.schema.network_settings import NetworkSettings


@flags_of(NetworkSettings, "Network", without={"gain_db"})
@flags_of(ReadOptions, "Reading FILE")
def inspect(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Channels, gains or a scenario.")
    ],
    as_json: Json = False,
    **flags: Any,
) -> None:
    """List the variables of a file, and show how it will be read, without solving."""
    from cellfree.inputs.inspection import render
    from cellfree.studies import inspecting

    found = inspecting.inspect(data_of(files), **settings_of(flags))
    print(json.dumps(found) if as_json else render(found))
