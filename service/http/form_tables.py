"""What the dashboard's forms need to know, taken from the service's own tables and checks."""

import json
from itertools import product
from typing import Any, get_args

from pydantic import BaseModel

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from service.beamforming.beamformers import BEAMFORMERS
from service.planning.choices import KINDS
from service.power.combinations import check_combination
from service.power.scheme import scheme_of
from service.schema.network_settings import NetworkSettings
from service.schema.presets import PRESETS
from service.schema.run_settings import RunSettings

_SCHEME = ("direction", "beamformer", "power_control", "objective")
_RUN_CHOICES = (*_SCHEME, "fusion", "algorithm", "hold_out")
_NETWORK_CHOICES = ("source", "preset", "ap_placement", "fading")
_PRESET_SHOWS = {"antennas", "pilots", "ap_placement", "fading", "cluster_rule"}

# A scheme takes a setting if the check of combinations accepts it with such a value.
_TRIALS: dict[str, dict[str, Any]] = {
    "fusion": {"fusion": "equal"},
    "algorithm": {"algorithm": "ao"},
    "fractional_exponent": {"fractional_exponent": -1},
    "power_mw": {"power_mw": 1},
    "ap_power_dbm": {"ap_power_dbm": 0},
    "calibrate": {"calibrate": True},
    "target_rate_bps_hz": {"target_rate_bps_hz": 1},
    "guaranteed_rate_bps_hz": {"guaranteed_rate_bps_hz": 1},
    "margin_db": {"target_rate_bps_hz": 1, "margin_db": 1},
    "net_targets": {"target_rate_bps_hz": 1, "net_targets": True},
    "admission_rate_bps_hz": {"admission_rate_bps_hz": 1},
    "power_step_db": {"power_step_db": 1},
    "min_power_dbm": {"min_power_dbm": 0},
}


def script() -> bytes:
    """The module that the page imports as tables.js."""
    choices = _choices(RunSettings, _RUN_CHOICES) | _choices(NetworkSettings, _NETWORK_CHOICES)
    choices["beamformer"] = [name for name, row in BEAMFORMERS.items() if not row.pooled]
    schemes = {
        " ".join(values): scheme
        for values in product(*(choices[name] for name in _SCHEME))
        if (scheme := _scheme(dict(zip(_SCHEME, values, strict=True))))
    }
    tables = {
        "CHOICES": choices,
        "SCHEME_FIELDS": _SCHEME,
        "SCHEMES": schemes,
        "PER_UE": having(RunSettings, Trait.PER_UE),
        "PRESETS": {
            name: NetworkSettings.model_validate({"preset": name}).model_dump(include=_PRESET_SHOWS)
            | {"aps": preset.aps, "ues": preset.ues}
            for name, preset in PRESETS.items()
        },
        "NOT_EXACT": {
            name: [
                v for v in choices[name] if NetworkSettings.model_validate({name: v}).not_exact_with
            ]
            for name in _NETWORK_CHOICES
        },
        "PLANS": {
            name: {"needsPilots": kind.needs_pilots, "needsTargets": kind.needs_targets}
            for name, kind in KINDS.items()
        },
    }
    lines = (f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items())
    return "".join(lines).encode()


def _choices(model: type[BaseModel], names: tuple[str, ...]) -> dict[str, list[str]]:
    return {name: list(get_args(model.model_fields[name].annotation)) for name in names}


def _scheme(fields: dict[str, str]) -> dict[str, Any] | None:
    """The settings that it takes, its tolerance and what its gap means. None if it is refused."""
    settings = RunSettings.model_validate(fields)
    if not _accepted(settings):
        # Given powers are refused until they are there.
        settings = settings.model_copy(update=_TRIALS["power_mw"])
        if not _accepted(settings):
            return None
    scheme = scheme_of(settings)
    takes = [name for name, own in _TRIALS.items() if _accepted(settings.model_copy(update=own))]
    if not scheme.searches:
        takes = [name for name in takes if name != "algorithm"]
    rule = scheme.power_control.rule
    evaluates = rule is not None and rule.termination.status == "evaluated"
    if evaluates or (scheme.objective.balances and scheme.caveat):
        gap = "balance"
    else:
        gap = "certificate" if scheme.objective.certified else "residual"
    takes += ["tol"] * scheme.searches
    return {"takes": takes, "tol": settings.tol, "gap": gap, "evaluates": evaluates}


def _accepted(settings: RunSettings) -> bool:
    try:
        check_combination(settings)
    except InvalidInput:
        return False
    return True
