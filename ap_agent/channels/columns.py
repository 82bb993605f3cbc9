"""The latest samples of one UE, kept so that adding some costs time in proportion to them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Complexes, Reals

ROOM = 2
"""A buffer has room for this many times the values that it starts with."""

# Running sums lose their digits when large values leave them. They are then added up again.
_CANCELLATION = 1e-4


@dataclass
class _Buffer:
    data: np.ndarray
    used: int


class Tail(NamedTuple):
    """The last values of a stream. A buffer is never overwritten, so a Tail never changes."""

    values: np.ndarray
    buffer: _Buffer | None = None
    end: int = 0

    def extended(self, more: np.ndarray, size: int) -> "Tail":
        """The last `size` values, with `more` after these."""
        more = more[-size:]
        kept = min(len(self.values), size - len(more))
        buffer, end, count = self.buffer, self.end, kept + len(more)
        fits = buffer and buffer.used == end and end + len(more) <= len(buffer.data) <= ROOM * size
        if not (buffer and fits):
            buffer, end = _Buffer(np.empty((ROOM * count, *more.shape[1:]), more.dtype), 0), kept
            buffer.data[:kept] = self.values[len(self.values) - kept :]
        buffer.used = end + len(more)
        buffer.data[end : buffer.used] = more
        return Tail(buffer.data[end - kept : buffer.used], buffer, buffer.used)


class Column(NamedTuple):
    """One UE's samples, (n, N), with each sample's mean power per antenna, (n,).

    total, squares: the sums of the powers and of their squares.
    peak: the largest that `squares` has been since it was last added up.
    absent_s: how long the radio has gone on reporting without this UE. None if it has not.
    """

    samples: Tail
    power: Tail
    total: float = 0
    squares: float = 0
    peak: float = 0
    absent_s: float | None = None

    @classmethod
    def empty(cls, antennas: int) -> "Column":
        return cls(Tail(np.empty((0, antennas), np.complex128)), Tail(np.empty(0)))

    @property
    def length(self) -> int:
        return len(self.power.values)

    def extended(self, samples: Complexes, power: Reals, size: int) -> "Column":
        tail, before = self.power.extended(power, size), self.power.values
        is_moved = tail.buffer is not self.power.buffer
        total = squares = 0.0
        if not is_moved:
            added = power[-size:]
            gone = before[: len(before) + len(added) - len(tail.values)]
            total = self.total + float(added.sum() - gone.sum())
            squares = self.squares + float(added @ added - gone @ gone)
        peak = max(self.peak, squares)
        if is_moved or squares < _CANCELLATION * peak:
            total = float(tail.values.sum())
            peak = squares = float(tail.values @ tail.values)
        return Column(self.samples.extended(samples, size), tail, total, squares, peak)

    def cut(self, size: int) -> "Column":
        """The last `size` samples."""
        if self.length <= size:
            return self
        shorter = self.extended(self.samples.values[:0], self.power.values[:0], size)
        return shorter._replace(absent_s=self.absent_s)


class Powers(NamedTuple):
    """Of some columns: each one's mean power, its number of samples, and one sample's spread.

    spread: the standard deviation of a sample's power, over the mean.
    """

    mean: Reals
    samples: Reals
    spread: Reals

    @classmethod
    def of(cls, columns: list[Column]) -> "Powers":
        rows = np.array([(c.total, c.squares, c.length) for c in columns], float).reshape(-1, 3)
        total, squares, samples = rows.T
        mean = np.maximum(total / samples, 0)
        deviation = np.sqrt(np.maximum(squares / samples - mean**2, 0))
        return cls(mean, samples, deviation / np.where(mean > 0, mean, 1))
