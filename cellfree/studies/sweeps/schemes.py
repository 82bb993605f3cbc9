"""The named schemes of a sweep, from Python or from a scenario file."""

import os
from collections.abc import Container, Mapping
from typing import Any

from cellfree.inputs.scenario_file import is_scenario_file, read_scenario
from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import refuse_unknown, validated
from service.schema.network_settings import NetworkSettings
from service.schema.requests import SETTINGS
from service.schema.run_settings import RunSettings

SCHEME = "scheme"
"""The name of the schemes' axis and column."""
Schemes = Mapping[str, Mapping[str, Any]]


def opened(data: Any) -> tuple[Any, dict[str, Any], Any]:
    """The data that is left to read, a scenario file's settings, and its schemes."""
    if not (isinstance(data, str | os.PathLike) and is_scenario_file(data)):
        return data, {}, None
    fields = read_scenario(data, with_schemes=True)
    if (listed := fields.pop("schemes", None)) is None:
        return None, fields, None
    try:
        return None, fields, {n: _typed(n, own) for n, own in checked_schemes(listed, ()).items()}
    except InvalidInput as error:
        raise InvalidInput(f"{data}: {error}") from None


def _typed(scheme: str, own: Mapping[str, Any]) -> dict[str, Any]:
    """As at a file's top level, a number may be written as text, and true is no number."""
    typed = dict(own)
    for name, value in own.items():
        if isinstance(value, str | bool):
            model = NetworkSettings if name in NetworkSettings.model_fields else RunSettings
            try:
                typed[name] = getattr(validated(model, {name: value}), name)
                if isinstance(value, bool) and not isinstance(typed[name], bool):
                    raise InvalidInput(f"{name}: should be a number, not {str(value).lower()}")
            except InvalidInput as error:
                raise InvalidInput(f"the scheme {scheme!r}: {error}") from None
    return typed


def checked_schemes(schemes: Any, varied: Container[str]) -> Schemes:
    if not isinstance(schemes, Mapping) or not schemes:
        raise InvalidInput("schemes maps names to settings, such as {'mf': {'beamformer': 'mf'}}")
    for name, own in schemes.items():
        if not (isinstance(name, str) and 0 < len(name) <= limits.MAX_NAME_LENGTH):
            raise InvalidInput(
                f"schemes: {repr(name)[:80]} is no name of 1 to {limits.MAX_NAME_LENGTH} letters"
            )
        try:
            _check(own, varied)
        except InvalidInput as error:
            raise InvalidInput(f"the scheme {name!r}: {error}") from None
    return {name: dict(own or {}) for name, own in schemes.items()}


def _check(own: Any, varied: Container[str]) -> None:
    if own is None:
        return
    if not isinstance(own, Mapping):
        raise InvalidInput("it must map settings to values, such as {'power_mw': my_rule}")
    refuse_unknown(own, SETTINGS)
    if "seed" in own:
        raise InvalidInput("all schemes are tried on the same drops, so none has its own seed")
    for name in own:
        if name in varied:
            raise InvalidInput(f"{name} is both set and varied. Leave out one of the two")
