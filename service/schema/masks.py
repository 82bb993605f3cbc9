"""Reads Booleans that are given as `clusters` as an (L, K) mask, and never as indices."""

from typing import Any

from cellfree_base.errors import InvalidInput
from service.schema.fields import plain


def with_mask_as_lists(fields: dict[str, Any]) -> dict[str, Any]:
    """A mask becomes each UE's list of APs, and its rows give the number of APs."""
    rows = _rows(fields.get("clusters"))
    if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        return fields
    if not all(isinstance(plain(entry), bool) for row in rows for entry in row):
        # Three or more indices that are all 0 or 1 would name an AP twice.
        if len(rows[0]) > 2 and all(plain(entry) in (0, 1) for row in rows for entry in row):
            raise InvalidInput(
                "clusters holds only 0 and 1, as a mask does. Give a mask as Booleans, or else "
                "each UE's AP indices"
            )
        return fields
    gains = _rows(fields.get("gain_db"))
    aps, ues = (len(gains), len(gains[0])) if gains else (fields.get("aps"), fields.get("ues"))
    for count, found, what in ((aps, len(rows), "APs"), (ues, len(rows[0]), "UEs")):
        if isinstance(count, int) and count != found:
            raise InvalidInput(
                f"clusters is a {len(rows)} × {len(rows[0])} mask, but there are {count} {what}. "
                "A mask has a row per AP and a column per UE"
            )
    lists = [[ap for ap, on in enumerate(column) if on] for column in zip(*rows, strict=True)]
    if [] in lists:
        raise InvalidInput(f"clusters: column {lists.index([])} of the mask has no AP")
    return fields | {"clusters": lists} | ({"aps": len(rows)} if fields.get("aps") is None else {})


def _rows(table: Any) -> list[Any]:
    """The rows of an array or of nested lists, or none for anything else."""
    table = plain(table.to_numpy() if hasattr(table, "to_numpy") else table)
    rows = [plain(row) for row in table] if isinstance(table, list | tuple) else []
    return rows if all(isinstance(row, list | tuple) for row in rows) else []
