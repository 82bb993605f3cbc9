"""The points of a sweep, all checked before any of them is solved."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cellfree.backends.direct import needs_no_service
from cellfree.drops.drop import Drop, overridden
from cellfree.drops.drop_file import read_drop
from cellfree.drops.functions import drop_of, with_powers, with_stand_ins, without_functions
from cellfree.drops.gathering import gather_all
from cellfree.inputs.gathering import Inputs
from cellfree.studies.sweeps.packing import packed, packed_in, unpacked
from cellfree.studies.sweeps.schemes import SCHEME, Schemes, checked_schemes, opened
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
_LISTS = [name for name, setting in SETTINGS.items() if always_list(setting.annotation)]
_NOT_VARIED = {
    "seed": "drop d has the seed `seed + d`, so ask for more drops",
    **dict.fromkeys(_LISTS, "it is a list, so run one sweep for each"),
    **dict.fromkeys(settings_having(Trait.IDLE), "it changes nothing in a sweep"),
    **dict.fromkeys(ReadOptions.model_fields, "it describes the file, which is read once"),
}


@dataclass(frozen=True)
class GridPoint:
    """values: the varied settings. network, run: the fields of the two requests, as JSON types.

    Functions are among those fields in packed form. Points that can be solved one after the other
    on the same network share one `network` object.
    direct: it is solved with no service, in about a millisecond per thousand links.
    """

    values: dict[str, Value]
    network: dict[str, Any]
    run: dict[str, Any]
    ue_ids: list[str]
    aps: int
    direct: bool

    @property
    def functions(self) -> dict[str, dict[str, str]]:
        return packed_in(self.network | self.run)


@dataclass(frozen=True)
class Grid:
    """points: every combination in `vary`, the last name changing fastest. Schemes come last.

    fixed: every other setting of the first point, defaults included.
    schemes: for each scheme, the settings in which its first point differs from `fixed`.
    most_at_once: how many of the largest network fit within the memory limit.
    """

    vary: dict[str, list[Value]]
    fixed: dict[str, Any]
    points: list[GridPoint]
    most_at_once: int
    warnings: list[str]
    schemes: dict[str, dict[str, Any]] = field(default_factory=dict)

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


def build_grid(
    data: Any,
    vary: Mapping[str, Iterable[Any]],
    settings: Mapping[str, Any],
    schemes: Schemes | None = None,
) -> Grid:
    """Varied values and schemes override a scenario file. In them, None leaves a setting unset.

    Functions of the drop are tried on the first drop of each point.
    """
    if isinstance(data, Drop) or read_drop(data):
        raise InvalidInput("a sweep draws its own drops. Give it the settings of this one")
    axes = _axes(vary, settings)
    data, stated, listed = opened(data)
    refuse_unknown(settings, [*SETTINGS, *ReadOptions.model_fields])
    common = stated | {name: value for name, value in settings.items() if value is not None}
    given = listed if schemes is None else schemes
    named = {} if given is None else checked_schemes(given, axes)
    every = axes | ({SCHEME: list[Value](named)} if named else {})
    if (count := math.prod(map(len, every.values()))) > _MOST_POINTS:
        raise InvalidInput(f"the grid has {count:,} points, and the limit is {_MOST_POINTS:,}")
    # A setting that some of the varied values or schemes need is for those points alone.
    optional = [
        name
        for name, (owner, value) in NEEDS.items()
        if value in (*axes.get(owner, ()), *(own.get(owner) for own in named.values()))
    ]
    builder = _Builder(axes, optional)
    in_full = {
        name: builder.add({SCHEME: name} if named else {}, data, common, own)
        for name, own in (named or {"": {}}).items()
    }
    fixed = next(iter(in_full.values()))
    return Grid(
        vary=every,
        fixed=fixed,
        points=[builder.points[key] for key in itertools.product(*every.values())],
        most_at_once=min(builder.at_once),
        warnings=list(dict.fromkeys(builder.warnings)),
        schemes={s: {n: v for n, v in in_full[s].items() if v != fixed[n]} for s in named},
    )


class _Builder:
    """Collects the points, scheme by scheme."""

    def __init__(self, axes: dict[str, list[Value]], optional: list[str]) -> None:
        self._axes, self._optional = axes, optional
        self._networks: dict[str, dict[str, Any]] = {}
        self.points: dict[tuple[Value, ...], GridPoint] = {}
        self.at_once: list[int] = []
        self.warnings: list[str] = []

    def add(
        self, scheme: dict[str, Value], data: Any, common: dict[str, Any], own: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Returns the settings that the scheme's points have in common, defaults included."""
        axes, values, fixed = self._axes, scheme, dict[str, Any]()
        on_network = [name for name in axes if name in NetworkSettings.model_fields]
        on_run = [name for name in axes if name not in on_network]
        unset = {name: None for name, value in own.items() if value is None and _nullable(name)}
        try:
            inputs = _drawable(gather_all(data, overridden(common, own)))
            self.warnings += inputs.warnings
            own_network, own_run = packed(inputs.network), packed(inputs.run)
            for shape in _combinations(axes, on_network):
                values = shape | scheme
                plain = without_functions(inputs.network) | unset | shape
                network = validated(NetworkSettings, plain)
                fields = _given(network) | own_network
                fields = self._networks.setdefault(json.dumps(fields, sort_keys=True), fields)
                drop = drop_of(Inputs(unpacked(fields), {}))
                self.at_once.append(drop._network.most_at_once)
                for choice in _combinations(axes, on_run):
                    values = {name: (shape | choice)[name] for name in axes} | scheme
                    asked = _without_unset(with_stand_ins(inputs.run) | choice)
                    run = validated(RunSettings, applicable(asked, self._optional))
                    point = _point(values, fields, run, own_run, drop)
                    self.points[tuple(values.values())] = point
                    fixed = fixed or _in_full(network, validated(RunSettings, asked), point)
                    if run.tol != fixed["tol"]:
                        # Each point takes the default of its own objective or direction.
                        fixed["tol"] = None
        except InvalidInput as error:
            text = f"at {label(values)}: {error}" if values else str(error)
            raise InvalidInput(text) from error.__cause__
        return {name: value for name, value in fixed.items() if name not in axes}


def _point(
    values: dict[str, Value],
    network: dict[str, Any],
    run: RunSettings,
    functions: dict[str, Any],
    drop: Drop,
) -> GridPoint:
    drop._network.check(run)
    with_powers(unpacked(functions), lambda: drop)
    # Planning changes its network for good, so no other point may follow on it.
    own = dict(network) if run.optimize else network
    direct = needs_no_service(drop.settings.exact, run)
    return GridPoint(values, own, _given(run) | functions, drop.ue_ids, drop.aps, direct)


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
    return {name: _axis(name, values) for name, values in vary.items()}


def _axis(name: str, given: Iterable[Any]) -> list[Value]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InvalidInput(f"vary: {name} needs a list of values")
    model = NetworkSettings if name in NetworkSettings.model_fields else RunSettings
    values: dict[Value, None] = {}
    for item in itertools.islice(given, _MOST_POINTS + 1):
        if callable(item):
            raise InvalidInput(f"vary: {name} takes no functions. Give each a name, in schemes")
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
    if inputs.recordings or inputs.network.get("source", "simulated") != "simulated":
        raise InvalidInput(
            "a sweep draws new channels for every drop, so it takes a scenario or a gain table, "
            "not channel data. To try every scheme on given channels, use compare"
        )
    return inputs


def _combinations(axes: dict[str, list[Value]], names: list[str]) -> list[dict[str, Value]]:
    chosen = itertools.product(*(axes[name] for name in names))
    return [dict(zip(names, values, strict=True)) for values in chosen]


def _nullable(name: str) -> bool:
    """Whether None must reach the network's settings, where it takes a preset's value away."""
    setting = NetworkSettings.model_fields.get(name)
    return setting is not None and setting.default is None


def _without_unset(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _given(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", exclude_unset=True)


def _in_full(network: NetworkSettings, run: RunSettings, point: GridPoint) -> dict[str, Any]:
    sizes = {"aps": point.aps, "ues": len(point.ue_ids)}
    functions = dict.fromkeys(point.functions, "a function")
    return run.model_dump(mode="json") | network.model_dump(mode="json") | sizes | functions
