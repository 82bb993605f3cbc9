"""Gain tables: wide, with a row per AP and a column per UE, or long, with a row per link."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from cellfree_base.names import natural_order
from channel_data.archive import Archive
from channel_data.axes import Axes
from channel_data.cells import Sheet
from channel_data.evidence.ledger import SETTINGS
from channel_data.evidence.vocabulary import Meaning, meaning_of
from channel_data.gain_units import AP_WORDS, SETTLED, UE_WORDS, to_gain_db, words
from channel_data.numerals import is_index, is_value
from channel_data.reading import Reading, counted, flag, listing
from channel_data.statement import Contents, Statement
from channel_data.tables.table import (
    Table,
    find_table,
    has_row_labels,
    is_name,
    is_remarks,
    is_summary,
    names_labels,
)
from channel_data.variables import Array, Variable

_REMEDY = "Give a gain for every AP and UE, or -inf for no link."
_VALUE_WORDS = {"gain", "gains", "loss", "pathloss", "pl", "beta", "snr", "attenuation"}
_COORDINATE = re.compile(r"(x|y|z|lat|lon|latitude|longitude|height)([ _]?[(\[]?k?m[)\]]?)?", re.I)
# What a title says about something other than the values: "noise figure 7 dB", "linear array".
_ASIDE = re.compile(r"\d ?dB\w*|path[- _]?loss (exponent|model)|linear (antenna )?arrays?", re.I)
_NO_NODES = {"beam", "antenna", "subcarrier", "sample", "snapshot", "drop", "setup", "time"}


def read_gain_table(sheet: Sheet, reading: Reading) -> Contents:
    """The gains in a file's cells, with the names of their APs and UEs."""
    if reading.uses or reading.main.role not in ("", "gain"):
        raise InvalidInput("a table holds gains only. State it as --use gain=table:ap,ue.")
    table = find_table(sheet, reading)
    if sheet.maybe_one_column:
        reading.doubt(
            "The commas are read as separating two UEs. For one UE, pass --decimal comma."
        )
    keys = _link_columns(table, reading)
    return _wide(table, reading) if keys is None else _long(table, *keys, reading)


def _contents(name: str, gain_db: Array, axes: Axes, *labels: list[str] | None) -> Contents:
    """labels: those of the rows and the columns."""
    archive = Archive("table", {name: replace(Variable.of(gain_db), unit=SETTLED)})
    gain = Statement("gain", name, axes, gain_db.shape)
    return Contents(archive, {"gain": gain}, labels[axes.index("ap")], labels[axes.index("ue")])


def _kind(labels: list[str] | None) -> str | None:
    """'ap' or 'ue', if most labels say so."""
    said = [set(words(label)) for label in labels or ()]
    aps = sum(bool(found & AP_WORDS) and not found & UE_WORDS for found in said)
    ues = sum(bool(found & UE_WORDS) and not found & AP_WORDS for found in said)
    return "ap" if aps > len(said) / 2 else "ue" if ues > len(said) / 2 else None


def _corner_kind(corner: str) -> str | None:
    """What the rows are by the corner cell, which names them first, as in AP\\UE."""
    found = next((word for word in words(corner) if word in AP_WORDS | UE_WORDS), None)
    return None if found is None else "ap" if found in AP_WORDS else "ue"


def _wide(table: Table, reading: Reading) -> Contents:
    header, (key, columns) = table.header, _wide_columns(table, reading)
    if not columns:
        raise InvalidInput("there is no column of gains beside the labels. Check --labels.")
    values, unit = table.numbers(columns, reading, _REMEDY)
    if reading.option("labels") is None:
        _warn_of_unread_labels(table, columns, key is not None, reading)
    row_names = None if key is None else table.labels(key)
    column_names = None if header is None else [header[column] for column in columns]
    if any(map(_names_quantity, column_names or ())):
        column_names = None
    corner = header[key] if header is not None and key is not None else ""
    rows_are, columns_are = _kind(row_names), _kind(column_names)
    if rows_are is not None and rows_are == columns_are:
        raise InvalidInput(
            f"both rows and columns are labelled as {rows_are.upper()}s. "
            "One of them must be the APs and the other the UEs."
        )
    if rows_are is None:
        rows_are = {"ap": "ue", "ue": "ap", None: _corner_kind(corner)}[columns_are]
    transposed = _is_transposed(rows_are, row_names, column_names, values.shape, reading)
    captions = _captions(unit, header or [], table, reading)
    gain_db = to_gain_db(values, captions, reading, lambda row, at: table.place(row, columns[at]))
    if column_names is not None:
        column_names = [_without_unit(name) for name in column_names]
    axes = ("ue", "ap") if transposed else ("ap", "ue")
    return _contents("table", gain_db, axes, row_names, column_names)


def _is_transposed(
    rows_are: str | None,
    row_names: list[str] | None,
    column_names: list[str] | None,
    shape: tuple[int, ...],
    reading: Reading,
) -> bool:
    """Whether the rows are the UEs: by the labels, by a flag, or else by custom."""
    told = _first_axis(rows_are, reading)
    for names in filter(None, (row_names, column_names)):
        if all(set(words(name)) & _NO_NODES and not _kind([name]) for name in names):
            reading.doubt(
                f"{listing(names, 2)} are read as independent APs or UEs, which their labels do "
                "not suggest. Keep one gain for each AP and UE."
            )
    if told:
        return told == "ue"
    aps, ues = counted(shape[0], "AP"), counted(shape[1], "UE")
    read = (
        f"The rows are read as APs and the columns as UEs, which gives {aps} and {ues}. "
        "For one row per UE, pass --transpose."
    )
    labels = [
        f"{edge} ({listing(names, 2)})"
        for edge, names in (("rows", row_names), ("columns", column_names))
        if names and not all(map(is_value, names))
    ]
    if labels:
        reading.guesses.append(
            f"The labels of the {' and '.join(labels)} name neither APs nor UEs. {read}"
        )
    elif 1 in shape:
        reading.guesses.append(read)
    else:
        reading.assumptions.append(read)
    return False


def _first_axis(labelled: str | None, reading: Reading) -> str | None:
    """What the rows of a wide table are, or the first column of a long one, if anything says so."""
    axes, told = reading.main.axes, "ue" if reading.option("transpose") else None
    if axes and (sorted(axes) != ["ap", "ue"] or told not in (None, axes[0])):
        raise InvalidInput("a table has the axes ap,ue, or else ue,ap as with --transpose.")
    told = axes[0] if axes else told
    if labelled and told not in (None, labelled):
        given = "the axes" if axes else "--transpose"
        raise InvalidInput(
            f"the labels say that {labelled.upper()}s come first. Leave out {given}."
        )
    return told or labelled


def _wide_columns(table: Table, reading: Reading) -> tuple[int | None, list[int]]:
    """The column of row labels, if there is one, and the columns of gains."""
    key, header = 0 if has_row_labels(table, reading) else None, table.header
    columns = [column for column in range(table.width) if column != key]
    if header is None:
        return key, columns
    texts = [at for at in columns if all(map(is_name, table.column(at)))]
    # The names may come last, or after the unnamed index that pandas writes.
    if key is None or header[key] in ("", "#"):
        named = [
            at for at in texts if names_labels(header[at]) or (key is None and at == columns[-1])
        ]
        key = next((at for at in named if not is_remarks(header[at])), key)
    placed = _kind([heading for heading in header if re.search(r"\d", heading)]) is not None
    aside = [
        at
        for at in columns
        if at != key
        and (
            is_remarks(header[at])
            or is_summary(header[at], header)
            or (placed and _COORDINATE.fullmatch(header[at]))
            or (placed and at in texts and _kind([header[at]]) is None)
        )
    ]
    if len(aside) == len(columns):
        return key, columns
    if aside:
        found = listing(repr(header[at]) for at in aside)
        reading.warnings.append(f"These columns hold no gains, and are left out: {found}.")
    return key, [at for at in columns if at != key and at not in aside]


def _warn_of_unread_labels(
    table: Table, columns: list[int], has_key: bool, reading: Reading
) -> None:
    """Whole numbers along an edge are read as gains when in doubt, but never in silence."""
    cells = [[row.cells[at] for at in columns] for row in table.body]
    edges = {} if table.header else {"row": (cells[0], cells[1:], "both" if has_key else "columns")}
    if not has_key:
        labels = "both" if table.header else "rows"
        edges["column"] = [row[0] for row in cells], [row[1:] for row in cells], labels
    for edge, (first, rest, labels) in edges.items():
        if len(first) < 2 or not any(rest) or not all(map(is_index, first)):
            continue
        steps = set(np.diff([int(cell) for cell in first]).tolist())
        if steps == {1} or (min(steps) > 0 and not any(is_index(c) for row in rest for c in row)):
            reading.doubt(
                f"The first {edge} holds rising whole numbers, which are read as gains. "
                f"If they are labels, pass --labels {labels}."
            )


def _names_quantity(heading: str) -> bool:
    """Whether a heading such as "Gain (dB)" is part of a title, and not someone's name."""
    found = set(words(heading))
    known = _VALUE_WORDS - {"beta", "pl"} | {"db", "linear", "path"}
    return bool(found) and found <= known and not re.search(r"\d", heading)


def _without_unit(label: str) -> str:
    return re.sub(r"(?i)(?<=.)(\s*[(\[](db|linear)[)\]]|[ _]db)$", "", label)


def _captions(unit: str, headings: list[str], table: Table, reading: Reading) -> list[str]:
    heading = " ".join([unit, *headings])
    titles = [_ASIDE.sub("", caption) for caption in table.captions]
    said = set(words(" ".join([heading, *titles])))
    if "dbm" in words(heading) or ("dbm" in said and not said & {"db", "linear"}):
        unit = "dB received"
    return [unit, heading, *titles]


def _link_columns(table: Table, reading: Reading) -> tuple[int, int] | None:
    """The columns of the AP and the UE, if the table is long."""
    layout = reading.option("layout")
    if layout == "wide":
        return None
    if table.width < 3:
        if layout == "long":
            raise InvalidInput("a long table needs three columns: AP, UE and gain.")
        return None
    kinds = [_heading_kind(heading) for heading in table.header or ()]
    if kinds.count("ap") >= 1 and kinds.count("ue") >= 1:
        keys = kinds.index("ap"), kinds.index("ue")
        if layout == "long" or all(_holds_labels(table.column(column)) for column in keys):
            _first_axis(kinds[min(keys)], reading)
            return keys
    if layout is None and not _looks_long(table):
        return None
    first, second = _kind(table.column(0)), _kind(table.column(1))
    swapped = first == "ue" or second == "ap" or kinds[:1] == ["ue"] or kinds[1:2] == ["ap"]
    told = _first_axis(None, reading)
    if first is second is None and not any(kinds) and not told:
        reading.guesses.append(
            f"The {f'columns {listing(table.header[:3])}' if table.header else 'rows'} are read as "
            "AP, UE and gain. If the UE comes first, pass --transpose."
        )
    return (1, 0) if told == "ue" or (swapped and not told) else (0, 1)


def _heading_kind(heading: str) -> str | None:
    found = set(words(heading))
    if re.search(r"\d", heading) or found & (_VALUE_WORDS | {"x", "y", "z"}):
        return None
    return {"l": "ap", "k": "ue"}.get(heading.lower()) or _kind([heading])


def _holds_labels(cells: list[str]) -> bool:
    """Whether cells are names or whole numbers, which numpy.savetxt writes as 1.000e+00."""
    return all(is_index(_label(cell)) or not is_value(cell) for cell in cells)


def _label(cell: str) -> str:
    if re.fullmatch(r"\d+\.\d+([eE]\+\d{1,2})?", cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return cell


def _looks_long(table: Table) -> bool:
    """Whether a table without a telling header is long. If it could be either, the user says."""
    first, second = table.column(0), table.column(1)
    if table.width != 3 or not (_holds_labels(first) and _holds_labels(second)):
        return False
    if not any(map(is_value, second)) and any(second):
        return True
    aps, ues, pairs = set(first), set(second), set(zip(first, second, strict=True))
    numbered = table.header is not None and re.search(r"\d", table.header[2])
    if len(pairs) < len(first) or len(aps) == len(first) or numbered:
        return False
    if len(pairs) == len(aps) * len(ues) and min(len(aps), len(ues)) > 1:
        return True
    raise InvalidInput(
        "the three columns could be AP, UE and gain, or the gains of three UEs. "
        "Pass --layout long or --layout wide."
    )


def _value_column(table: Table, keys: tuple[int, int], reading: Reading) -> int:
    others = [column for column in range(table.width) if column not in keys]
    header, name = table.header, reading.main.name
    if header is None:
        if len(others) > 1:
            raise InvalidInput("a long table of more than three columns needs a header.")
        return others[0]
    if name and (name != "table" or name in header):
        chosen = [column for column in others if header[column] == name]
    else:
        named = [column for column in others if set(words(header[column])) & _VALUE_WORDS]
        chosen = named or [column for column in others if header[column]] or others
    if len(chosen) != 1:
        choices = listing(repr(header[column]) for column in others)
        raise InvalidInput(f"name the column of gains with --variable: one of {choices}.")
    return chosen[0]


def _long(table: Table, ap_column: int, ue_column: int, reading: Reading) -> Contents:
    column = _value_column(table, (ap_column, ue_column), reading)
    values, unit = table.numbers([column], reading, "Give a gain, or -inf for no link.")
    _account_for_columns(table, {ap_column, ue_column, column}, reading)
    captions = _captions(unit, table.header[column:][:1] if table.header else [], table, reading)
    gains = to_gain_db(values, captions, reading, lambda row, _: table.place(row, column))[:, 0]
    ap_cells, ue_cells = (list(map(_label, table.labels(key))) for key in (ap_column, ue_column))
    aps, ues = _positions(ap_cells), _positions(ue_cells)
    if len(aps) > limits.MAX_APS or len(ues) > limits.MAX_UES:
        raise InvalidInput(
            f"it has {len(aps):,} APs and {len(ues):,} UEs, past the limits of "
            f"{limits.MAX_APS:,} and {limits.MAX_UES:,}."
        )
    gain_db = np.full((len(aps), len(ues)), -np.inf)
    seen: dict[tuple[str, str], int] = {}
    for row, ap, ue, gain in zip(table.body, ap_cells, ue_cells, gains, strict=True):
        if (earlier := seen.setdefault((ap, ue), row.number)) != row.number:
            raise InvalidInput(
                f"row {row.number}: AP {ap} and UE {ue} already have a gain in row {earlier}. "
                "Give each link once. A ray tracer's list of paths needs their powers summed."
            )
        gain_db[aps[ap], ues[ue]] = gain
    if missing := gain_db.size - len(seen):
        _refuse_respelled(ap_cells, "AP", table)
        _refuse_respelled(ue_cells, "UE", table)
        reading.warnings.append(
            f"{missing} of the {gain_db.size} pairs of AP and UE have no row, and so no link."
        )
    # The axes of a long table are its two columns of names, in their order.
    name = (table.header and table.header[column]) or "table"
    if ap_column < ue_column:
        return _contents(name, gain_db, ("ap", "ue"), list(aps), list(ues))
    return _contents(name, gain_db.T, ("ue", "ap"), list(ues), list(aps))


def _account_for_columns(table: Table, used: set[int], reading: Reading) -> None:
    left = [h for at, h in enumerate(table.header or ()) if at not in used and not names_labels(h)]
    meanings = {meaning_of(heading, single=single) for heading in left for single in (False, True)}
    flags = listing(flag(setting) for own, (setting, _) in SETTINGS.items() if own in meanings)
    matters = flags or meanings & {Meaning.SERVING, Meaning.PILOT_INDEX, Meaning.NOISE}
    if left:
        (reading.doubt if matters else reading.assumptions.append)(
            f"Only the gains are used, and not {listing(map(repr, left))}. See {flags or '--help'}."
        )


def _refuse_respelled(cells: list[str], kind: str, table: Table) -> None:
    """A name that is typed in two ways would split one AP or UE into two with half the links."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(cells):
        plain = re.sub(r"\s|\W+$", "", unicodedata.normalize("NFKC", name).casefold())
        if (other := spellings.setdefault(plain or name, name)) != name:
            raise InvalidInput(
                f"row {table.body[cells.index(name)].number}: {kind} {name[:60]!r} is nearly "
                f"{other[:60]!r} of row {table.body[cells.index(other)].number}. Spell them alike "
                "if they are one, or else list every pair, with -inf for no link."
            )


def _positions(cells: list[str]) -> dict[str, int]:
    """Numbered names in the order of their numbers, and others as they first appear."""
    names = list(dict.fromkeys(cells))
    if len({re.sub(r"\d+", "", name) for name in names}) == 1:
        names.sort(key=natural_order)
    return {name: position for position, name in enumerate(names)}
