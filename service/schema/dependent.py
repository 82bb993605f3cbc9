"""The settings whose meaning or default depends on another."""

from collections.abc import Container, Mapping
from typing import Any

from cellfree_base.traits import Trait, having
from cellfree_base.validation import validated
from service.schema.run_settings import RunSettings

NEEDS: dict[str, tuple[str, str]] = {
    "fractional_exponent": ("power_control", "fractional"),
    **dict.fromkeys(having(RunSettings, Trait.STRIPES), ("beamformer", "radio-stripe")),
    **dict.fromkeys(having(RunSettings, Trait.SHARING), ("beamformer", "shared-csi")),
}


def applicable(fields: Mapping[str, Any], droppable: Container[str] = NEEDS) -> dict[str, Any]:
    """A run's fields without those that it has no use for, where several runs share them."""
    return {
        name: value
        for name, value in fields.items()
        if name not in droppable or fields.get(NEEDS[name][0]) == NEEDS[name][1]
    }


def tolerance(fields: Mapping[str, Any]) -> float:
    """The `tol` that a run with these fields gets, even while some of them still name files."""
    files = having(RunSettings, Trait.FROM_FILE)
    return validated(RunSettings, {n: v for n, v in fields.items() if n not in files}).tol
