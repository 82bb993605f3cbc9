"""A network's long-term description. It is immutable, and it is what the store keeps."""

from collections.abc import Collection
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from cellfree_base.arrays import Flag1, Flag2, Index1, Indices, Real1, Real2
from fronthaul.messages import numbered
from service.schema.fields import DEFAULT_AP_POWER_DBM
from service.schema.network_settings import NetworkSettings

CsiKind = Literal["gains", "samples-and-gain", "samples", "estimates", "covariance", "radio"]

_OWNED_MODELS = {
    "samples-and-gain": "recorded; perfect CSI of served UEs, gains of the others",
    "samples": "recorded; perfect CSI of served UEs, sample mean and covariance of the others",
    "estimates": "recorded estimates with their error covariances",
    "covariance": "Rayleigh fading from given covariances",
    "radio": "live estimates from radios, with phases that do not last",
}


class PerUe(NamedTuple):
    """Marks an array with an entry per UE along `axis`, which follows UEs as they come and go."""

    axis: int = 0


class NetworkModel(BaseModel):
    """Arrays over APs and UEs are (L, K), (L,) or (K,).

    ue_keys: never reused, since a UE's key selects its random streams.
    shadowing_db: None unless the gains come from the path loss model.
    pinned: the UEs whose cluster was given, and not found by the rule.
    sleeping_aps: those that are off by choice. They keep their gains, and serve no one.
    digests: of the data that each AP owns, or None if the APs draw from `gain`.
    numbering: by the AP's name, the sample numbers of each snapshot of a live window.
    default_columns: by the AP's name, how many UEs it lists, if their ids are 0, 1, 2 and so on.
        Earlier releases left this out.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    id: str
    created_at: str
    revision: int = 1
    settings: NetworkSettings
    ap_names: list[str]
    antennas: Index1
    samples: Index1
    csi_kinds: list[CsiKind]
    digests: list[str] | None = None
    numbering: dict[str, str] = {}
    default_columns: dict[str, int] | None = None
    ue_ids: list[str]
    ue_keys: Annotated[Index1, PerUe()]
    next_ue_key: int
    ap_positions_m: Real2 | None
    ue_positions_m: Annotated[Real2 | None, PerUe()]
    shadowing_db: Annotated[Real2 | None, PerUe(1)] = None
    gain: Annotated[Real2, PerUe(1)]
    serving: Annotated[Flag2, PerUe(1)]
    pinned: Annotated[Flag1, PerUe()]
    sleeping_aps: list[int] = []
    pilot_index: Index1 | None
    weights: Annotated[Real1, PerUe()]
    max_power_dbm: Annotated[Real1, PerUe()]
    sum_power_dbm: float | None
    ap_power_dbm: float | list[float] = DEFAULT_AP_POWER_DBM

    @classmethod
    def ue_axes(cls) -> dict[str, int]:
        marks = ((name, m) for name, field in cls.model_fields.items() for m in field.metadata)
        return {name: mark.axis for name, mark in marks if isinstance(mark, PerUe)}

    @property
    def simulated(self) -> bool:
        """Whether every AP can draw fresh channels."""
        return set(self.csi_kinds) <= {"gains", "covariance"}

    def awake(self, excluded: Collection[int] = ()) -> Indices:
        """The APs that neither sleep nor are in `excluded`."""
        return np.delete(np.arange(len(self.ap_names)), [*self.sleeping_aps, *excluded])

    def joint_samples(self, excluded: Collection[int] = ()) -> int:
        """How many samples every other AP has recorded, or 0 if they cannot be simultaneous."""
        aps = zip(self.ap_names, self.samples.tolist(), strict=True)
        off = {*self.sleeping_aps, *excluded}
        numbers = {
            self.numbering.get(name) or numbered(0, count): count
            for ap, (name, count) in enumerate(aps)
            if ap not in off
        }
        recorded = not set(self.csi_kinds) & {"gains", "covariance", "radio"}
        return int(*numbers.values()) if recorded and len(numbers) == 1 else 0

    @property
    def data_share(self) -> float:
        """The part of each coherence block that pilots leave for data."""
        settings = self.settings
        return 1 - (settings.pilots or settings.pilot_symbols or 0) / settings.coherence_symbols

    @property
    def csi_model(self) -> str:
        """The CSI model in words."""
        settings = self.settings
        drawn = f"{settings.fading.capitalize()} fading"
        if settings.angular_spread_deg is not None:
            drawn += " with local scattering"
        if settings.elevation_spread_deg is not None:
            drawn += " in azimuth and elevation"
        text = " and ".join(
            _OWNED_MODELS.get(kind, drawn) for kind in dict.fromkeys(self.csi_kinds)
        )
        if settings.pilots:
            return f"{text}; MMSE estimates from {settings.pilots} pilots"
        return f"{text}; perfect CSI of served UEs" if self.simulated else text
