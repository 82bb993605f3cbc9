"""Which sweep a journal belongs to: its first line, and how that differs from another grid."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import BaseModel

from cellfree.studies.sweeps.grid import Grid, Value, spelled
from cellfree_base import __version__
from service.schema.requests import SETTINGS

FORMAT_VERSION = 1
_LONGEST_SETTING = 200


class Header(BaseModel):
    """settings: all that are not varied, defaults included, since a release may change those."""

    format: Literal["cellfree-sweep"]
    format_version: int
    cellfree_rpu: str
    vary: list[tuple[str, list[Value]]]
    settings: dict[str, Any]

    @classmethod
    def of(cls, grid: Grid) -> "Header":
        return cls(
            format="cellfree-sweep",
            format_version=FORMAT_VERSION,
            cellfree_rpu=__version__,
            vary=list(grid.vary.items()),
            settings={name: _brief(value) for name, value in grid.fixed.items()},
        )

    def difference(self, asked: "Header") -> str | None:
        """How this stored sweep differs. A setting that is newer than it counts as its default."""
        if self.vary != asked.vary:
            return f"it varies {_grid(self.vary)}, and this one {_grid(asked.vary)}"
        for name, value in asked.settings.items():
            stored = self.settings.get(name, SETTINGS[name].default)
            if stored != value:
                if isinstance(stored, Mapping) or isinstance(value, Mapping):
                    return f"it has other values of {name}"
                return f"it has {name} {_setting(stored)}, not {_setting(value)}"
        for name, stored in self.settings.items():
            if name not in asked.settings and stored is not None:
                return f"it sets {name[:80]}, which cellfree-rpu {__version__} does not know"
        return None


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
