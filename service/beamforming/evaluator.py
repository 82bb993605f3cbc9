"""The seam between beamforming and all that searches over powers or structures.

Everything above it asks one question: for this structure and these powers, what are the SINRs, and
b, G and n? The answer is a `Design`.
"""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

from service.beamforming.beamformers import Beamformer
from service.beamforming.design import Design, Fleet, Point
from service.beamforming.exact.design import OnFreshSamples
from service.beamforming.structure import Structure

# The sampling error of this many is about what the first step from full power leaves of the gap.
ROUGH_SAMPLES = 64


class BestBeamformers(Protocol):
    def __call__(self, point: Point, with_estimate: bool = False) -> Design:
        """The best beamformers of one kind for a point, and what they give."""


@dataclass(frozen=True)
class Evaluator:
    """One kind of beamformer on one structure.

    has_estimate: whether a design can bring an estimate of its b, G and n at no further round.
    rough: a cheaper and less accurate `design`, if there is one.
    exact: the answers are the model's true expectations, and not averages over samples.
    """

    structure: Structure
    design: BestBeamformers
    has_estimate: bool = False
    rough: BestBeamformers | None = None
    exact: bool = False


def from_gains(
    structure: Structure, beamformer: Beamformer, fresh: OnFreshSamples | None = None
) -> Evaluator:
    """The true expectations under uncorrelated Rayleigh fading. `fresh` serves `Design.fresh`."""
    assert beamformer.exact, "admission refuses a beamformer that has no closed form"
    return Evaluator(structure, beamformer.exact(structure, fresh), has_estimate=True, exact=True)


def from_samples(structure: Structure, beamformer: Beamformer, fleet: Fleet) -> Evaluator:
    """The agents answer from their training samples. `fleet` must hold this structure."""
    assert beamformer.sampled, "a beamformer that pools CSI has no answer from the agents"
    ample = min(profile.samples for profile in fleet.index.profiles) >= 8 * ROUGH_SAMPLES
    rough = partial(beamformer.sampled, fleet.on_first(ROUGH_SAMPLES)) if ample else None
    return Evaluator(structure, partial(beamformer.sampled, fleet), fleet.index.has_spread, rough)
