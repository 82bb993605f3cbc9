"""Splits text into cells, at whichever delimiter makes the most numbers of it."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from cellfree_base.errors import InvalidInput
from channel_data.numerals import is_value
from channel_data.reading import Reading

# On a tie the earlier wins. Two spaces stand for aligned columns, whose labels may have spaces.
_DELIMITERS = {
    "\t": "tab",
    ";": "semicolon",
    ",": "comma",
    "|": "bar",
    " ": "space",
    "  ": "space",
}
_COMMENT = re.compile(r"\s*(#(?![\d,;\t]|N/A|[A-Z/0]+[!?])|%|//)[#% ]*")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_ONE_NUMBER = re.compile(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?")
_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*|\s*```\w*\s*")
_MERGED = re.compile(r"\d[\s,;|]+[-−\d]|\d[,;|]$|^[,;|]")
_SPACED_LABEL = re.compile(r"[^\W\d] \d+(\s{2}|$)")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_INSITE = re.compile(r"^(#\s*Receiver Set:|Tx(-\w+)*-Rx\s*$)", re.MULTILINE)
_SAMPLE_LINES = 40


@dataclass(frozen=True)
class Row:
    """A row that is not blank, without the empty cells at its end. `number` counts from 1."""

    number: int
    cells: list[str]
    comment: bool = False


@dataclass(frozen=True)
class Sheet:
    """A file's cells. captions: what else it says of them, such as a sheet's name.

    maybe_one_column: the two columns could also be one, with decimal commas.
    """

    format: str
    rows: list[Row]
    delimiter: str = ""
    captions: list[str] = field(default_factory=list)
    maybe_one_column: bool = False


def make_row(number: int, cells: list[str], *, comment: bool = False) -> Row | None:
    """A row of trimmed cells, or None if all are empty."""
    cells = [unicodedata.normalize("NFC", cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, comment) if cells else None


def split_text(text: str, reading: Reading) -> Sheet:
    """The cells of CSV, TSV or space-separated text."""
    if _INSITE.search(text[:4096]):
        raise InvalidInput(
            "this is Wireless InSite's output for one transmitter, such as its list of paths. Sum "
            "each link's powers, and save one table with a row per AP and a column per UE."
        )
    lines = text.translate(_INVISIBLE).split("\n")
    maybe_one_column = False
    if declared := _DECLARED.match(text):
        delimiter, lines[0] = declared[1], ""
    else:
        filled = [line for line in lines if line.strip() and not _COMMENT.match(line)]
        sample = filled[:3] + filled[3:][-_SAMPLE_LINES:]
        choices = [d for d in _DELIMITERS if any(d in line.strip() for line in filled[-99:])]
        delimiter = _best_delimiter(sample, choices)
        one_column = _is_one_column(filled, reading) if "," in choices else False
        if one_column:
            delimiter = "\t"
        maybe_one_column = one_column is None
    try:
        rows = list(_rows(lines, delimiter))
    except csv.Error as error:
        raise InvalidInput(f"the text is not a table ({error}).") from None
    name = _DELIMITERS.get(delimiter, repr(delimiter))
    kind = f"{name}-separated text" if any(len(row.cells) > 1 for row in rows) else "text"
    return Sheet(kind, rows, delimiter, maybe_one_column=maybe_one_column)


def _best_delimiter(sample: list[str], choices: list[str]) -> str:
    scores = {choice: _score(sample, choice) for choice in choices}
    best = max(scores, key=scores.__getitem__, default="\t")
    if best.startswith(" ") and scores.get("\t", 0) > 0:
        # Between tabs, the space in 1 250,5 groups thousands.
        cells = (cell.strip() for line in sample for cell in line[:2000].split("\t"))
        if not any(_MERGED.search(cell) and not is_value(cell) for cell in cells):
            return "\t"
    if best == " " and scores.get("  ") == scores[" "] and any(map(_SPACED_LABEL.search, sample)):
        return "  "
    return best


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    comments, prepared = set(), []
    for number, line in enumerate(lines, 1):
        if marker := _COMMENT.match(line):
            comments.add(number)
            line = line[marker.end() :].replace('"', "")
        if _RULE.fullmatch(line):
            line = ""
        if delimiter.startswith(" "):
            line = re.sub(r"\s{2,}|\t" if delimiter == "  " else r"\s+", "\t", line.strip())
        prepared.append(line + "\n")
    separator = "\t" if delimiter.startswith(" ") else delimiter
    reader = csv.reader(prepared, delimiter=separator, skipinitialspace=True)
    number = 1
    for cells in reader:
        if reader.line_num > number:
            if reader.line_num - number > 5 or not any("\n" in cell.strip() for cell in cells):
                raise csv.Error(f"line {number} opens a quotation mark and does not close it")
            cells = [" ".join(cell.split()) for cell in cells]
        if row := make_row(number, cells, comment=number in comments):
            yield row
        number = reader.line_num + 1


def _score(lines: list[str], delimiter: str) -> int:
    """Numbers count for a delimiter. Cells that it leaves as several numbers count against it."""
    score = 0
    for line in lines:
        try:
            cells = [cell for row in _rows([line[:2000]], delimiter) for cell in row.cells]
        except csv.Error:
            continue
        # The 1, of "AP 1, UE 2" is a number only to a reader that takes spaces for the delimiter.
        values = [is_value(own) and not (delimiter.isspace() and own[-1:] == ",") for own in cells]
        if not any(values):
            continue
        # Spaces also cut titles and labels such as "AP 1" into pieces, some of them numbers.
        words = sum(map(bool, cells)) - sum(values) if delimiter == " " else 0
        merged = sum(
            not value and bool(_MERGED.search(cell))
            for cell, value in zip(cells, values, strict=True)
        )
        score += (
            sum(values)
            - 3 * merged
            - max(words - 1, 0)
            - (words and values[1:2] == [True] and cells[1].isdigit())
        )
    return score


def _is_one_column(lines: list[str], reading: Reading) -> bool | None:
    """Whether lines such as 1,5 are one number each. None if nothing in the file tells."""
    lines = [line.strip() for line in lines]
    start = next((at for at, line in enumerate(lines) if _ONE_NUMBER.fullmatch(line)), len(lines))
    numbers = lines[start:]
    if not numbers or not all(map(_ONE_NUMBER.fullmatch, numbers)):
        return False
    if any(is_value(cell.strip()) for line in lines[:start] for cell in line.split(",")):
        return False
    if (mark := reading.option("decimal")) is not None:
        return bool(mark == "comma")
    if start and lines[start - 1].count(",") == 1:
        return False
    if any(re.search(r",0\d", line) for line in numbers) or "," not in "".join(numbers):
        return True
    return None
