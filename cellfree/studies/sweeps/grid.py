"""The points of a sweep, all checked before any of them is solved."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cellfree.backends.dry_run import DryRun
from cellfree.inputs.gathering import Inputs, gather
from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, always_list
from cellfree_base.validation import refuse_unknown, validated
from channel_data.options import ReadOptions
from service.schema.dependent import NEEDS, applicable
from service.schema.fields import Settings
from service.schema.network_settings import NetworkSettings
from service.schema.requests import SETTINGS, settings_having
from service.schema.run_settings import RunSettings

Value = bool | int | float | str | None

_MOST_POINTS = 10_000
_LISTS = [name for name, field in SETTINGS.items() if always_list(field.annotation)]
_NOT_VARIED = {
    "seed": "drop d has the seed `seed + d`, so ask for more drops",
    **dict.fromkeys(_LISTS, "it is a list, so run one sweep for each"),
    **dict.fromkeys(settings_having(Trait.IDLE), "it changes nothing in a sweep"),
    **dict.fromkeys(ReadOptions.model_fields, "it describes the file, which is read once"),
}


@dataclass(frozen=True)
class GridPoint:
    """values: the varied settings. network, run: the fields of the two requests, as JSON types.

    Points that differ only in their runs share one `network` object.
    """

    values: dict[str, Value]
    network: dict[str, Any]
    run: dict[str, Any]
    ue_ids: list[str]


@dataclass(frozen=True)
class Grid:
    """points: every combination in `vary`, the last name changing fastest.

    fixed: every other setting, defaults included.
    most_at_once: how many of the largest network fit within the memory limit.
    """

    vary: dict[str, list[Value]]
    fixed: dict[str, Any]
    points: list[GridPoint]
    most_at_once: int
    warnings: list[str]

    @property
    def seed(self) -> int:
        return int(self.fixed["seed"])


def spelled(value: object) -> str:
    """A value as the command line takes it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def label(values: Mapping[str, Value]) -> str:
    return ", ".join(f"{name}={spelled(value)}" for name, value in values.items())


def build_grid(data: Any, vary: Mapping[str, Iterable[Any]], settings: Mapping[str, Any]) -> Grid:
    """A varied value overrides a scenario file. None leaves its setting unset."""
    axes = _axes(vary, settings)
    inputs = _drawable(gather(data, settings))
    on_network = [name for name in axes if name in NetworkSettings.model_fields]
    on_run = [name for name in axes if name not in on_network]
    points: dict[tuple[Value, ...], GridPoint] = {}
    fixed: dict[str, Any] = {}
    at_once: list[int] = []
    # A setting that some of the varied values need is for those points alone.
    optional = [name for name, (owner, value) in NEEDS.items() if value in axes.get(owner, ())]
    for shape in _combinations(axes, on_network):
        values = shape
        try:
            network = validated(NetworkSettings, _overridden(inputs.network, shape))
            model, fields = DryRun(network), _given(network)
            at_once.append(model.most_at_once)
            for choice in _combinations(axes, on_run):
                values = {name: (shape | choice)[name] for name in axes}
                asked = _overridden(inputs.run, choice)
                run = validated(RunSettings, applicable(asked, optional))
                model.check(run)
                points[tuple(values.values())] = GridPoint(
                    values, fields, _given(run), model.ue_ids
                )
                fixed = fixed or _in_full(network, validated(RunSettings, asked), model)
                if run.tol != fixed["tol"]:
                    # Each point takes the default of its own objective or direction.
                    fixed["tol"] = None
        except InvalidInput as error:
            raise InvalidInput(f"at {label(values)}: {error}" if values else str(error)) from None
    return Grid(
        vary=axes,
        fixed={name: value for name, value in fixed.items() if name not in axes},
        points=[points[key] for key in itertools.product(*axes.values())],
        most_at_once=min(at_once),
        warnings=inputs.warnings,
    )


def _axes(vary: Mapping[str, Iterable[Any]], settings: Mapping[str, Any]) -> dict[str, list[Value]]:
    if not isinstance(vary, Mapping):
        raise InvalidInput("vary maps settings to their values, such as {'ues': [16, 32]}")
    for name in vary:
        if name in _NOT_VARIED:
            raise InvalidInput(f"{name} cannot be varied: {_NOT_VARIED[name]}")
        if settings.get(name) is not None:
            raise InvalidInput(f"{name} is both set and varied. Leave out one of the two")
    try:
        refuse_unknown(vary, SETTINGS)
    except InvalidInput as error:
        raise InvalidInput(f"vary takes the settings of a network or a run: {error}") from None
    axes = {name: _axis(name, values) for name, values in vary.items()}
    if (count := math.prod(map(len, axes.values()))) > _MOST_POINTS:
        raise InvalidInput(f"the grid has {count:,} points, and the limit is {_MOST_POINTS:,}")
    return axes


def _axis(name: str, given: Iterable[Any]) -> list[Value]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InvalidInput(f"vary: {name} needs a list of values")
    model = NetworkSettings if name in NetworkSettings.model_fields else RunSettings
    values: dict[Value, None] = {}
    for item in itertools.islice(given, _MOST_POINTS + 1):
        value = getattr(validated(model, {name: item}), name)
        if isinstance(value, list):
            raise InvalidInput(f"vary: {name} takes one number per grid point, not a list")
        if value in values:
            raise InvalidInput(f"vary: {name} lists {spelled(value)} more than once")
        values[value] = None
    if not values:
        raise InvalidInput(f"vary: {name} has no values")
    return list(values)


def _drawable(inputs: Inputs) -> Inputs:
    if inputs.recordings or inputs.network.get("source") == "agents":
        raise InvalidInput(
            "a sweep draws new channels for every drop, so it takes a scenario or a gain table, "
            "not channel data. To try every scheme on given channels, use compare"
        )
    return inputs


def _combinations(axes: dict[str, list[Value]], names: list[str]) -> list[dict[str, Value]]:
    chosen = itertools.product(*(axes[name] for name in names))
    return [dict(zip(names, values, strict=True)) for values in chosen]


def _overridden(fields: dict[str, Any], values: dict[str, Value]) -> dict[str, Any]:
    return {name: value for name, value in (fields | values).items() if value is not None}


def _given(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", exclude_unset=True)


def _in_full(network: NetworkSettings, run: RunSettings, model: DryRun) -> dict[str, Any]:
    sizes = {"aps": len(model.ap_names), "ues": len(model.ue_ids)}
    return run.model_dump(mode="json") | network.model_dump(mode="json") | sizes
