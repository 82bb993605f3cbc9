"""A policy (p, Ψ_l, c_lk) as the store keeps it. The wire and the API have types of their own."""

import time

from pydantic import BaseModel, ConfigDict

from cellfree_base.arrays import Complex1, Complex2, Index1, Real1
from fronthaul.messages import Direction, StageKind
from service.schema.run_settings import BeamformerName


class StoredStage(BaseModel):
    """One AP's part. power_mw: the known UEs' powers in V_l. psi: (N, N). c: (known, served)."""

    model_config = ConfigDict(frozen=True)

    ap: int
    known_ues: list[str]
    served_ues: list[str]
    power_mw: Real1
    psi: Complex2
    c: Complex2


class StoredCoefficients(BaseModel):
    """The fields of `fronthaul.basis.Coefficients`."""

    model_config = ConfigDict(frozen=True)

    varying: Complex2 | None
    offset: Complex2 | None
    weights: Complex1 | None


class CompactStage(BaseModel):
    """One AP's part in its basis, where a row of c per known UE would grow with the network.

    version: of the AP's assignment. served: places in the policy's `ue_ids`. psi may be 1 × 1.
    fading, column, share, means: the fields of `fronthaul.basis.EstimateModel`.
    output: Π_l c_lk, if c solves the team's system.
    """

    model_config = ConfigDict(frozen=True)

    ap: int
    version: str
    antennas: int
    served: Index1
    psi: Complex2
    fading: Index1
    column: Index1 | None
    share: Real1 | None
    means: Complex2 | None
    c: StoredCoefficients
    output: StoredCoefficients | None


class StoredPolicy(BaseModel):
    """Whole in itself, so that it can be put in force again whatever the network has become.

    virtual_power_mw, multipliers: the downlink's virtual uplink, (K,) and one per entry of `aps`.
    simultaneous: false if its run was told that the recordings are not.
    stage_power_mw: (K,), the powers inside V_l, if the stages are compact.
    unserved_ues: the network's UEs that are not in `ue_ids`. decided_at: Unix time.
    cluster_gain: (K,), each UE's gain over its cluster at that time, for the next warm start.
    radio_names: for source radios, the name of every AP, by which its agent finds its units.
    control_version: the version of the loop's settings that had been served by then.
    overrides: a user's run made it, with other settings than the loop's. Earlier releases left
    this out.
    """

    model_config = ConfigDict(frozen=True)

    network_id: str
    network_revision: int
    generation: int
    run_id: str
    beamformer: BeamformerName
    local_stage: StageKind
    excluded_aps: list[int]
    ue_ids: list[str]
    power_mw: Real1
    sinr: Real1
    aps: list[StoredStage | CompactStage]
    direction: Direction = "uplink"
    ap_power_mw: Real1 | None = None
    virtual_power_mw: Real1 | None = None
    multipliers: Real1 | None = None
    simultaneous: bool = True
    stage_power_mw: Real1 | None = None
    unserved_ues: list[str] = []
    decided_at: float | None = None
    cluster_gain: Real1 | None = None
    control_version: int | None = None
    overrides: bool | None = None
    radio_names: list[str] = []

    @property
    def age_s(self) -> float | None:
        return None if self.decided_at is None else max(time.time() - self.decided_at, 0)
