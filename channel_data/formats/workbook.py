"""The cells of an .xlsx worksheet."""

import warnings
from typing import IO, Any

import openpyxl

from cellfree_base.errors import InvalidInput
from channel_data.cells import Row, Sheet, make_row
from channel_data.numerals import is_value
from channel_data.reading import Reading, listing, parsing

# What a cell costs in memory, to count a sparse sheet's empty cells against the limit.
_CELL_BYTES = 64


def read_workbook(stream: IO[bytes], reading: Reading) -> Sheet:
    """The sheet that was named, or else the only visible one that holds numbers."""
    wanted = reading.option("sheet")
    with parsing("the workbook"), warnings.catch_warnings():
        # openpyxl warns about styles and extensions that it skips, none of which hold values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        try:
            names = [sheet.title for sheet in book.worksheets]
            if wanted is not None and wanted not in names:
                raise InvalidInput(f"there is no sheet {wanted!r}. It has {listing(names)}.")
            sheets = {
                sheet.title: _rows(sheet, reading)
                for sheet in book.worksheets
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
            }
        finally:
            book.close()
    counts = {name: _count_values(rows) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count]
    if len(filled) > 1:
        raise InvalidInput(
            f"the sheets {listing(filled)} all hold numbers. "
            + reading.remedy("--sheet with the one to read", "Save the one to read on its own.")
        )
    if not filled:
        raise InvalidInput(
            "the workbook holds no numbers. If it has formulas, open and save it in a "
            "spreadsheet program, which stores their values."
        )
    return Sheet(f"workbook, sheet {filled[0]!r}", sheets[filled[0]], captions=filled)


def _count_values(rows: list[Row]) -> int:
    return sum(is_value(cell) for row in rows[:100] for cell in row.cells)


def _rows(sheet: Any, reading: Reading) -> list[Row]:
    # Some writers declare a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    rows = []
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        reading.unpack(_CELL_BYTES * (len(values) + 1))
        if row := make_row(number, ["" if value is None else str(value) for value in values]):
            rows.append(row)
    return rows
