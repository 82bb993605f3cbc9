"""Which sweep a journal belongs to: its first line, and how that differs from another grid."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import BaseModel

from cellfree.studies.sweeps.grid import Grid, Value, spelled
from cellfree.studies.sweeps.schemes import SCHEME
from cellfree_base import __version__
from service.schema.requests import SETTINGS

FORMAT_VERSION = 2
_LONGEST_SETTING = 200


class Header(BaseModel):
    """settings: all that are not varied, defaults included, since a release may change those.

    schemes: how each differs from those. code: a digest of each function's code, by its place.
    """

    format: Literal["cellfree-sweep"]
    format_version: int
    cellfree_rpu: str
    vary: list[tuple[str, list[Value]]]
    settings: dict[str, Any]
    schemes: dict[str, dict[str, Any]] = {}
    code: dict[str, str] = {}

    @classmethod
    def of(cls, grid: Grid) -> "Header":
        return cls(
            format="cellfree-sweep",
            format_version=FORMAT_VERSION,
            cellfree_rpu=__version__,
            vary=list(grid.vary.items()),
            settings=_briefly(grid.fixed),
            schemes={name: _briefly(own) for name, own in grid.schemes.items()},
            code={
                name + f" of {point.values.get(SCHEME)!r}" * bool(grid.schemes): function["code"]
                for point in grid.points
                for name, function in point.functions.items()
            },
        )

    def difference(self, asked: "Header") -> str | None:
        """How this stored sweep differs. A setting that is newer than it counts as its default."""
        if self.vary != asked.vary:
            return f"it varies {_grid(self.vary)}, and this one {_grid(asked.vary)}"
        if found := _difference(self.settings, asked.settings):
            return f"it {found}"
        for name, own in asked.schemes.items():
            stored = self.settings | self.schemes.get(name, {})
            if found := _difference(stored, asked.settings | own):
                return f"its scheme {name!r} {found}"
        return None


def _difference(settings: Mapping[str, Any], asked: Mapping[str, Any]) -> str | None:
    for name, value in asked.items():
        stored = settings.get(name, SETTINGS[name].default)
        if stored != value:
            if isinstance(stored, Mapping) or isinstance(value, Mapping):
                return f"has other values of {name}"
            return f"has {name} {_setting(stored)}, not {_setting(value)}"
    for name, stored in settings.items():
        if name not in asked and stored is not None:
            return f"sets {name[:80]}, which cellfree-rpu {__version__} does not know"
    return None


def _briefly(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _brief(value) for name, value in settings.items()}


def _brief(value: Any) -> Any:
    """A long list as a digest, to ten digits: the last bits of a gain in dB vary by machine."""
    text = json.dumps(value)
    if not isinstance(value, list) or len(text) <= _LONGEST_SETTING:
        return value
    rounded = json.dumps(json.loads(text, parse_float=lambda number: f"{float(number):.9e}"))
    return {"sha256": hashlib.sha256(rounded.encode()).hexdigest()}


def _setting(value: object) -> str:
    return "unset" if value is None else spelled(value)


def _grid(vary: Sequence[tuple[str, list[Value]]]) -> str:
    axes = (f"{name}={','.join(map(spelled, values))}" for name, values in vary)
    return " by ".join(axes) or "nothing"
