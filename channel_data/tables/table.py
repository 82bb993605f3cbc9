"""Finds the table among a file's cells: its title, header, row labels and body."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from channel_data.cells import Row, Sheet
from channel_data.gain_units import AP_WORDS, UE_WORDS, words
from channel_data.numerals import bracket_advice, is_garbled, is_index, is_value, parse_numbers
from channel_data.reading import Reading

_LABEL_WORDS = AP_WORDS | UE_WORDS | {"id", "name", "label", "index", "idx", "no", "nr", "row"}
_UNIT = re.compile(r"[(\[]?(dbm?|linear|lin|[mk]?w|k?m|-)?[)\]]?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|summe|median|std|min(imum)?|max(imum)?):?",
    re.IGNORECASE,
)
_REMARKS = re.compile(r"(remark|note|comment)s?", re.IGNORECASE)
# Path losses in whole dB are all above this, and the numbers of a toy example are not.
_LEAST_LOSS_DB = 30


@dataclass(frozen=True)
class Table:
    """Rows of equal width. `header` has that width too, with "" for an empty corner.

    captions: the text around the table, the nearest first. offset: empty columns to its left.
    """

    body: list[Row]
    header: list[str] | None
    captions: list[str]
    delimiter: str
    offset: int

    @property
    def width(self) -> int:
        return len(self.body[0].cells)

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.body]

    def place(self, row: int, column: int) -> str:
        """A cell as an editor or spreadsheet counts it."""
        return f"row {self.body[row].number}, column {self.offset + column + 1}"

    def labels(self, column: int) -> list[str]:
        """A column of names, none of which may be empty."""
        cells = self.column(column)
        if "" in cells:
            raise InvalidInput(f"{self.place(cells.index(''), column)}: the name is missing.")
        return cells

    def numbers(self, columns: Sequence[int], reading: Reading, remedy: str) -> tuple[Reals, str]:
        """The values in some columns, and the unit that their cells carry, if any."""
        cells = [[row.cells[column] for column in columns] for row in self.body]
        return parse_numbers(
            cells, self.delimiter, reading, lambda row, at: self.place(row, columns[at]), remedy
        )


def find_table(sheet: Sheet, reading: Reading) -> Table:
    """The one block of numbers in a sheet. No row that holds data is skipped in silence."""
    rows = [row for row in sheet.rows if not row.comment]
    counts = {row.number: sum(map(is_value, row.cells)) for row in rows}
    numeric = [row for row in rows if counts[row.number]]
    if not numeric:
        raise _no_numbers(rows)
    # Later rows win a tie, since titles and headers come first.
    width = Counter(len(row.cells) for row in reversed(numeric)).most_common(1)[0][0]
    texts = {row.number: sum(map(bool, row.cells)) - counts[row.number] for row in rows}
    usual_texts = sorted(texts[row.number] for row in numeric)[(len(numeric) - 1) // 2]

    def is_data(row: Row) -> bool:
        return counts[row.number] >= max(1, texts[row.number] - usual_texts) and not all(
            map(_UNIT.fullmatch, row.cells)
        )

    data = [row for row in rows if is_data(row)]
    if not data:
        raise _no_numbers(rows)
    first_full = next((row for row in data if len(row.cells) >= width), data[0])
    start = end = rows.index(first_full)
    while start and is_data(rows[start - 1]):
        start -= 1
    while start < end and _is_remark(rows[start], rows[end], width):
        start += 1
    while start and _is_faulty_data(rows[start - 1], rows[: start - 1], data[-1], rows[start:]):
        start -= 1
    end = len(rows)
    while not is_data(rows[end - 1]) and _is_footnote(rows[end - 1], data[-1], sheet.delimiter):
        end -= 1
    if end < len(rows) and rows[end].number == rows[end - 1].number + 1:
        reading.warnings.append(
            f"Row {rows[end].number} ({rows[end].cells[-1][:40]!r}) is left out as a note."
        )
    above = [row for row in sheet.rows if row.number < rows[start].number]
    body = rows[start:end]
    offset = min(next(at for at, cell in enumerate(row.cells) if cell) for row in body)
    header, body = _split_header(above, body, width, offset, sheet.delimiter, reading)
    _refuse_skipped(above, header, [row for row in data if row.number < rows[start].number], width)
    if offset and header is None:
        reading.assumptions.append(
            f"The table starts in column {offset + 1}. The empty cells before it are no AP or UE."
        )
    width = max(width, offset + len(header or ()))
    body = [_padded(row, width, offset) for row in body if row.cells[offset:] != header]
    while len(body) > 1 and is_summary(body[-1].cells[0], [row.cells[0] for row in body]):
        reading.warnings.append(f"The row {body.pop().cells[0]!r} is left out.")
    around = [*reversed(above), *(row for row in sheet.rows if row.number > body[-1].number)]
    captions = [" ".join(row.cells) for row in around] + sheet.captions
    return Table(body, header, captions, sheet.delimiter, offset)


def _no_numbers(rows: list[Row]) -> InvalidInput:
    cell = rows[-1].cells[-1] if rows else ""
    found = f" (row {rows[-1].number} has {cell[:40]!r})" if rows else ""
    return InvalidInput(
        f"it holds no numbers{found}. A table has one real number per cell; "
        f"complex channels go into a .npy, .npz, .mat or HDF5 file.{bracket_advice(cell)}"
    )


def _stem(label: str) -> str:
    return re.sub(r"[\d\W_]+", "", label).lower()


def _is_remark(row: Row, full: Row, width: int) -> bool:
    """A short line such as "seed, 7" above a table whose rows start in another way."""
    return len(row.cells) < width and not is_value(row.cells[0]) and is_value(full.cells[0])


def _is_faulty_data(row: Row, above: list[Row], model: Row, below: list[Row]) -> bool:
    """Whether a row on top of the table is one of its rows, with numbers missing or mistyped.

    model: a sound row. Such a row must be refused, and not pass for a title or a header.
    """
    first, width = row.cells[0], len(model.cells)
    if len(row.cells) > width or all(map(_UNIT.fullmatch, row.cells)):
        return False
    labelled = bool(model.cells[0]) and not is_value(model.cells[0])
    if labelled and not first:
        return False
    if labelled and re.search(r"\d", first) and _stem(first) == _stem(model.cells[0]):
        return True
    if labelled and len(row.cells) > 1 and not names_labels(first):
        repeated = any(first == other.cells[0] != "" for other in below)
        if repeated and not is_value(model.cells[1]):
            return True
    cells = [cell for cell, sound in zip(row.cells, model.cells, strict=False) if is_value(sound)]
    if any(cells):
        meant = [is_garbled(c) or (is_value(c) and bool(re.search(r"\d[.,]\d", c))) for c in cells]
        return len(row.cells) == width and (meant[0] or sum(meant) > len(meant) / 2)
    under_header = bool(above) and len(above[-1].cells) in (width, max(width - 1, 2))
    adjoins = under_header and above[-1].number + 2 == row.number + 1 == below[0].number
    # pandas writes the name of the index on a line of its own.
    return labelled and adjoins and not names_labels(first) and not _has_numeric_labels(below)


def _has_numeric_labels(rows: list[Row]) -> bool:
    """Whether the first row is a header of whole numbers, such as AP,1,2,3."""
    return _is_numbering(rows[0].cells[1:]) and len(rows[0].cells) > 2


def _is_footnote(row: Row, last: Row, delimiter: str) -> bool:
    """Text below the table, as opposed to a last row whose numbers are missing or mistyped."""
    first = next(cell for cell in row.cells if cell)
    if re.match(r"[-+−.]?\d", first) or (_stem(first) and _stem(first) == _stem(last.cells[0])):
        return False
    if len(row.cells) == 1 and not is_value(last.cells[0]):
        return " " in first or first.lower() in ("end", "eof")
    return delimiter == " " or len(row.cells) == 1 or len(row.cells) != len(last.cells)


def _refuse_skipped(
    above: list[Row], header: list[str] | None, data: list[Row], width: int
) -> None:
    """Numbers above the table may be settings such as "seed, 7", but not rows cut off from it."""
    for row in data:
        if is_value(row.cells[0]) and len(row.cells) > 1 and header is None:
            raise InvalidInput(
                f"row {row.number}: it has {len(row.cells)} cells, but most rows have {width}."
            )


def _padded(row: Row, width: int, offset: int) -> Row:
    if len(row.cells) > width:
        raise InvalidInput(
            f"row {row.number}: it has {len(row.cells)} cells, but the other rows have {width}. "
            "Look for a missing cell, or a comma within a number or name."
        )
    return Row(row.number, row.cells[offset:] + [""] * (width - len(row.cells)))


def _split_header(
    above: list[Row], body: list[Row], width: int, offset: int, delimiter: str, reading: Reading
) -> tuple[list[str] | None, list[Row]]:
    """The header, which is a row of text above the body or a first row of whole numbers."""
    stated = reading.option("labels")
    if stated in ("none", "rows"):
        return None, body
    width -= offset
    first, rest = body[0].cells[offset:], [row.cells[offset:] for row in body[1:]]
    text = _text_header(above, body, width, offset, delimiter)
    if rest and len(first) == width - 1 and _is_numbering(first):
        return text or ["", *first], body if text else body[1:]
    if rest and len(first) == width and _has_corner(first, rest, text is not None):
        return first, body[1:]
    if text is not None or not rest:
        return text, body
    if stated is None and len(first) == width and is_numbering_of(first, rest):
        reading.doubt(
            f"Row {body[0].number} counts up, so it is read as labels. "
            + _if_values("none", reading)
        )
    elif stated is None:
        return None, body
    return [""] * (width - len(first)) + first, body[1:]


def _text_header(
    above: list[Row], body: list[Row], width: int, offset: int, delimiter: str
) -> list[str] | None:
    for row in reversed(above):
        cells = row.cells[offset:]
        if all(map(_UNIT.fullmatch, cells)) or (row.comment and all(map(is_value, cells))):
            continue
        # Split at spaces, a title can have as many words as the table has columns.
        if delimiter == " " and width > 3 and len({_stem(cell) for cell in cells[1:]}) > 1:
            column = [line.cells[offset] for line in body if len(line.cells) > offset]
            if (
                row.comment
                and all(map(is_value, column))
                and not set(words(" ".join(cells))) >= {"x", "y"}
            ):
                continue
        if len(cells) == width and (all(cells[1:]) or sum(map(bool, cells)) > 2):
            return cells
        if len(cells) < 2 or not all(cells[1:]):
            continue
        first_column = [line.cells[offset] for line in body if len(line.cells) > offset]
        labelled = not any(map(is_value, first_column)) or _is_numbering(first_column)
        if len(cells) == width - 1 and labelled and cells[0]:
            return ["", *cells]
        if len(cells) == width - 1 and all(is_name(line.cells[-1]) for line in body):
            # The names come last, under an empty corner.
            return [*cells, ""]
        has_corner = labelled and names_labels(cells[0]) and not is_value(cells[1])
        if len(cells) > width and delimiter != " " and (has_corner or is_remarks(cells[-1])):
            return cells
        if len({_stem(cell) for cell in cells[1:]}) == 1 and len(cells) > 2 and delimiter != " ":
            if len(cells) > width:
                return cells
            raise InvalidInput(
                f"row {row.number}: the header has {len(cells)} cells, but the rows have {width}."
            )
    return None


def _has_corner(first: list[str], rest: list[list[str]], has_text_header: bool) -> bool:
    """Whether a row is a corner cell followed by whole numbers that name the columns."""
    corner, names = first[0], first[1:]
    if is_value(corner) or not names or not all(map(is_index, names)):
        return False
    if len(set(names)) < len(names):
        return False
    below = [row[0] for row in rest if row]
    if is_garbled(corner):
        return False
    if not corner and not _is_numbering(names) and not any(map(is_name, below)):
        # Without ids below it, the empty cell is a missing value.
        return len(names) > 1 and all(map(is_index, below)) and not has_text_header
    if not corner or all(map(is_value, below)):
        return not has_text_header or _is_numbering(names)
    if has_text_header and not _is_numbering(names):
        return False
    unlike = not re.search(r"\d", corner) and names_labels(corner)
    return unlike or (len(names) > 2 and is_numbering_of(names, [row[1:] for row in rest]))


def is_name(cell: str) -> bool:
    """Whether a cell is text that is not meant as a number."""
    return bool(cell) and not is_value(cell) and not is_garbled(cell)


def names_labels(heading: str) -> bool:
    """Whether a heading such as "AP", "ue_id" or "AP\\UE" stands over names, not values."""
    if heading in ("", "#") or heading.startswith("Unnamed: "):
        return True
    found = set(words(heading))
    return bool(found & _LABEL_WORDS) and not re.search(r"\d", heading)


def _is_numbering(cells: Sequence[str]) -> bool:
    if not cells or cells[0] not in ("0", "1"):
        return False
    return list(cells) == [str(int(cells[0]) + step) for step in range(len(cells))]


def is_numbering_of(cells: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether cells count up from 0 or 1, beside cells that are plainly of another kind."""
    if not _is_numbering(cells) or len(cells) < 2:
        return False
    rest = [cell for row in others for cell in row]
    if len(cells) == 2:
        return cells[0] == "0" and bool(rest) and all(re.search("[.,]", cell) for cell in rest)
    return not all(map(is_index, rest)) or min(map(int, rest), default=0) > _LEAST_LOSS_DB


def has_row_labels(table: Table, reading: Reading) -> bool:
    """Whether the first column names the rows."""
    if (stated := reading.option("labels")) is not None:
        return stated in ("rows", "both")
    cells, header = table.column(0), table.header
    if table.width == 1:
        return False
    named = sum(map(is_name, cells))
    if named > len(cells) / 2 or (
        named
        and all(is_index(c) or not is_value(c) for c in cells)
        and header
        and names_labels(header[0])
    ):
        return True
    if header is not None and names_labels(header[0]):
        # In "User A, User B" the first heading is a name like the others.
        return (
            not header[0]
            or words(header[0])[:1] != words(header[1])[:1]
            or len(words(header[0])) < 2
            or bool(re.search(r"\d", header[1]))
        )
    others = [row.cells[1:] for row in table.body]
    if header is None:
        guessed = is_numbering_of(cells, others)
    else:
        # A numeric matrix can only fill its corner with a number.
        unlike = _stem(header[0]) != _stem(header[1]) or (header[0] == "0" and _is_numbering(cells))
        ids = all(map(is_index, cells)) and len(set(cells)) == len(cells) > 1
        guessed = unlike and ids and not all(is_index(cell) for row in others for cell in row)
    if guessed:
        reading.doubt(
            "The first column holds whole numbers, which are read as labels. "
            + _if_values("none" if header is None else "columns", reading)
        )
    return guessed


def _if_values(labels: str, reading: Reading) -> str:
    remedy = f"pass --labels {labels}" if reading.has_flags else "write them as 0.0, 1.0 and so on"
    return f"If they are values, {remedy}."


def is_summary(label: str, labels: Sequence[str]) -> bool:
    """Whether one of `labels` is that of a spreadsheet's totals. Alone, Max is someone's name."""
    if label.lower() == "max" and not any(other.lower() == "min" for other in labels):
        return any(re.search(r"\d", other) for other in labels)
    return bool(_SUMMARY.fullmatch(label))


def is_remarks(heading: str) -> bool:
    """Whether a heading stands over free text."""
    return bool(_REMARKS.fullmatch(heading))
