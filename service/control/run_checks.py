"""What can be refused of a run before it is queued."""

from collections.abc import Iterator

from fronthaul.errors import InvalidInput
from fronthaul.traits import Trait, having
from service.beamforming.beamformers import BEAMFORMERS
from service.network import memory
from service.network.builder import per_ap, per_ue
from service.network.model import NetworkModel
from service.power.objectives import DIRECTIONS
from service.schema.dependent import NEEDS
from service.schema.requests import RunSettings
from service.schema.sharing import correlation_of

# Replay moves links × UEs numbers per sample. It always runs up to this many APs, UEs and samples,
# and beyond them up to the entries below, in all and in the one sample that a chunk must hold.
_ALWAYS_REPLAYED = (64, 256, 10_000)
_MOST_REPLAY_ENTRIES, _MOST_SAMPLE_ENTRIES = 4e9, 2**24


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


def check_combination(settings: RunSettings) -> None:
    """Raises InvalidInput for settings that no network could be solved with."""
    if settings.target_rate_bps_hz is not None and settings.weights:
        raise InvalidInput("give weights or target_rate_bps_hz, not both")
    for first, second in _clashes(settings):
        raise InvalidInput(f"{_named(settings, first)} does not go with {_named(settings, second)}")
    if settings.beamformer == "shared-csi":
        correlation_of(settings)


def refuse_pooling(settings: RunSettings) -> None:
    if BEAMFORMERS[name := settings.beamformer].pooled:
        raise InvalidInput(
            f"{name} pools the APs' channel realizations, which the service never receives. Run "
            f"it in one process: cellfree solve --beamformer {name}"
        )


def require_room_to_validate(network: NetworkModel, samples: int, max_memory_gb: float) -> None:
    size = memory.network_bytes(network, samples) if network.simulated and samples else 0
    memory.require_room(size, max_memory_gb, f"validation_samples {samples}")


def too_large_to_replay(network: NetworkModel, samples: int) -> str:
    """Why, or nothing if it is not."""
    aps, ues = network.gain.shape
    if all(n <= most for n, most in zip((aps, ues, samples), _ALWAYS_REPLAYED, strict=True)):
        return ""
    per_sample = int(network.serving.sum()) * ues
    if per_sample > _MOST_SAMPLE_ENTRIES:
        return f"links × UEs is {per_sample:.3g}, and the limit is {_MOST_SAMPLE_ENTRIES:.3g}"
    if (entries := per_sample * samples) > _MOST_REPLAY_ENTRIES:
        return (
            f"links × UEs × samples is {entries:.3g}, and the limit is {_MOST_REPLAY_ENTRIES:.3g}"
        )
    return ""


def _clashes(settings: RunSettings) -> Iterator[tuple[str, str]]:
    """Pairs of settings that the tables do not support together."""
    link, family = DIRECTIONS[settings.direction], BEAMFORMERS[settings.beamformer]
    aim = link.objectives.get(settings.objective)
    regime = link.power_controls.get(settings.power_control)
    if aim is None or regime is None:
        yield ("objective" if aim is None else "power_control"), "direction"
        return
    uplink, targets = settings.direction == "uplink", settings.target_rate_bps_hz is not None
    adapts = regime.rule is None and not regime.frozen
    clashes = {
        ("beamformer", "direction"): settings.direction not in family.directions,
        ("beamformer", "objective"): aim.needs_fixed_set and adapts and family.caveat,
        ("beamformer", "power_control"): regime.rescales and family.pooled,
        ("algorithm", "objective" if uplink else "direction"): (
            aim.algorithm and settings.algorithm != "auto"
        ),
        ("target_rate_bps_hz", "objective"): targets and not aim.meet_targets,
        ("target_rate_bps_hz", "power_control"): targets and regime.rule,
        **{
            (name, owner): _is_set(settings, name) and getattr(settings, owner) != value
            for name, (owner, value) in NEEDS.items()
        },
        ("ap_power_dbm", "direction"): uplink and settings.ap_power_dbm is not None,
        ("max_power_dbm", "direction"): not uplink and settings.max_power_dbm is not None,
        ("sum_power_dbm", "direction"): not uplink and settings.sum_power_dbm is not None,
        ("record_power_steps", "direction"): not uplink and settings.record_power_steps,
        ("calibrate", "direction"): settings.calibrate and not uplink,
        ("calibrate", "beamformer"): settings.calibrate and not family.calibrates,
        ("calibrate", "objective"): settings.calibrate and aim.needs_fixed_set and adapts,
        ("calibrate", "replay"): settings.calibrate and not settings.replay,
        ("hold_out", "replay"): settings.hold_out == "tail" and not settings.replay,
        ("ergodic", "validation_samples"): settings.ergodic and settings.validation_samples == 0,
    }
    yield from (pair for pair, found in clashes.items() if found)


def _misfits(network: NetworkModel, settings: RunSettings) -> Iterator[str]:
    if not network.simulated and not BEAMFORMERS[settings.beamformer].recordings:
        yield f"{_named(settings, 'beamformer')} needs a fading model, and the data is a recording"
    joint = {"calibrate": settings.calibrate, "hold_out": settings.hold_out == "tail"}
    # Live windows may be in step by the time of the run, which checks that itself.
    samples = int(network.samples.max()) if network.numbering else network.joint_samples()
    for name in (name for name, asked in joint.items() if asked and not samples):
        found = "are drawn from a model" if network.simulated else "differ in number between APs"
        yield f"{_named(settings, name)} needs a recording's joint samples, but these {found}"
    if settings.calibrate and (excess := too_large_to_replay(network, samples)):
        yield f"this recording is too large to calibrate on: {excess}"


def _is_set(settings: RunSettings, name: str) -> bool:
    return bool(getattr(settings, name) != RunSettings.model_fields[name].default)


def _named(settings: RunSettings, name: str) -> str:
    value = getattr(settings, name)
    if value is False:
        return f"{name} off"
    return f"{name} {value!r}" if isinstance(value, str) or value == 0 else name
