"""A network's control loop as the store keeps it."""

from pydantic import BaseModel, ConfigDict

from service.schema.control import ControlSettings


class StoredControl(BaseModel):
    """All that the loop needs to go on after a restart.

    ue_ids: the UEs that the per-UE lists in `settings` follow.
    version: rises each time the settings are given.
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
