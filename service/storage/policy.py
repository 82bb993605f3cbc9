"""A policy (p, Ψ_l, c_lk) as the store keeps it. The wire and the API have types of their own."""

from pydantic import BaseModel, ConfigDict

from fronthaul.arrays import Complex2, Real1
from fronthaul.messages import Direction, StageKind
from service.schema.requests import Beamformer


class StoredStage(BaseModel):
    """One AP's part. power_mw: the known UEs' powers in V_l. psi: (N, N). c: (known, served)."""

    model_config = ConfigDict(frozen=True)

    ap: int
    known_ues: list[str]
    served_ues: list[str]
    power_mw: Real1
    psi: Complex2
    c: Complex2


class StoredPolicy(BaseModel):
    """Whole in itself, so that it can be put in force again whatever the network has become.

    virtual_power_mw, multipliers: the downlink's virtual uplink, (K,) and one per entry of `aps`.
    simultaneous: false if its run was told that the recordings are not.
    """

    model_config = ConfigDict(frozen=True)

    network_id: str
    network_revision: int
    generation: int
    run_id: str
    beamformer: Beamformer
    local_stage: StageKind
    excluded_aps: list[int]
    ue_ids: list[str]
    power_mw: Real1
    sinr: Real1
    aps: list[StoredStage]
    direction: Direction = "uplink"
    ap_power_mw: Real1 | None = None
    virtual_power_mw: Real1 | None = None
    multipliers: Real1 | None = None
    simultaneous: bool = True
