"""The flags that commands share, and their text as values."""

import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin

import typer
from pydantic import BaseModel, Field

from cellfree.inputs.labelled import FROM_FILES
from cellfree_base.errors import InvalidInput
from cellfree_base.flags import Command, flags_of
from cellfree_base.traits import always_list, entries, forms
from channel_data.options import ReadOptions
from service.schema.network_settings import NetworkSettings
from service.schema.requests import SETTINGS
from service.schema.run_settings import RunSettings

Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE",
        show_default=False,
        help="Channels, gains or a scenario; several files hold one AP each. With none, the "
        "paper's network.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the summary.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf.")
]


class Where(BaseModel):
    """The flags behind cellfree.session.Place."""

    agents: Literal["processes", "inline"] = Field(
        "processes", description="Spawn a service and agents, or solve in this process."
    )
    agent_processes: int | None = Field(
        None,
        description="By default one per AP up to 32 APs, and 16 beyond. On macOS and Windows, one "
        "per core.",
    )
    service: str | None = Field(
        None, description="URL of a running service to use; its token is CELLFREE_API_TOKEN."
    )
    tls_ca: Path | None = Field(None, description="Trust this CA (PEM) in that service.")
    network_id: str | None = Field(None, description="Solve a network that the service has.")


def problem_flags(
    without: Collection[str] = (), *, files: bool = True, where: bool = True
) -> Callable[[Command], Command]:
    """The fields of a network and of a run, the options for files, and where to solve."""
    groups: list[tuple[type[BaseModel], str]] = [
        (NetworkSettings, "Network"),
        (RunSettings, "Solving"),
        *[(ReadOptions, "Reading FILE")] * files,
        *[(Where, "Where it runs")] * where,
    ]

    def decorate(command: Command) -> Command:
        for model, panel in groups:
            command = flags_of(model, panel, without={"gain_db", *without})(command)
        return command

    return decorate


def data_of(files: list[Path] | None) -> Path | list[Path] | None:
    return files[0] if files and len(files) == 1 else files or None


def settings_of(flags: dict[str, Any]) -> dict[str, Any]:
    """The given flags as keywords. The command line spawns processes unless it is told not to."""
    settings = {name: value_of(name, value) for name, value in flags.items() if value is not None}
    if "agents" in flags and "service" not in settings:
        settings.setdefault("agents", "processes")
    return settings


def value_of(name: str, text: Any) -> Any:
    """Lists are written 1,2,3 and lists of lists 1,2;3,4. Some flags may name a file instead."""
    annotation = SETTINGS[name].annotation if name in SETTINGS else None
    entry = entries(annotation)
    if entry is None or not isinstance(text, str):
        return text
    if str in forms(entry) or get_origin(entry) is Literal:
        return names(text)
    if entries(entry) and str in forms(entries(entry)):
        rows = map(names, text.split(";"))
        return [[int(name) if name.isdecimal() else name for name in row] for row in rows]
    try:
        if entries(entry):
            return [numbers(row) for row in text.split(";")]
        return numbers(text) if "," in text or always_list(annotation) else float(text)
    except ValueError:
        if name in FROM_FILES and os.path.lexists(text):
            return Path(text)
        example = "1,2;3,4" if entries(entry) else "1,2,3"
        either = " nor a file" if name in FROM_FILES else ""
        raise InvalidInput(
            f"--{name.replace('_', '-')}: {text[:80]!r} is not numbers such as {example}{either}"
        ) from None


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]
