"""What can be refused of a run before it is queued."""

from collections.abc import Iterator

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from service.beamforming.beamformers import BEAMFORMERS
from service.control.checks.sizes import require_room_to_validate, too_large_to_replay
from service.network.builder import per_ap, per_ue
from service.network.model import NetworkModel
from service.power.combinations import check_combination, quoted
from service.schema.run_settings import RunSettings


def check_run(network: NetworkModel, settings: RunSettings, max_memory_gb: float) -> None:
    check_combination(settings)
    for fault in _misfits(network, settings):
        raise InvalidInput(fault)
    for name in having(RunSettings, Trait.PER_UE):
        if (values := getattr(settings, name)) is not None:
            per_ue(name, values, len(network.ue_ids))
    for name in having(RunSettings, Trait.PER_AP):
        if (values := getattr(settings, name)) is not None:
            per_ap(name, values, len(network.ap_names))
    require_room_to_validate(network, settings.validation_samples or 0, max_memory_gb)


def refuse_pooling(settings: RunSettings) -> None:
    if BEAMFORMERS[name := settings.beamformer].pooled:
        raise InvalidInput(
            f"{name} pools the APs' channel realizations, which the service never receives. Run "
            f"it in one process: cellfree solve --beamformer {name}"
        )


def _misfits(network: NetworkModel, settings: RunSettings) -> Iterator[str]:
    if not network.simulated and not BEAMFORMERS[settings.beamformer].recordings:
        yield f"{quoted(settings, 'beamformer')} needs a fading model, and the data is a recording"
    joint = {"calibrate": settings.calibrate, "hold_out": settings.hold_out == "tail"}
    # Live windows may be in step by the time of the run, which checks that itself.
    samples = int(network.samples.max()) if network.numbering else network.joint_samples()
    for name in (name for name, asked in joint.items() if asked and not samples):
        found = "are drawn from a model" if network.simulated else "differ in number between APs"
        yield f"{quoted(settings, name)} needs a recording's joint samples, but these {found}"
    if settings.calibrate and (excess := too_large_to_replay(network, samples)):
        yield f"this recording is too large to calibrate on: {excess}"
