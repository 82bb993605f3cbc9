"""A network's control loop as the store keeps it."""

from pydantic import BaseModel, ConfigDict

from fronthaul.messages import Direction
from service.schema.control import ControlSettings


class Correction(BaseModel):
    """What measurements have shown of one UE in one direction.

    ue_key: the network's key of the UE, since its id may later be given to another.
    factor: w, the model's SINR over the one to expect.
    generation, sinr_db, measured_at: the latest measurement, and its Unix time.
    misses: how many measurements in a row were far from the promise.
    """

    model_config = ConfigDict(frozen=True)

    ue_key: int
    factor: float
    generation: int
    sinr_db: float
    measured_at: float
    misses: int


class StoredControl(BaseModel):
    """All that the loop needs to go on after a restart.

    ue_ids: the UEs that the per-UE lists in `settings` follow.
    version: rises each time the settings are given, or measurements change the corrections.
    corrections: by direction, and then by the UE's id.
    served: written by earlier releases only. The revision and version of their last decision.
    """

    model_config = ConfigDict(frozen=True)

    settings: ControlSettings
    ue_ids: list[str]
    version: int = 1
    served: tuple[int, int] | None = None
    decisions: int = 0
    last_run_id: str | None = None
    reaction_s: float | None = None
    corrections: dict[Direction, dict[str, Correction]] = {}

    @property
    def out_of_service_aps(self) -> list[int]:
        """Names were turned into indices before the settings were stored."""
        return sorted({int(ap) for ap in self.settings.out_of_service_aps})
