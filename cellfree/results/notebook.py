"""Tables for people: as a DataFrame, as HTML and as aligned text. Users' text stays text."""

import importlib.util
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from cellfree_base.errors import InvalidInput


def data_frame(columns: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> Any:
    if not importlib.util.find_spec("pandas"):
        raise InvalidInput("to_pandas needs pandas: pip install 'cellfree-rpu[pandas]'")
    import pandas

    return pandas.DataFrame(columns)


def html_table(
    rows: Sequence[Sequence[str]], notes: Iterable[str] = (), header: bool = True
) -> str:
    """The classes keep a notebook from setting text between dollar signs as maths."""
    lines = []
    for at, row in enumerate(rows):
        tag = "th" if header and not at else "td"
        lines.append(f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>")
    below = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table>{"".join(lines)}</table>{below}</div>'
    )


def aligned(rows: Sequence[Sequence[str]], labels: int = 1) -> list[str]:
    """The first `labels` columns are set to the left, and the figures to the right."""
    from cellfree_base.flags import printable

    lines = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if at < labels else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    ]


def size(count: float) -> str:
    """A number of bytes, in powers of 1000."""
    for unit in ("B", "kB", "MB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} GB"
