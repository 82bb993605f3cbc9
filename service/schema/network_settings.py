"""The settings of a network. Each is the API's field, the CLI's flag and Python's keyword."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, model_validator

from cellfree_base import limits
from cellfree_base.traits import Heading, Trait
from service.schema.ap_reference import ApReference
from service.schema.fields import (
    DEFAULT_AP_POWER_DBM,
    Antennas,
    ApBudgets,
    Budgets,
    Clustering,
    Common,
    FromFile,
    GainDb,
    Idle,
    Index,
    Name,
    PerAp,
    PerUe,
    Position,
    PowerDbm,
    Seed,
    Settings,
    SomeAps,
    Weights,
)
from service.schema.masks import with_mask_as_lists
from service.schema.presets import with_preset


class NetworkSettings(Settings):
    """A network. With no field set, it is the paper's."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {},
                {"aps": 9, "ues": 20, "antennas": 4, "fading": "rician", "seed": 7},
                {"gain_db": [[-3.0, -20.0], [-25.0, None]], "antennas": 4},
            ]
        }
    )

    name: Idle[Name | None] = Field(None, description="A label for the network.")
    source: Idle[Literal["simulated", "agents", "radios"]] = Field(
        "simulated",
        description="'agents' builds the network from the channel data that agents own, and "
        "'radios' from the noisy estimates that radios stream to them.",
    )
    preset: Common[Literal["paper", "textbook", "ngo"]] = Field(
        "paper",
        description="The defaults of a known scenario: 'textbook' is Demir et al. (2021), and "
        "'ngo' is Ngo et al. (2017). Any other setting overrides it.",
    )
    aps: Common[int | None] = Field(
        None, ge=1, le=limits.MAX_APS, description="Number of APs: 16, or as the data has them."
    )
    ues: Common[int | None] = Field(
        None, ge=1, le=limits.MAX_UES, description="Number of UEs: 64, or as the data has them."
    )
    antennas: Common[Antennas | PerAp[Antennas]] = Field(
        8, description="Antennas per AP: one number, or one per AP."
    )
    samples: int = Field(
        1000, ge=1, le=limits.MAX_SAMPLES, description="Training realizations that each AP draws."
    )
    exact: Common[bool] = Field(
        False,
        description="True expectations in place of training samples, for uncorrelated Rayleigh "
        "fading.",
    )
    seed: Seed = Field(0, description="Seeds positions, shadowing and fading.")
    ap_names: PerAp[Name] | None = Field(None, description="One name per AP.")
    ue_ids: PerUe[Name] | None = Field(
        None, description="One stable id per UE; by default 0, 1, 2 and so on."
    )

    area_m: Annotated[float, Heading("Layout and path loss")] = Field(
        1000, gt=0, le=1e7, description="Side of the square area, m."
    )
    ap_placement: Literal["grid", "random"] = Field("grid", description="Where the APs stand.")
    ap_positions_m: FromFile[PerAp[Position]] | None = Field(
        None, description="(x, y) of each AP, m."
    )
    ue_positions_m: FromFile[PerUe[Position]] | None = Field(
        None, description="(x, y) of each UE, m; by default uniform in the area."
    )
    wrap_around: Annotated[bool, Trait.NEGATABLE] = Field(
        False, description="Measure distances on a torus."
    )
    height_m: float = Field(10, ge=0, le=1e6, description="Height of the APs above the UEs, m.")
    path_loss_at_1m_db: float = Field(30.5, ge=-100, le=300, description="Path loss at 1 m, dB.")
    path_loss_exponent: float = Field(3.67, ge=0, le=10, description="Path loss exponent.")
    path_loss_model: Literal["one-slope", "three-slope"] = Field(
        "one-slope",
        description="'three-slope' has the exponent 2 between the breakpoints and 0 within, and "
        "shadowing only beyond them.",
    )
    breakpoints_m: list[Annotated[float, Field(gt=0, le=1e7)]] | None = Field(
        None, min_length=2, max_length=2, description="Of the three slopes, m: by default 10, 50."
    )
    shadowing_db: float = Field(4, ge=0, le=30, description="Standard deviation of shadowing, dB.")
    shadowing_distance_m: float = Field(
        9,
        ge=0,
        le=1e6,
        description="UE distance that halves the shadowing's correlation, m. 0 is independent.",
    )
    bandwidth_mhz: float = Field(20, ge=1e-6, le=1e6, description="Bandwidth, MHz.")
    noise_figure_db: float = Field(7, ge=0, le=100, description="Noise figure, dB.")
    noise_density_dbm_hz: float = Field(
        -174, ge=-250, le=0, description="Thermal noise density, dBm/Hz."
    )
    gain_db: PerAp[PerUe[GainDb | None]] | None = Field(
        None,
        description="Gains over the noise in dB (the SNR at 1 mW), one row per AP and one column "
        "per UE, in place of the path loss model. null is no link.",
    )

    fading: Annotated[Common[Literal["rayleigh", "rician"]], Heading("Fading and pilots")] = Field(
        "rayleigh", description="Small-scale fading."
    )
    rician_k_db: float | None = Field(
        None, ge=-100, le=100, description="Rician K-factor, dB; by default 13 − 0.03·distance/m."
    )
    angular_spread_deg: float | None = Field(
        None,
        ge=0,
        le=360,
        description="Correlate antennas by local scattering with this standard deviation, degrees.",
    )
    elevation_spread_deg: float | None = Field(
        None, ge=0, le=360, description="Scatter in elevation too, with this deviation, degrees."
    )
    uncorrelated: bool = Field(False, description="Leave out the preset's local scattering.")
    perfect_csi: bool = Field(False, description="Leave out the preset's pilots.")
    pilots: Common[int | None] = Field(
        None, ge=1, le=limits.MAX_UES, description="Estimate channels from this many pilots (τ_p)."
    )
    pilot_power_dbm: PowerDbm = Field(20, description="Pilot power of every UE, dBm.")
    pilot_index: PerUe[Index] | None = Field(
        None, description="Each UE's pilot; by default the one least used at its strongest AP."
    )
    coherence_symbols: int = Field(
        200, ge=1, le=10**9, description="Symbols per coherence block (τ_c), for net rates."
    )
    pilot_symbols: int | None = Field(
        None,
        ge=1,
        le=10**9,
        description="Symbols per block that the pilots of recorded channels took, for net rates.",
    )

    cluster_size: Annotated[Clustering[int | None], Heading("Clusters")] = Field(
        None, ge=1, description="Serve each UE by this many strongest APs: 4, or all if fewer."
    )
    cluster_threshold_db: Clustering[float | None] = Field(
        None, ge=0, le=1000, description="Serve each UE by the APs within this of its best, dB."
    )
    cluster_rule: Clustering[Literal["strongest", "dcc", "all"]] = Field(
        "strongest",
        description="With 'dcc', each UE's strongest AP serves it, and each AP serves its "
        "strongest UE on each pilot. With 'all', every AP serves every UE.",
    )
    clusters: Clustering[PerUe[SomeAps[ApReference]] | None] = Field(
        None,
        description="For each UE, the indices or names of the APs that serve it. Booleans are a "
        "mask, with a row per AP and a column per UE.",
    )
    max_ues_per_ap: int | None = Field(
        None, ge=1, description="No AP serves more UEs than this, and every UE keeps an AP."
    )
    sleeping_aps: list[ApReference] | None = Field(
        None, max_length=limits.MAX_APS, description="The APs that are off, by index or by name."
    )

    weights: Annotated[Weights | None, Heading("Weights and budgets")] = Field(
        None, description="SINR weight of each UE; by default all 1."
    )
    max_power_dbm: Budgets = Field(
        20.0, description="Power budget, dBm: one number, or one per UE."
    )
    sum_power_dbm: PowerDbm | None = Field(
        None, description="A further budget on the sum of all powers, dBm."
    )
    ap_power_dbm: ApBudgets = Field(
        DEFAULT_AP_POWER_DBM, description="The downlink's budget, dBm: one number, or one per AP."
    )

    @property
    def not_exact_with(self) -> list[str]:
        """The settings that rule out `exact`, whether it is set or not."""
        others = {
            "fading 'rician'": self.fading == "rician",
            "angular_spread_deg": self.angular_spread_deg is not None,
            "elevation_spread_deg": self.elevation_spread_deg is not None,
            f"source {self.source!r}, such as recorded channels": self.source != "simulated",
        }
        return [other for other, found in others.items() if found]

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, fields: Any) -> Any:
        return with_preset(with_mask_as_lists(fields)) if isinstance(fields, dict) else fields
