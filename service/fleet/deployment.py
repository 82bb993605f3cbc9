"""What the agents hold of a network. It outlives a run, so that the next one starts at once."""

import weakref

from fronthaul import messages as wire
from service.beamforming.link_index import LinkIndex
from service.fleet import report_checks
from service.fleet.meter import Meter
from service.fleet.registry import Member
from service.network import clustering
from service.network.assignment import Assignments

_PROFILES = wire.Reply[wire.ApProfile]


class Deployment:
    """Takes over from `earlier` all that is still true: the APs whose inputs have not changed."""

    def __init__(self, assignments: Assignments, earlier: "Deployment | None" = None) -> None:
        self.assignments = assignments
        self.profiles: dict[int, wire.ApProfile] = {}
        self._index: LinkIndex | None = None
        # The version of each AP that an agent is known to hold.
        self._held = weakref.WeakKeyDictionary[Member, dict[int, str]]()
        if earlier:
            old, new = earlier.assignments.versions, assignments.versions
            self.profiles = {ap: p for ap, p in earlier.profiles.items() if old[ap] == new.get(ap)}
            self._index, self._held = earlier._index if old == new else None, earlier._held

    @property
    def index(self) -> LinkIndex:
        """Needs every AP's profile."""
        if self._index is None:
            served, ue_ids = self.assignments.served, self.assignments.network.ue_ids
            index = LinkIndex([self.profiles[ap] for ap in served], list(served.values()))
            if len(unheard := index.unheard()):
                raise clustering.no_channel([ue_ids[ue] for ue in unheard])
            self._index = index
        return self._index

    def assign(self, member: Member, aps: list[int], meter: Meter) -> None:
        """Have `member` hold exactly these APs, and tell it only of those that it lacks."""
        wanted, held = {ap: self.assignments.versions[ap] for ap in aps}, self._held.get(member, {})
        changed = [ap for ap in aps if held.get(ap) != wanted[ap] or ap not in self.profiles]
        if not changed and held.keys() == wanted.keys():
            return
        # If the call fails, nothing is known of what the agent holds.
        self.forget(member)
        value = meter.call(member, "assign", self.assignments.message(aps, changed))
        network = self.assignments.network
        for profile in report_checks.items_of(_PROFILES, value, changed):
            shape = len(network.ue_ids), int(network.antennas[profile.ap])
            report_checks.check_profile(profile, *shape, self.profiles.get(profile.ap))
            self.profiles.setdefault(profile.ap, profile)
        self._held[member] = wanted

    def forget(self, member: Member) -> None:
        self._held.pop(member, None)
