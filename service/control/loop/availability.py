"""Which APs the loop can count on. A lost one is dropped at once, and has to earn its way back."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

# In leases: how long an AP has to stay after its first, second and later losses in a row.
_PROBATION = (0, 2, 4, 8, 12)
# In leases: after this long in use, a loss counts as a first one.
_FORGIVEN = 6
# A lease may be set to hours, which says nothing of how long a link takes to settle.
_LONGEST_LEASE_S = 5


class _Record(NamedTuple):
    """present_since: while it is out, since when it has had an agent without a break."""

    out: bool = True
    relapses: int = 0
    present_since: float | None = None
    used_since: float = -math.inf


class Availability(NamedTuple):
    """A flapping AP stays out, and so causes no decisions, until it outlasts its probation.

    This is a value: its methods return a new one. Only APs that were ever lost have a record.
    """

    unit_s: float
    records: Mapping[int, _Record]

    @classmethod
    def starting(cls, lease_s: float, out: Iterable[int]) -> "Availability":
        """out: the APs that were not in use when the service last stopped."""
        return cls(min(lease_s, _LONGEST_LEASE_S), dict.fromkeys(out, _Record()))

    @property
    def out(self) -> frozenset[int]:
        return frozenset(ap for ap, record in self.records.items() if record.out)

    @property
    def next_return_at(self) -> float:
        return min(map(self._returns_at, self.records.values()), default=math.inf)

    def losing(self, aps: Iterable[int], now: float) -> "Availability":
        records = dict(self.records)
        for ap in aps:
            record = records.get(ap, _Record(out=False))
            relapses = record.relapses
            if not record.out:
                forgiven = now - record.used_since > _FORGIVEN * self.unit_s
                relapses = 0 if forgiven else relapses + 1
            records[ap] = _Record(True, relapses, None, record.used_since)
        return self._replace(records=records)

    def seeing(
        self, missing: Collection[int], doubted: Collection[int], now: float
    ) -> "Availability":
        """missing: the APs with no agent. doubted: those whose agent may not answer calls."""
        records = dict(self.losing(missing, now).records)
        for ap in self.out.difference(missing):
            record = records[ap]
            if ap in doubted:
                record = record._replace(present_since=None)
            elif record.present_since is None:
                record = record._replace(present_since=now)
            if now >= self._returns_at(record):
                record = _Record(False, record.relapses, None, now)
            records[ap] = record
        return self._replace(records=records)

    def _returns_at(self, record: _Record) -> float:
        if record.present_since is None:
            return math.inf
        leases = _PROBATION[min(record.relapses, len(_PROBATION) - 1)]
        return record.present_since + leases * self.unit_s
