"""The messages of the user plane: what comes out of combiners, or goes into precoders.

They are sent only for tests, replay and calibration, in chunks of bounded size, and their bytes are
counted apart from the control link's.

Samples or blocks are the first axis and UEs the last, as in the documented (S, N, K). No array here
has an antenna axis. In `ApResponses`, the middle axis is the AP's combiners.
"""

from typing import Annotated, Literal

from pydantic import Field

from cellfree_base import limits
from cellfree_base.arrays import Complex2, Complex3, Real1, Real2, Real3
from fronthaul.messages import ApBeamformer, Batch, Count, PerAp, Samples, StageKind

SampleSet = Literal["training", "held-out", "fresh"]


class SymbolRequest(Batch[PerAp]):
    """One chunk of a test of the policy in force, with one seeded symbol per UE and block.

    simultaneous: every AP takes the same sample of its recording for a block.
    """

    generation: Count
    seed: Count
    chunk: Count
    blocks: Annotated[int, Field(ge=1, le=limits.MAX_CHUNK_BLOCKS)]
    simultaneous: bool = False


class UplinkRequest(SymbolRequest):
    """All K UEs send, with these powers."""

    power_mw: Real1


class ApEstimates(PerAp):
    """v_lkᴴ y_l, as (blocks, served)."""

    soft: Complex2


class ApTransmission(PerAp):
    """What every UE receives from this AP, (blocks, K), and Σ‖x_l‖² over the blocks, in mW."""

    received: Complex2
    energy_mw: Annotated[float, Field(ge=0)]


class ReplayRequest(Batch[ApBeamformer]):
    """Applies v = V_l c, for each column of c, to `count` samples from the one at `first`.

    error_weights: (K,) powers. If given, the answer has `gram` in place of `norm` and `error`.
    """

    local_stage: StageKind
    samples: SampleSet
    first: Count
    count: Samples
    error_weights: Real1 | None = None


class ApResponses(PerAp):
    """Each combiner's response to each UE's channel, for B samples and m columns of c.

    gain: (B, m, K), h_ljᴴ v. norm: (B, m), ‖v‖².
    error: (B, m, K), vᴴ C_lj v, where only estimates are recorded.
    gram: (m, m), Σ over the samples of vᴴ (I + Σ_j p_j C_lj) v', with those same C_lj.
    """

    gain: Complex3
    norm: Real2 | None = None
    error: Real3 | None = None
    gram: Complex2 | None = None
