"""What `compare` returns, and its table."""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cellfree.results.notebook import aligned, html_table, size
from cellfree.results.result import Result
from cellfree.studies import comparison_plots
from cellfree.studies.drawing import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LADDER = ("small-cells", "team-mmse", "radio-stripe", "shared-csi", "centralized-mmse")
"""From the least that APs know of each other to the most."""

Column = Callable[[Result], float | str | None]
"""None where a result lacks the figure. A column that all results lack is not shown."""


class Comparison(dict[str, Result]):
    """Results by the scheme's name. skipped: the schemes that were left out, with the reasons."""

    objectives = False
    skipped: dict[str, str]

    def to_pandas(self) -> Any:
        """A DataFrame with one row per scheme and UE."""
        frames = {name: result.to_pandas() for name, result in self.items()}
        import pandas

        return pandas.concat(frames, names=["scheme"]).reset_index(0).reset_index(drop=True)

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Each scheme's rates. path: also save the figure, as .png, .svg or .pdf."""
        draw = (
            comparison_plots.draw_objectives if self.objectives else comparison_plots.draw_schemes
        )
        return draw(path, self._ladder_first())

    def rows(self) -> list[list[str]]:
        """The summary as text, below a header."""
        results = self._ladder_first()
        table = {
            title: [column(run) if len(run.sinr) else None for run in results.values()]
            for title, column in (_LEAST | (_SPREAD if self.objectives else _COSTS)).items()
        }
        figures = zip(results.values(), table["min rate"], strict=True)
        table["min rate"] = [run.status if least is None else least for run, least in figures]
        table = {title: cells for title, cells in table.items() if set(cells) != {None}}
        rows = zip(results, *(map(_text, cells) for cells in table.values()), strict=True)
        return [["objective" if self.objectives else "scheme", *table], *map(list, rows)]

    def notes(self) -> list[str]:
        """Which schemes are left out, and why."""
        by_reason = defaultdict(list)
        for name, reason in self.skipped.items():
            by_reason[reason.replace(f"beamformer {name!r}", "such a beamformer")].append(name)
        return [
            f"{', '.join(names)} {'are' if len(names) > 1 else 'is'} left out: {reason}"
            for reason, names in by_reason.items()
        ]

    def _ladder_first(self) -> dict[str, Result]:
        return {name: self[name] for name in (*LADDER, *self) if name in self}

    def __str__(self) -> str:
        return "\n".join([*aligned(self.rows()), *self.notes()])

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self.notes())


def _percentile(share: float) -> Column:
    def column(result: Result) -> float:
        return float(np.percentile(result.rate_bps_hz, share))

    return column


def _least_ergodic(result: Result) -> float | None:
    check = result.replay or result.validation
    rates = check.ergodic_rate_bps_hz if check else None
    return float(rates.min()) if rates is not None and len(rates) else None


def _csi(result: Result) -> str:
    entries, bits = result.fronthaul.csi_per_block, result.settings.sharing_bits
    return f"{entries:,}" + (f" × {bits:g} bit" if entries and bits else "")


def _control_bytes(result: Result) -> str | None:
    sent = result.fronthaul.bytes_up + result.fronthaul.bytes_down
    return None if result.generation is None else size(sent)


_LEAST: dict[str, Column] = {
    "min rate": _percentile(0),
    # Admission may leave out other UEs under each scheme, and the rates are those of the rest.
    "UEs left out": lambda run: f"{len(run.unserved_ues):,}" if run.unserved_ues else None,
    "on fresh": lambda run: run.validation.min_rate_bps_hz if run.validation else None,
    "replayed": lambda run: run.replay.min_rate_bps_hz if run.replay else None,
    "held out": lambda run: run.held_out.min_rate_bps_hz if run.held_out else None,
    "ergodic": _least_ergodic,
}
_COSTS: dict[str, Column] = {
    "median": _percentile(50),
    "min Mbit/s": lambda run: f"{run.net_rate_mbps.min():.1f}",
    "total mW": lambda run: f"{run.power_mw.sum():.1f}",
    "drawn W": lambda run: f"{run.energy.total_w:.1f}" if run.energy else None,
    "control": _control_bytes,
    "CSI/block": _csi,
}
_SPREAD: dict[str, Column] = {
    "5th percentile": _percentile(5),
    "median": _percentile(50),
    "sum rate": lambda run: float(run.rate_bps_hz.sum()),
    "total mW": _COSTS["total mW"],
    "UEs off": lambda run: f"{(run.power_mw == 0).sum():,}",
}


def _text(cell: float | str | None) -> str:
    if cell is None or isinstance(cell, str):
        return cell or "-"
    return f"{cell:#.4g}".rstrip(".") if 0 < cell < 1e4 else f"{cell:.0f}"
