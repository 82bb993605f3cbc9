"""The table of what `optimize` can choose, and what each choice needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cellfree_base.errors import InvalidInput
from service.network.model import NetworkModel
from service.planning.ap_moves import ApMoves
from service.planning.link_moves import LinkMoves
from service.planning.moves import Dice, Moves
from service.planning.pilot_moves import CountMoves, PilotMoves
from service.schema.run_settings import RunSettings

_MOST_TRIES = 3000


@dataclass(frozen=True)
class Kind:
    """One value of the setting `optimize`.

    tries: its part of the default effort, from the numbers of APs and UEs.
    needs_pilots, needs_targets: what the network and the run must have.
    changes_overhead: promised rates must then be net ones, or more pilots would cost nothing.
    """

    moves: Callable[[Dice], Moves]
    tries: Callable[[int, int], int]
    needs_pilots: bool = False
    needs_targets: bool = False
    changes_overhead: bool = False


KINDS: dict[str, Kind] = {
    "pilot-count": Kind(CountMoves, lambda aps, ues: 100, needs_pilots=True, changes_overhead=True),
    "pilots": Kind(PilotMoves, lambda aps, ues: 300 + 40 * ues, needs_pilots=True),
    "clusters": Kind(LinkMoves, lambda aps, ues: 300 + 20 * ues),
    "active-aps": Kind(ApMoves, lambda aps, ues: 200 + 10 * aps, needs_targets=True),
}
"""In the order of their openings."""


def efforts(settings: RunSettings, network: NetworkModel) -> dict[str, int]:
    """The default number of tries for each of the run's choices."""
    chosen = (name for name in KINDS if name in settings.optimize)
    return {name: min(KINDS[name].tries(*network.gain.shape), _MOST_TRIES) for name in chosen}


def check_choices(settings: RunSettings, network: NetworkModel) -> None:
    for fault in _faults(settings, network):
        raise InvalidInput(fault)


def _faults(settings: RunSettings, network: NetworkModel) -> Iterator[str]:
    if not settings.optimize:
        for name in ("planning_tries", "planning_min_gain"):
            if getattr(settings, name) is not None:
                yield f"{name} needs optimize"
    elif settings.admission_rate_bps_hz is not None:
        yield "optimize does not go with admission_rate_bps_hz. Plan first, and then admit"
    promises = (settings.target_rate_bps_hz, settings.guaranteed_rate_bps_hz) != (None, None)
    for name in settings.optimize:
        kind, choice = KINDS[name], f"optimize {name!r}"
        if kind.needs_pilots and not network.simulated:
            yield f"{choice} does not go with recorded channels, whose pilots cannot change"
        if kind.needs_pilots and not network.settings.pilots:
            yield f"{choice} needs the setting pilots. This network has perfect CSI"
        if kind.needs_targets and settings.target_rate_bps_hz is None:
            yield f"{choice} needs target_rate_bps_hz, the rates that the awake APs must give"
        if kind.changes_overhead and promises and not settings.net_targets:
            yield f"{choice} needs net_targets, since it changes the pilots' overhead"
