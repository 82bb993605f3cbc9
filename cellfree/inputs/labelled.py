"""Weights, budgets, targets and positions that come as files, matched to the UEs and APs."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from operator import length_hint
from typing import Any

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, entries
from service.schema.requests import SETTINGS, settings_having

FROM_FILES = settings_having(Trait.FROM_FILE)
_PER_AP = settings_having(Trait.PER_AP)


@dataclass
class Roster:
    """The names of the APs or UEs. If there are none yet, the first file with labels gives them.

    dropped: the places, in the data's own order, of the UEs that were left out of it.
    stated: how many there are, if a setting says so.
    """

    names: Sequence[str] | None
    dropped: Collection[int] = ()
    stated: int | None = None

    @property
    def count(self) -> int | None:
        """How many there were before any was left out."""
        return self.stated if self.names is None else len(self.names) + len(self.dropped)

    def ordered(self, values: Any, labels: list[str] | None, warnings: list[str]) -> Any:
        """`values` with one entry per name, in their order."""
        if labels and self.names is None:
            self.names = labels
        elif labels and self.names is not None:
            names, by_label = list(map(str, self.names)), dict(zip(labels, values, strict=True))
            if missing := [name for name in names if name not in by_label]:
                unnamed = len(missing) == len(names) and all(map(str.isdigit, names))
                if not unnamed or len(labels) != len(names) + len(self.dropped):
                    raise InvalidInput(f"it has no entry for {missing[0]!r}")
                warnings.append(f"The data has no names, so {labels[0]!r}, … are taken in order.")
            else:
                return [by_label[name] for name in names]
        if self.dropped and length_hint(values) == len(self.names or ()) + len(self.dropped):
            return [value for at, value in enumerate(values) if at not in self.dropped]
        return values


def read_files(
    fields: Mapping[str, Any], aps: Roster, ues: Roster, warnings: list[str]
) -> dict[str, Any]:
    """Those of `fields` that may be files, as values in the rosters' order."""
    found = {}
    for name in FROM_FILES:
        roster, value = aps if name in _PER_AP else ues, fields.get(name)
        if isinstance(value, str | os.PathLike):
            values, labels = _read(value, name, roster.count)
            try:
                found[name] = roster.ordered(values, labels, warnings)
            except InvalidInput as error:
                raise InvalidInput(f"{value}: {error}") from None
        elif value is not None:
            found[name] = roster.ordered(value, None, warnings)
    return found


def _read(
    path: str | os.PathLike[str], name: str, count: int | None
) -> tuple[Any, list[str] | None]:
    from channel_data.vectors import read_positions, read_vector

    in_pairs = entries(entries(SETTINGS[name].annotation))
    return read_positions(path) if in_pairs else read_vector(path, name, count)
