"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from channel_data.reading import Reading

_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣", "-") | {"’": "'", "∞": "inf"})
_NUMERAL = re.compile(
    r"""'?(?P<sign>[-+]?)\ ?
    (?P<digits>inf(?:inity)?
      | (?:[1-9]\d{0,2}(?P<group>[ ',.])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?
          | \d+(?:[.,]\d*)? | [.,]\d+)
        (?:[ed][-+]?\d+)?)
    \ ?(?P<unit>dbm?|[mk]?w|k?m)?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_GAP = re.compile(r"[-+]?nan|#?n/?a|null|none|[-?.]+|#[a-z/0]+[!?]|#+", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GARBLED = re.compile(
    r"""(?:[(<>~≈≤≥]|(?:ca|circa|approx|about|around|est)\b\.?)\ ?[-+]?\d[-\d.,e]*\D{0,4}
      | [-+]?\d*[.,]\d+\D{0,4} | -\d+\D{0,4} | \d+[-*?] | [^\W\d]+\.?\ -\d+[.,]\d+""",
    re.VERBOSE | re.IGNORECASE,
)


def _match(cell: str) -> re.Match[str] | None:
    return _NUMERAL.fullmatch(unicodedata.normalize("NFKC", cell).translate(_SIGNS))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or a mark such as NaN that stands in the place of one."""
    try:
        float(cell)
    except ValueError:
        return bool(_match(cell) or _GAP.fullmatch(cell.translate(_SIGNS)))
    return "_" not in cell


def is_garbled(cell: str) -> bool:
    """Whether a cell is meant as a number and not as a name, as (3.5), 3.5- and ca. 3 are."""
    return not is_value(cell) and bool(_GARBLED.fullmatch(cell.translate(_SIGNS)))


def bracket_advice(cell: str) -> str:
    """Spreadsheets show negative numbers in brackets, but people also mark doubtful ones so."""
    inner = _match(cell[1:-1]) if cell[:1] + cell[-1:] == "()" else None
    if not inner or inner["sign"]:
        return ""
    return f" If the brackets mean a minus sign, write -{cell[1:-1][:40]}."


def is_index(cell: str) -> bool:
    """Whether a cell is written as a bare whole number, as labels are."""
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def parse_numbers(
    rows: Sequence[Sequence[str]],
    delimiter: str,
    reading: Reading,
    place: Callable[[int, int], str],
    remedy: str,
) -> tuple[Reals, str]:
    """The values of a block of cells, and the unit that they carry, if any.

    place: names a cell for a message. remedy: what to write in place of a cell that is no number.
    """
    mark = reading.option("decimal")
    if mark != "comma" and delimiter != ";":
        try:
            plain = np.array([[float(cell) for cell in row] for row in rows])
        except ValueError:
            pass
        else:
            if not np.isnan(plain).any() and not any("_" in "".join(row) for row in rows):
                return plain, ""
    matches: dict[tuple[int, int], re.Match[str]] = {}
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if not (match := _match(cell)):
                found = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                advice = remedy + bracket_advice(cell)
                raise InvalidInput(f"{place(row, column)}: {found}. {advice}")
            matches[row, column] = match
    units = {match["unit"].lower() for match in matches.values() if match["unit"]}
    if len(units) > 1:
        raise InvalidInput(f"the cells mix the units {' and '.join(sorted(units))}. Use one.")
    given = {"point": ".", "comma": ",", None: None}[mark]
    decimal = given or _decimal_mark([match["digits"] for match in matches.values()], delimiter)
    values = np.empty((len(rows), len(rows[0])))
    for at, match in matches.items():
        digits = match["digits"].lower()
        own = _own_mark(digits)
        if own == "?" and decimal is None:
            raise InvalidInput(
                f"{place(*at)}: {match[0]!r} could have a decimal mark or a thousands separator. "
                + reading.remedy("--decimal point or --decimal comma", "Write 1234 or 1.2340.")
            )
        if given and own not in ("", "?", given):
            raise InvalidInput(f"{place(*at)}: {match[0]!r} does not fit --decimal {mark}.")
        values[at] = float(match["sign"] + _plain(digits, decimal if own == "?" else own))
    return values, units.pop() if units else ""


def _plain(digits: str, mark: str | None) -> str:
    """A numeral as Python reads it: no thousands separators, a point, and e for Fortran's d."""
    return re.sub("[ ',.]", lambda found: "." * (found[0] == mark), digits).replace("d", "e")


def _own_mark(digits: str) -> str:
    """The decimal mark that a numeral shows: a mark, '' for none, or '?' as in 1,234."""
    if _GROUPED.fullmatch(digits):
        return "?"
    marks = re.findall("[.,]", digits)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return str(marks[-1]) if marks else ""


def _decimal_mark(numerals: list[str], delimiter: str) -> str | None:
    """The mark that settles numerals such as 1,234, if the table shows one."""
    marks = [_own_mark(digits) for digits in numerals]
    if shown := set(marks) - {"", "?"}:
        return shown.pop() if len(shown) == 1 else None
    used = {digits[-4] for digits, mark in zip(numerals, marks, strict=True) if mark == "?"}
    if len(used) != 1:
        return None
    usual = "," if delimiter == ";" else "."
    # Beside 850, 1,250 may well be a larger whole number. If all have three places, none is.
    return used.pop() if used == {usual} or not any(map(is_index, numerals)) else None
