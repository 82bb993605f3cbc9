"""What `score` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cellfree.results.notebook import data_frame, html_table
from cellfree.studies.drawing import FilePath, figure, line, page_of
from cellfree.studies.sweeps.summary import interval_of
from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import rate_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("seed", "min_rate_bps_hz", "sum_rate_bps_hz", "fraction_of_optimum", "excess_db")


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """One entry per drop that was scored, and NaN where the set has no label.

    sinr: (D, K), linear.
    fraction_of_optimum: the least rate over the optimum's. With weights it is the rate of the least
        SINR/weight, and for the other objectives the sum or the geometric mean of the rates.
    excess_db: by how much the powers exceed a budget, or 0.
    exact: the rates are true expectations.
    """

    seed: Indices
    sinr: Reals
    fraction_of_optimum: Reals
    excess_db: Reals
    exact: bool
    warnings: list[str]

    @property
    def rate_bps_hz(self) -> Reals:
        return rate_of(self.sinr)

    @property
    def min_rate_bps_hz(self) -> Reals:
        return np.asarray(self.rate_bps_hz.min(axis=1))

    @property
    def sum_rate_bps_hz(self) -> Reals:
        return np.asarray(self.rate_bps_hz.sum(axis=1))

    @property
    def over_budget(self) -> Flags:
        return self.excess_db > 0

    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_COLUMNS, "over_budget")}

    def to_pandas(self) -> Any:
        """A DataFrame with one row per drop."""
        return data_frame(self.columns())

    def plot(self, path: FilePath | None = None) -> "Figure":
        """The CDF of the fraction of the optimum. path: also save it, as .png, .svg or .pdf."""
        if not len(fractions := _known(self.fraction_of_optimum)):
            raise InvalidInput("no drop has a score to draw")
        with figure(path) as (axes,):
            axes.ecdf(fractions, **line(0))
            axes.set(xlabel="Fraction of the optimum", ylabel="Share of drops at or below")
            axes.set(xlim=(0, 1.02 * max(1, fractions.max())), ylim=(0, 1.02))
        return page_of(axes)

    def facts(self) -> list[tuple[str, str]]:
        """The summary as text. Means come with their 95% confidence intervals."""
        fractions = _known(self.fraction_of_optimum)
        return [
            ("drops", f"{len(fractions):,}"),
            ("fraction of optimum", str(interval_of("mean", fractions[:, None]))),
            ("on the worst drop", f"{fractions.min():#.4g}" if len(fractions) else "-"),
            ("min rate, bit/s/Hz", str(interval_of("mean", _known(self.min_rate_bps_hz)[:, None]))),
            ("drops over a budget", f"{self.over_budget.sum():,}"),
        ]

    def __repr__(self) -> str:
        return f"Score({'; '.join(': '.join(fact) for fact in self.facts())})"

    def _repr_html_(self) -> str:
        return html_table(self.facts(), self.warnings, header=False)


def _known(values: Reals) -> Reals:
    return values[~np.isnan(values)]
