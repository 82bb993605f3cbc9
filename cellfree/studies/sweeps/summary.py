"""One grid point's figures over its drops, with 95% confidence intervals.

Drops are independent, and the UEs of one drop are not. So every interval counts drops.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from cellfree.studies.sweeps.grid import Value
from cellfree.studies.sweeps.outcome import ERGODIC, Outcome
from cellfree_base.arrays import Indices, Reals
from cellfree_base.errors import InvalidInput

Rates = Literal["gross", "net", "net-mbps", "fresh", "ergodic"]

CONFIDENCE = 0.95
_RESAMPLES = 1000


class RateKind(NamedTuple):
    """column: of the table. needs: what a sweep must set to get it."""

    column: str
    noun: str
    unit: str = "bit/s/Hz"
    needs: str = ""


RATES: dict[str, RateKind] = {
    "gross": RateKind("rate_bps_hz", "rate"),
    "net": RateKind("net_rate_bps_hz", "net rate"),
    "net-mbps": RateKind("net_rate_mbps", "net rate", "Mbit/s"),
    "fresh": RateKind(
        "validation_rate_bps_hz", "rate on fresh samples", needs="validation_samples"
    ),
    "ergodic": RateKind(ERGODIC, "ergodic rate", needs="ergodic"),
}


class Statistic(NamedTuple):
    """The mean over drops of `of_drop`, or else a percentile over all UEs of all drops."""

    title: str
    of_drop: Callable[..., Reals] | None = None
    percentile: float = 50


STATISTICS = {
    "min": Statistic("Mean of the least {noun} ({unit})", np.min),
    "mean": Statistic("Mean {noun} ({unit})", np.mean),
    "sum": Statistic("Mean sum of the {noun} ({unit})", np.sum),
    "median": Statistic("Median {noun} ({unit})"),
    "p5": Statistic("5th percentile of the {noun} ({unit})", percentile=5),
}
TOTALS = {
    "total_w": "Mean power drawn (W)",
    "efficiency_mbit_j": "Mean energy efficiency (Mbit/J)",
    "awake_aps": "Mean number of awake APs",
    "pilots": "Mean number of pilots",
    "planning_gain": "Mean gain from planning",
}
"""Figures of a whole network, which may stand in the place of a statistic of the rates."""


class Interval(NamedTuple):
    """An estimate from so many drops, and its 95% confidence interval, which needs two drops."""

    value: float | None
    low: float | None
    high: float | None
    drops: int

    def __str__(self) -> str:
        if self.value is None:
            return "-"
        ends = "" if self.low is None else f" [{self.low:#.4g}, {self.high:#.4g}]"
        return f"{self.value:#.4g}{ends}"


Sample = tuple[Indices, Reals]
"""The drops that gave a figure, and a row of values for each."""


@dataclass(frozen=True, eq=False)
class PointSummary:
    """One grid point. Its rates are those of every UE in the drops that reached a solution.

    values: the varied settings, and `scheme`. failed: how many drops reached none.
    mean_sum_rate_bps_hz: over those drops. The ergodic figures are None without `ergodic`.
    """

    values: dict[str, Value]
    drops: int
    failed: int
    median_rate_bps_hz: float | None
    p5_rate_bps_hz: float | None
    rate_bps_hz: Reals = field(repr=False)
    mean_sum_rate_bps_hz: float | None
    median_ergodic_rate_bps_hz: float | None
    p5_ergodic_rate_bps_hz: float | None
    _samples: dict[str, Sample] = field(repr=False)

    @classmethod
    def of(
        cls, values: dict[str, Value], runs: Sequence[Outcome], drops: int, failed: int
    ) -> "PointSummary":
        solved = [(run.drop, run.figures | run.totals) for run in runs if run.solved]
        samples = {}
        for name in (*(kind.column for kind in RATES.values()), *TOTALS):
            rows = {drop: np.atleast_1d(found[name]) for drop, found in solved if name in found}
            samples[name] = np.array([*rows], np.int64), np.array([*rows.values()], float)
        rates, ergodic = (samples[name][1].ravel() for name in ("rate_bps_hz", ERGODIC))
        total = float(rates.sum()) / len(solved) if solved else None
        return cls(values, drops, failed, *_levels(rates), rates, total, *_levels(ergodic), samples)

    def rates(self, rates: Rates = "gross") -> Reals:
        """Of every UE in the drops that reached a solution."""
        return self._samples[column_of("min", rates)][1].ravel()

    def interval(self, statistic: str = "min", rates: Rates = "gross") -> Interval:
        """A figure over the drops that reached a solution.

        statistic: the mean over drops of each drop's min, mean or sum, with Student's interval; the
            median or p5 of all UEs, with a bootstrap over drops; or a total, such as total_w.
        """
        return interval_of(statistic, self._samples[column_of(statistic, rates)][1])

    def minus(
        self, other: "PointSummary", statistic: str = "min", rates: Rates = "gross"
    ) -> Interval:
        """By how much this point exceeds the other, paired over the drops that both have solved."""
        name = column_of(statistic, rates)
        (drops, own), (other_drops, others) = self._samples[name], other._samples[name]
        both = np.intersect1d(drops, other_drops, return_indices=True)
        return interval_of(statistic, own[both[1]], others[both[2]])


def column_of(statistic: str, rates: str) -> str:
    known = {"statistic": (statistic, [*STATISTICS, *TOTALS]), "rates": (rates, [*RATES])}
    for name, (given, choices) in known.items():
        if given not in choices:
            raise InvalidInput(f"{name} is one of {', '.join(choices)}, not {str(given)[:80]!r}")
    return statistic if statistic in TOTALS else RATES[rates].column


def interval_of(name: str, *sides: Reals) -> Interval:
    """Of the first side, less the second if there is one. Row d of each is the same drop."""
    drops, statistic = len(sides[0]), STATISTICS.get(name, STATISTICS["mean"])
    if not drops:
        return Interval(None, None, None, 0)
    signed = list(zip((1, -1), sides, strict=False))

    def pooled(rows: Indices | slice) -> float:
        return sum(s * float(np.percentile(side[rows], statistic.percentile)) for s, side in signed)

    if of_drop := statistic.of_drop:
        values = np.sum([sign * of_drop(side, axis=1) for sign, side in signed], axis=0)
    value = float(values.mean()) if of_drop else pooled(slice(None))
    if drops == 1:
        return Interval(value, None, None, 1)
    if of_drop:
        from scipy.special import stdtrit

        half = float(stdtrit(drops - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / drops**0.5)
        return Interval(value, value - half, value + half, drops)
    rng = np.random.default_rng(0)
    again = [pooled(rng.integers(drops, size=drops)) for _ in range(_RESAMPLES)]
    low, high = np.quantile(again, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist()
    return Interval(value, low, high, drops)


def _levels(rates: Reals) -> tuple[float | None, float | None]:
    """The median and the 5th percentile."""
    return (float(np.median(rates)), float(np.percentile(rates, 5))) if len(rates) else (None, None)
