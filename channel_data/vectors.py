"""Small tables beside the channels: one number per UE, or one position per AP or UE."""

import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive
from channel_data.cells import Row, Sheet
from channel_data.channels import real_values
from channel_data.formats.detection import open_file
from channel_data.gain_units import words
from channel_data.numerals import is_index, is_value
from channel_data.reading import Reading, listing, naming
from channel_data.tables.table import (
    Table,
    find_table,
    has_row_labels,
    is_name,
    is_remarks,
    names_labels,
)
from channel_data.variables import Array

_UNITS = {"db", "dbm", "dbw", "mw", "w", "kw", "m", "km", "mbps", "kbps", "mbit"}
_POWER_WORDS = {"budget", "power", "dbm"}
_METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_DEGREES = {"lat", "latitude", "lon", "lng", "longitude", "deg"}


def read_vector(
    path: str | os.PathLike[str], what: str, count: int | None = None
) -> tuple[list[float], list[str] | None]:
    """One number per UE, from a row or a column, and the UEs' labels if the file has them.

    what: the quantity, such as "weights" or "max_power_dbm". It picks among several columns.
    count: how many there should be, if that is known. It tells an empty cell from a blank line.
    """
    reading = Reading(has_flags=False)
    with naming(str(path)), ExitStack() as stack:
        content = open_file(Path(path), reading, stack)
        if isinstance(content, Sheet):
            values, labels = _vector_from_table(content, what, count, reading)
        else:
            name = _variable(content, _topic(what))
            values, labels = real_values(content.array(name), name), content.names("ue_ids")
        if values.size not in (*values.shape, 1):
            raise InvalidInput(
                f"it holds {' × '.join(map(str, values.shape))} numbers, but {what} must be one "
                "row or one column. Keep one, or name it in a header."
            )
        reading.log_warnings(path)
        return _finite(values.ravel(), labels).tolist(), labels


def read_positions(path: str | os.PathLike[str]) -> tuple[list[list[float]], list[str] | None]:
    """(x, y) in metres per row, and the rows' labels if the file has them."""
    reading = Reading(has_flags=False)
    with naming(str(path)), ExitStack() as stack:
        content = open_file(Path(path), reading, stack)
        if isinstance(content, Sheet):
            positions, labels = _positions_from_table(find_table(content, reading), reading)
        else:
            name = _variable(content, {"position"})
            positions, labels = _positions_from_array(content.array(name), name), None
        reading.log_warnings(path)
        return _finite(positions, labels).tolist(), labels


def _topic(text: str) -> set[str]:
    """The words of a name in the singular. All words for a power budget count as one."""
    found = {word.removesuffix("s") for word in words(text)} - {"ue", "per", "the", "of"}
    return found | _POWER_WORDS if found & _POWER_WORDS else found


def _variable(archive: Archive, topic: set[str]) -> str:
    names = [name for name in archive.arrays() or archive.variables if name != "ue_ids"]
    names = [name for name in names if _topic(name) & topic] or names
    if len(names) != 1:
        raise InvalidInput(f"it holds {archive.contents()}. Save the one to read on its own.")
    return names[0]


def _finite(values: Reals, labels: list[str] | None) -> Reals:
    if labels is not None:
        if len(labels) != len(values):
            raise InvalidInput(f"there are {len(labels)} names for {len(values)} entries.")
        if len(set(labels)) < len(labels):
            twice = next(label for at, label in enumerate(labels) if label in labels[:at])
            raise InvalidInput(f"{twice!r} is listed twice. Give each name once.")
    if not np.isfinite(values).all():
        entry = int(np.argwhere(~np.isfinite(values))[0, 0])
        raise InvalidInput(f"entry {labels[entry] if labels else entry} is not a finite number.")
    return values


def _vector_from_table(
    sheet: Sheet, what: str, count: int | None, reading: Reading
) -> tuple[Reals, list[str] | None]:
    table = find_table(sheet, reading)
    if sheet.maybe_one_column and len(table.body) > 1:
        table = _as_one_column(sheet, table, reading)
    header, topic = table.header, _topic(what)
    named = [at for at, heading in enumerate(header or ()) if _topic(heading) & topic]
    if (
        len(table.body) == 1
        and len(named) != 1
        and (table.width > 2 or is_value(table.column(0)[0]))
    ):
        columns = list(range(is_name(table.column(0)[0]), table.width))
        labels = [header[at] for at in columns] if header and len(columns) > 1 else None
        heading = " ".join(table.body[0].cells[: columns[0]])
    else:
        keys = [at for at, heading in enumerate(header or ()) if names_labels(heading)]
        keys = [at for at in keys if at not in named and table.width > 1]
        if not keys and 0 not in named and (has_row_labels(table, reading) or _has_ids(table)):
            keys = [0]
        columns = named or [at for at in range(table.width) if at not in keys]
        if len(columns) != 1:
            found = listing(header[at] for at in columns) if header else f"{len(columns)} of them"
            raise InvalidInput(
                f"it is not clear which column holds the {what} ({found}). "
                "Keep one column of numbers, or add a header such as ue,weight."
            )
        labels = table.labels(_best_key(keys, header)) if keys else None
        heading = header[columns[0]] if header else ""
    remedy = f"Give the {what} as one number per UE."
    values, unit = table.numbers(columns, reading, remedy)
    if place := _empty_cell(sheet, table, values.size, count, labelled=labels is not None):
        raise InvalidInput(f"{place}: the cell is empty. {remedy}")
    if heading == "w" and "weight" in topic:
        heading = ""
    foreign = set(words(f"{unit} {heading}")) & _UNITS - topic
    if foreign:
        wanted = "dBm" if "dbm" in topic else "bit/s/Hz" if topic & {"rate", "target"} else "linear"
        raise InvalidInput(f"the values are in {foreign.pop()}, but the {what} must be {wanted}.")
    return values, labels


def _empty_cell(
    sheet: Sheet, table: Table, found: int, count: int | None, *, labelled: bool
) -> str | None:
    """An empty cell at the start of a row, or anywhere in a column, looks like a margin."""
    first, numbers = table.body[0], [row.number for row in table.body]
    short = count is not None and found < count
    if len(numbers) == 1 and table.offset and is_value(first.cells[0]):
        above = [row.cells for row in sheet.rows if row.number == first.number - 1]
        headed = any(
            len(row) == table.offset + table.width and row[table.offset - 1] for row in above
        )
        if first.number == 1 or headed or (short and not labelled):
            return f"row {first.number}, column {table.offset}"
    if not short or labelled or table.width > 1:
        return None
    filled = {row.number for row in sheet.rows}
    blank = [at for at in range(max(1, first.number - 1), numbers[-1]) if at not in filled]
    return f"row {blank[0]}, column {table.offset + 1}" if blank else None


def _has_ids(table: Table) -> bool:
    """Of two columns, a first one of distinct whole numbers can only be the UEs."""
    cells = table.column(0)
    return table.width == 2 and all(map(is_index, cells)) and len(set(cells)) == len(cells) > 2


def _best_key(keys: list[int], header: list[str] | None) -> int:
    """A column with a heading, rather than the unnamed index that pandas puts before it."""
    return next((key for key in keys if header and header[key] not in ("", "#")), keys[0])


def _as_one_column(sheet: Sheet, table: Table, reading: Reading) -> Table:
    """Lines such as 1,5 as one number each, unless their first halves could be the UEs."""
    first = table.column(0)
    whole = any(len(row.cells) == 1 and is_value(row.cells[0]) for row in sheet.rows)
    if len(set(first)) == len(first) and all(map(is_index, first)) and not whole:
        raise InvalidInput(
            f"{table.place(0, 0)}: {','.join(table.body[0].cells)!r} could be one number, or a UE "
            "and its value. Write decimal points, or add a header such as ue,weight."
        )
    rows = [Row(row.number, [",".join(row.cells)], row.comment) for row in sheet.rows]
    return find_table(Sheet(sheet.format, rows, ";"), reading)


def _positions_from_table(table: Table, reading: Reading) -> tuple[Reals, list[str] | None]:
    header = table.header
    said = [set(words(heading)) for heading in header or ()]
    if any(found & _DEGREES for found in said):
        raise InvalidInput("it holds latitudes and longitudes. Project them to x and y in metres.")
    axes = [
        [at for at, found in enumerate(said) if found & names]
        for names in ({"x", "east", "easting"}, {"y", "north", "northing"})
    ]
    if header is not None and all(len(found) == 1 for found in axes):
        columns = [axes[0][0], axes[1][0]]
        others = [at for at in range(table.width) if at not in columns]
        keys = [at for at in others if names_labels(header[at])]
        texts = {at: table.column(at) for at in others if not is_remarks(header[at])}
        keys = keys or [
            at
            for at, cells in texts.items()
            if not any(map(is_value, cells)) and (len(set(cells)) > 1 or len(cells) == 1)
        ]
    else:
        named = table.width > 2 and has_row_labels(table, reading)
        keys, columns = [0] * named, list(range(named, table.width))
        if len(columns) != 2 or [cell.lower() for cell in table.column(0)] == ["x", "y"]:
            raise InvalidInput(
                f"it has {len(columns)} columns of numbers. Give one row per position, and name "
                "the columns x and y in a header."
            )
    values, unit = table.numbers(columns, reading, "Give x and y in metres.")
    if unit and unit not in _METRES:
        raise InvalidInput(f"the values are in {unit}, but positions are in metres.")
    for at, column in enumerate(columns):
        captions = [unit, header[column] if header else "", *table.captions[:1]]
        units = [word for caption in captions[:2] for word in words(caption) if word in _METRES]
        values[:, at] *= _METRES[units[0]] if units else _caption_scale(table, header)
    return values, table.labels(_best_key(keys, header)) if keys else None


def _caption_scale(table: Table, header: list[str] | None) -> float:
    """Metres per unit, from a row of units or a title such as "Positions (km)"."""
    for caption in table.captions:
        found = words(caption)
        if found[-1:] == ["km"] and not caption.rstrip(")] ")[:-2].rstrip()[-1:].isdigit():
            return _METRES["km"]
    return 1.0


def _positions_from_array(array: Array, name: str) -> Reals:
    if array.dtype.kind == "c" and array.size in array.shape:
        # MATLAB code in this field keeps a position as x + iy.
        return np.column_stack([array.real.ravel(), array.imag.ravel()]).astype(np.float64)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InvalidInput(f"{name} has shape {array.shape}. Give one row of x and y per position.")
    return real_values(array, name)
