"""Sorts what a user gives (data, a scenario file, keywords) into a network, a run and channels."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from cellfree.inputs.labelled import Roster, read_files
from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from cellfree_base.validation import refuse_unknown, validated
from channel_data.options import FileSettings, ReadOptions
from service.schema.network_settings import NetworkSettings
from service.schema.presets import with_preset
from service.schema.requests import SETTINGS
from service.schema.run_settings import RunSettings

if TYPE_CHECKING:
    from channel_data.dataset import Dataset
    from channel_data.reader import Watch
    from channel_data.recording import Recording

_FIELDS = [
    *NetworkSettings.model_fields,
    *RunSettings.model_fields,
    *ReadOptions.model_fields,
    "data",
]


@dataclass(frozen=True)
class Inputs:
    """network, run: checked fields of the two requests. recordings: the APs' own data, if any."""

    network: dict[str, Any]
    run: dict[str, Any]
    recordings: tuple["Recording", ...] = ()
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def gather(data: Any, settings: Mapping[str, Any]) -> Inputs:
    """Keywords override a scenario file, and None counts as not given."""
    data, fields = with_scenario(data, settings)
    recordings: tuple[Recording, ...] = ()
    warnings: list[str] = []
    assumptions: list[str] = []
    sizes = validated(NetworkSettings, {name: fields.get(name) for name in ("aps", "ues")})
    aps = Roster(fields.get("ap_names"), stated=sizes.aps)
    ues = Roster(fields.get("ue_ids"), stated=sizes.ues)
    if data is not None:
        dataset = read_data(data, fields)
        recordings, warnings = dataset.recordings, list(dataset.warnings)
        assumptions = list(dataset.assumptions)
        fields = _with_dataset(fields, dataset, warnings)
        aps = Roster(fields.get("ap_names", dataset.ap_names))
        ues = Roster(fields.get("ue_ids", dataset.ue_ids), dataset.dropped_ues)
    fields |= read_files(fields, aps, ues, warnings)
    for name, roster in (("ap_names", aps), ("ue_ids", ues)):
        if roster.names is not None:
            fields[name] = roster.names
    network = _take(fields, NetworkSettings.model_fields)
    validated(NetworkSettings, network)
    validated(RunSettings, fields)
    return Inputs(network, fields, recordings, warnings, assumptions)


def with_scenario(data: Any, settings: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The data and all fields. A scenario file may name its data, or stand beside it."""
    refuse_unknown(settings, _FIELDS)
    fields = {name: value for name, value in settings.items() if value is not None}
    paths = data if isinstance(data, list | tuple) else [data]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        from cellfree.inputs.scenario_file import is_scenario_file, read_scenario

        scenarios = [path for path in paths if is_scenario_file(path)]
        if len(scenarios) > 1:
            raise InvalidInput("give one scenario file, not several")
        if scenarios:
            fields = read_scenario(scenarios[0]) | fields
            data = [path for path in paths if path not in scenarios] or None
    named = fields.pop("data", None)
    data = named if data is None else data
    reading = [name for name in ReadOptions.model_fields if name in fields]
    if data is None and reading:
        raise InvalidInput(f"{reading[0]} describes a channel file, but none is given")
    return data, fields


def _take(fields: dict[str, Any], names: Mapping[str, object]) -> dict[str, Any]:
    return {name: fields.pop(name) for name in names if name in fields}


def read_data(data: Any, fields: dict[str, Any], watch: "Watch | None" = None) -> "Dataset":
    """Takes the options for reading out of `fields`. The file is weighed against the rest."""
    from channel_data.reader import read_dataset

    options = validated(ReadOptions, _take(fields, ReadOptions.model_fields))
    counts = (*FileSettings.model_fields, "pilots", "pilot_symbols", "coherence_symbols")
    computed = [name for name in counts if name in fields]
    checked = validated(NetworkSettings, {name: fields[name] for name in computed})
    given = fields | {name: getattr(checked, name) for name in computed}
    defaults = {name: field.default for name, field in SETTINGS.items()}
    defaults |= {name: own for name, own in with_preset(fields).items() if name not in fields}
    return read_dataset(data, options, given=given, defaults=defaults, watch=watch)


def _with_dataset(
    fields: dict[str, Any], dataset: "Dataset", warnings: list[str]
) -> dict[str, Any]:
    """The data's own settings under the user's. What contradicts the data is an error."""
    fields, own = dict(fields), dict(dataset.settings)
    if "gain_db" in fields or fields.get("source") == "agents":
        raise InvalidInput("the data gives the channels, so leave out gain_db and source")
    if "clusters" in own and "clusters" not in fields:
        for rule in having(NetworkSettings, Trait.CLUSTERING):
            if fields.pop(rule, None) is not None:
                warnings.append(f"The data has clusters of its own, so {rule} is not used.")
    if "pilots" in fields and fields["pilots"] != own.get("pilots"):
        own.pop("pilot_index", None)
    if dataset.recordings:
        own["source"] = "agents"
        antennas = [recording.antennas for recording in dataset.recordings]
        samples = [len(ap.samples) for ap in dataset.recordings if ap.samples is not None]
        for name, counts in (("antennas", antennas), ("samples", samples)):
            if counts and name in fields:
                _require_same(name, fields[name], counts)
    return own | fields


def _require_same(name: str, given: Any, counts: list[int]) -> None:
    value = getattr(validated(NetworkSettings, {name: given}), name)
    if counts not in (value, [value] * len(counts)):
        found = ", ".join(map(str, sorted(set(counts))))
        raise InvalidInput(f"{name} is {value}, but the data has {found}. Leave it out")
