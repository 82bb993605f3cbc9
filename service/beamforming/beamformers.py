"""The table of beamformers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from fronthaul.messages import Direction, StageKind
from service.beamforming.design import Design, Fleet, Point
from service.beamforming.distributed import scalar_design, team_design
from service.beamforming.exact.design import ExactDesigner, OnFreshSamples
from service.beamforming.structure import Structure
from service.schema.run_settings import RunSettings
from service.schema.sharing import correlation_of


class SampledDesign(Protocol):
    def __call__(self, fleet: Fleet, point: Point, with_estimate: bool = False) -> Design: ...


@dataclass(frozen=True)
class Beamformer:
    """One value of the setting `beamformer`.

    sampled: finds the best beamformers for a point through the agents. It is None if they pool the
        CSI of several APs, which only `cellfree` can do.
    exact: makes the same from the gains of a structure, or is None if there is no closed form.
    local_stage: what each AP applies to its own CSI.
    algorithm: what 'auto' stands for, by the measurements in docs/performance.md.
    caveat: why the gap does not certify the result, if it does not.
    directions, recordings, calibrates: what it supports.
    check: raises InvalidInput if the settings that belong to this beamformer do not fit together.
    """

    sampled: SampledDesign | None
    exact: Callable[[Structure, OnFreshSamples | None], ExactDesigner] | None = None
    local_stage: StageKind = "mmse"
    algorithm: str = "ao"
    caveat: str = ""
    directions: tuple[Direction, ...] = ("uplink", "downlink")
    recordings: bool = True
    calibrates: bool = False
    check: Callable[[RunSettings], object] = lambda settings: None

    @property
    def pooled(self) -> bool:
        return self.sampled is None


BEAMFORMERS: dict[str, Beamformer] = {
    "team-mmse": Beamformer(
        team_design, partial(ExactDesigner, "mmse", True), algorithm="newton", calibrates=True
    ),
    "lsfd": Beamformer(
        partial(scalar_design, "mmse"),
        partial(ExactDesigner, "mmse", False),
        # The certificate needs a set of beamformers that does not depend on the powers.
        caveat="For lsfd, that does not prove the result optimal.",
    ),
    "mf": Beamformer(
        partial(scalar_design, "mf"), partial(ExactDesigner, "mf", False), local_stage="mf"
    ),
    "centralized-mmse": Beamformer(None),
    "radio-stripe": Beamformer(None, algorithm="newton", directions=("uplink",)),
    "shared-csi": Beamformer(
        None, algorithm="newton", directions=("uplink",), recordings=False, check=correlation_of
    ),
}
