"""Which APs the loop can count on. One is dropped at once, and trusted again by its record."""

import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass

from service.fleet.hosting import Hosting

# In leases: how long an AP has to stay after its first, second and later losses in a row.
_PROBATION = (0, 2, 4, 8, 12)
# In leases: after this long in use, a loss counts as a first one.
_FORGIVEN = 6
# A lease may be set to hours, which says nothing of how long a link takes to settle.
_LONGEST_LEASE_S = 5


@dataclass
class _Record:
    """present_since: while it is out, since when it has had an agent without a break."""

    relapses: int = 0
    present_since: float | None = None
    used_since: float = 0


class Availability:
    """A flapping AP stays out, and so causes no decisions, until it outlasts its probation."""

    def __init__(self, hosting: Hosting, aps: int, lease_s: float, out: Iterable[int]) -> None:
        """`out`: the APs that were not in use when the service last stopped."""
        self._hosting, self._unit_s = hosting, min(lease_s, _LONGEST_LEASE_S)
        self._records = [_Record() for _ in range(aps)]
        self._out = set(out)
        self._lock = threading.Lock()

    def lose(self, aps: Iterable[int]) -> None:
        now = time.monotonic()
        with self._lock:
            for ap in aps:
                self._lose(ap, now)

    def unusable(self) -> set[int] | None:
        """None while agents may still be on their way back to a service that has restarted."""
        with self._lock:
            hosts = {ap: member for member, aps in self._hosting.groups().items() for ap in aps}
            now = time.monotonic()
            missing = [ap for ap in range(len(self._records)) if ap not in hosts]
            if self._hosting.expected_by(set(missing) - self._out) > now:
                return None
            for ap in missing:
                self._lose(ap, now)
            for ap in self._out & hosts.keys():
                if hosts[ap].doubted:
                    # Heartbeats say nothing of the way from the service to the agent.
                    hosts[ap].probe()
                else:
                    self._admit_in_time(ap, now)
            return set(self._out)

    def _lose(self, ap: int, now: float) -> None:
        record = self._records[ap]
        record.present_since = None
        if ap not in self._out:
            self._out.add(ap)
            forgiven = now - record.used_since > _FORGIVEN * self._unit_s
            record.relapses = 0 if forgiven or not record.used_since else record.relapses + 1

    def _admit_in_time(self, ap: int, now: float) -> None:
        record = self._records[ap]
        record.present_since = record.present_since or now
        probation_s = self._unit_s * _PROBATION[min(record.relapses, len(_PROBATION) - 1)]
        if now - record.present_since >= probation_s:
            self._out.remove(ap)
            record.used_since = now
