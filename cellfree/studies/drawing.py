"""What all figures share. matplotlib is an optional extra, and loads only when one is drawn."""

import importlib.util
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from cellfree.results.safe_output import atomic_write, check_writable
from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


FilePath = str | os.PathLike[str]

_SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours. Lines also differ in their dashes, for print and colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
RATE_LABEL = "Rate (bit/s/Hz)"


def check_destination(path: FilePath | None) -> None:
    """Raise InvalidInput if a figure could not be drawn there, before any time goes into it."""
    if path is None:
        return
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InvalidInput(f"{path}: a figure's name must end in one of {', '.join(_SUFFIXES)}")
    _require_matplotlib()
    check_writable(path)


def distributions(axes: "Axes", rates: Mapping[str, Reals], outside: bool = False) -> None:
    drawn = {label: values for label, values in rates.items() if len(values)}
    lines = [axes.ecdf(values, **line(at)) for at, values in enumerate(drawn.values())]
    axes.set(xlabel=RATE_LABEL, ylabel="Share of UEs at or below", ylim=(0, 1.02))
    axes.set_xlim(0, 1.05 * max((values.max() for values in drawn.values()), default=1))
    if outside:
        axes.legend(lines, list(drawn), loc="upper left", bbox_to_anchor=(1, 1))
    else:
        axes.legend(lines, list(drawn), loc="lower right")


def line(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


@contextmanager
def figure(
    path: FilePath | None, columns: int = 1, width: float = 5.2, height: float = 3.9
) -> Iterator[list["Axes"]]:
    """Axes to draw on, saved at any `path` when the block ends. No global state is touched."""
    check_destination(path)
    _require_matplotlib()
    import matplotlib

    from cellfree.studies.page import STYLE, Page

    with matplotlib.rc_context(STYLE):
        page = Page(figsize=(width * columns, height), layout="constrained")
        yield list(page.subplots(1, columns, squeeze=False)[0])
        if path is not None:
            with atomic_write(path) as stream:
                page.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)


def page_of(axes: "Axes") -> "Figure":
    return cast("Figure", axes.figure)


def _require_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        raise InvalidInput("figures need matplotlib: pip install 'cellfree-rpu[plot]'")
