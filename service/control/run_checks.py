"""What can be refused of a run before it is queued."""

from fronthaul.errors import InvalidInput
from fronthaul.traits import Trait, having
from service.beamforming.beamformers import BEAMFORMERS
from service.network import memory
from service.network.builder import per_ue
from service.network.model import NetworkModel
from service.schema.requests import RunSettings


def check_run(network: NetworkModel, settings: RunSettings, max_memory_gb: float) -> None:
    if settings.target_rate_bps_hz is not None:
        if settings.weights:
            raise InvalidInput("give weights or target_rate_bps_hz, not both")
        if settings.power_control == "full":
            raise InvalidInput("target_rate_bps_hz needs power control, which is set to 'full'")
    for name in having(RunSettings, Trait.PER_UE):
        if (values := getattr(settings, name)) is not None:
            per_ue(name, values, len(network.ue_ids))
    require_room_to_validate(network, settings.validation_samples or 0, max_memory_gb)


def refuse_pooling(settings: RunSettings) -> None:
    if BEAMFORMERS[name := settings.beamformer].pooled:
        raise InvalidInput(
            f"{name} pools the APs' channel realizations, which the service never receives. Run "
            f"it in one process: cellfree solve --beamformer {name}"
        )


def require_room_to_validate(network: NetworkModel, samples: int, max_memory_gb: float) -> None:
    size = memory.sample_bytes(network, samples) if network.simulated else 0
    memory.require_room(size, max_memory_gb, f"validation_samples {samples}")
