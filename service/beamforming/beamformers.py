"""The table of beamformers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from fronthaul.messages import Direction, StageKind
from service.beamforming.design import Design, Fleet, LinkWeighting, Point
from service.beamforming.distributed import scalar_design, team_design
from service.beamforming.exact.design import ExactDesigner, OnFreshSamples
from service.beamforming.structure import Structure
from service.schema.run_settings import Fusion, RunSettings
from service.schema.sharing import correlation_of


class SampledDesign(Protocol):
    def __call__(self, fleet: Fleet, point: Point, with_estimate: bool = False) -> Design: ...


@dataclass(frozen=True)
class Beamformer:
    """One value of the setting `beamformer`.

    sampled: finds the best beamformers for a point through the agents. It is None if they pool the
        CSI of several APs or are a user's function, which only `cellfree` can run.
    exact: makes the same from the gains of a structure, or is None if there is no closed form.
    local_stage: what each AP applies to its own CSI.
    algorithm: what 'auto' stands for, by the measurements in docs/performance.md.
    caveat: why the gap does not certify the result, if it does not.
    directions, recordings, calibrates: what it supports.
    check: raises InvalidInput if the settings that belong to this beamformer do not fit together.
    fusion: how it weighs a UE's links. equal: its row with equal weights, if it has one.
    refusal: follows its name, to say why a service does not run it if it is `pooled`.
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
    fusion: Fusion = "optimal"
    equal: "Beamformer | None" = None
    refusal: str = (
        "pools the APs' channel realizations, which the service never receives. Run it in one "
        "process: cellfree solve --beamformer {name}"
    )

    @property
    def pooled(self) -> bool:
        return self.sampled is None

    @property
    def rescalable(self) -> bool:
        """Whether a downlink rule may set each link's power."""
        return not self.pooled and self.fusion == "optimal"


def _weighted(kind: StageKind, served_only: bool = False, caveat: str = "") -> Beamformer:
    """A local stage with one weight per link, in both of its fusions."""

    def row(equal: bool) -> Beamformer:
        sampled = partial(scalar_design, LinkWeighting(kind, served_only, equal))
        exact = partial(ExactDesigner, kind, False, served_only=served_only, equal=equal)
        return Beamformer(sampled, exact, local_stage=kind, caveat=caveat)

    return replace(row(False), equal=replace(row(True), fusion="equal"))


def _unproven(name: str) -> str:
    """The certificate needs the best of a set of beamformers that does not depend on the powers."""
    return f"For {name}, that does not prove the result optimal."


_OWN = Beamformer(
    None,
    caveat=_unproven("a combiner of your own"),
    refusal="stands for a Python function, which a service never receives. Give the function "
    "itself, as in cellfree.solve(beamformer=f)",
)

BEAMFORMERS: dict[str, Beamformer] = {
    "team-mmse": Beamformer(
        team_design, partial(ExactDesigner, "mmse", True), algorithm="newton", calibrates=True
    ),
    "lsfd": _weighted("mmse", caveat=_unproven("lsfd")),
    "lp-mmse": _weighted("mmse", served_only=True, caveat=_unproven("lp-mmse")),
    "mf": _weighted("mf"),
    "centralized-mmse": Beamformer(None),
    "p-mmse": Beamformer(None, caveat=_unproven("p-mmse")),
    "p-rzf": Beamformer(None, caveat=_unproven("p-rzf")),
    "radio-stripe": Beamformer(None, algorithm="newton", directions=("uplink",)),
    "shared-csi": Beamformer(
        None, algorithm="newton", directions=("uplink",), recordings=False, check=correlation_of
    ),
    "own": replace(_OWN, equal=replace(_OWN, fusion="equal")),
}


def beamformer_of(settings: RunSettings) -> Beamformer:
    """The run's row. If it does not take the run's `fusion`, its own `fusion` shows that."""
    row = BEAMFORMERS[settings.beamformer]
    return row.equal if row.equal and settings.fusion == row.equal.fusion else row
