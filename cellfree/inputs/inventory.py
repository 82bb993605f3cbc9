"""Every variable of a file, with its shape, type and range."""

from contextlib import suppress
from typing import Any

import numpy as np

from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive, contents_of
from channel_data.cells import Sheet
from channel_data.variables import RAGGED, Array


def inventory(content: Archive | Sheet) -> list[dict[str, Any]]:
    """As JSON values. A length that differs between cells is null, and so is a missing range."""
    if isinstance(content, Archive):
        return [_variable(content, name) for name in content.variables]
    rows, numbers = [row.cells for row in content.rows if not row.comment], []
    for cell in (cell for row in rows for cell in row):
        with suppress(ValueError):
            numbers.append(float(cell.replace(",", ".").replace("−", "-")))
    shape = [len(rows), max(map(len, rows), default=0)]
    return [{"name": "table", "shape": shape, "type": "cells"} | _range([np.array(numbers)])]


def _variable(archive: Archive, name: str) -> dict[str, Any]:
    variable = archive[name]
    parts: list[Array] = []
    try:
        value = archive.raw(name)
        parts = [part for part in (value if isinstance(value, list) else [value]) if part.size]
        numeric = all(part.dtype.kind in "biufc" for part in parts)
        kinds = (part.dtype.name if numeric else contents_of(part) for part in parts)
        kind = " or ".join(dict.fromkeys(kinds)) or "empty"
        kind += f" in {variable.cells}-D cells" * bool(variable.cells)
        parts = parts if numeric else []
    except InvalidInput as error:
        kind = f"not read: {error}"
    shape = [None if length == RAGGED else int(length) for length in variable.shape]
    return {"name": name.removeprefix("the "), "shape": shape, "type": kind} | _range(parts)


def _range(parts: list[Array]) -> dict[str, float | None]:
    """Of the finite values, or of their magnitudes if they are complex."""
    real = (np.abs(part) if part.dtype.kind == "c" else part for part in parts)
    finite = [own for part in real if (own := part[np.isfinite(part)]).size]
    return {
        "min": min((float(part.min()) for part in finite), default=None),
        "max": max((float(part.max()) for part in finite), default=None),
    }
