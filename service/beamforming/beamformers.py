"""The table of beamformers."""

from collections.abc import Callable
from dataclasses import dataclass

from fronthaul.messages import Direction
from service.beamforming.design import Design, Fleet, Point
from service.beamforming.distributed import scalar_design, team_design


@dataclass(frozen=True)
class Beamformer:
    """One value of the setting `beamformer`.

    design: the best member for a point, with an estimate of its coupling if that is asked for. It
        is None if the family pools the CSI of several APs, which only `cellfree` can do.
    algorithm: what 'auto' stands for, by the measurements in docs/performance.md.
    caveat: why the gap does not certify the result, if it does not.
    directions, recordings, calibrates: what it supports.
    """

    design: Callable[[Fleet, Point, bool], Design] | None
    algorithm: str = "ao"
    caveat: str = ""
    directions: tuple[Direction, ...] = ("uplink", "downlink")
    recordings: bool = True
    calibrates: bool = False

    @property
    def pooled(self) -> bool:
        return self.design is None


BEAMFORMERS: dict[str, Beamformer] = {
    "team-mmse": Beamformer(team_design, algorithm="newton", calibrates=True),
    "lsfd": Beamformer(
        lambda fleet, point, _: scalar_design("mmse", fleet, point),
        # The certificate needs a set of beamformers that does not depend on the powers.
        caveat="For lsfd, that does not prove the result optimal.",
    ),
    "mf": Beamformer(lambda fleet, point, _: scalar_design("mf", fleet, point)),
    "centralized-mmse": Beamformer(None),
    "radio-stripe": Beamformer(None, algorithm="newton", directions=("uplink",)),
    "shared-csi": Beamformer(None, algorithm="newton", directions=("uplink",), recordings=False),
}
