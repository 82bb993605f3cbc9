"""Which of a run's settings go together, by the columns of the tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cellfree_base.errors import InvalidInput
from service.beamforming.beamformers import beamformer_of
from service.power.objectives import OBJECTIVES, POWER_CONTROLS
from service.power.scheme import PROMISES
from service.power.steps import WITHOUT_COUPLING
from service.schema.dependent import NEEDS
from service.schema.run_settings import RunSettings

_SERVICE_LEVELS = ("guaranteed_rate_bps_hz", "admission_rate_bps_hz")
_POWER_STEPS = ("power_step_db", "min_power_dbm")
_NEED_COUPLING = ("guaranteed_rate_bps_hz", *_POWER_STEPS)


def check_combination(settings: RunSettings) -> None:
    """Raises InvalidInput for settings that no network could be solved with."""
    if settings.target_rate_bps_hz is not None and settings.weights:
        raise InvalidInput("give weights or target_rate_bps_hz, not both")
    for name in ("margin_db", "net_targets"):
        if _is_set(settings, name) and all(getattr(settings, n) is None for n in PROMISES):
            raise InvalidInput(f"{name} needs {' or '.join(PROMISES)}")
    for first, second in _clashes(settings):
        raise InvalidInput(f"{quoted(settings, first)} does not go with {quoted(settings, second)}")
    control = POWER_CONTROLS[settings.direction][settings.power_control]
    if control.given and not np.any(settings.power_mw or 0):
        raise InvalidInput(
            f"{quoted(settings, 'power_control')} needs power_mw, above 0 for at least one UE"
        )
    beamformer_of(settings).check(settings)


def _clashes(settings: RunSettings) -> Iterator[tuple[str, str]]:
    """Pairs of settings that the tables do not support together."""
    beamformer = beamformer_of(settings)
    objective = OBJECTIVES[settings.direction].get(settings.objective)
    control = POWER_CONTROLS[settings.direction].get(settings.power_control)
    if objective is None or control is None:
        yield ("objective" if objective is None else "power_control"), "direction"
        return
    uplink, targets = settings.direction == "uplink", settings.target_rate_bps_hz is not None
    adapts = control.rule is None and not control.frozen
    clashes = {
        ("fusion", "beamformer"): settings.fusion != beamformer.fusion,
        ("beamformer", "direction"): settings.direction not in beamformer.directions,
        ("beamformer", "objective"): objective.needs_fixed_set and adapts and beamformer.caveat,
        ("beamformer", "power_control"): control.rescales and beamformer.pooled,
        ("fusion", "power_control"): control.rescales and not beamformer.rescalable,
        ("objective", "power_control"): control.rule and control.frozen and not objective.balances,
        ("algorithm", "objective" if uplink else "direction"): (
            objective.algorithm and settings.algorithm != "auto"
        ),
        ("target_rate_bps_hz", "objective"): targets and not objective.meet_targets,
        ("target_rate_bps_hz", "power_control"): targets and control.rule,
        **{
            (name, owner): _is_set(settings, name) and getattr(settings, owner) != value
            for name, (owner, value) in NEEDS.items()
        },
        ("power_mw", "power_control"): settings.power_mw is not None and not control.given,
        ("ap_power_dbm", "direction"): uplink and settings.ap_power_dbm is not None,
        ("max_power_dbm", "direction"): not uplink and settings.max_power_dbm is not None,
        ("sum_power_dbm", "direction"): not uplink and settings.sum_power_dbm is not None,
        ("record_power_steps", "direction"): not uplink and settings.record_power_steps,
        ("calibrate", "direction"): settings.calibrate and not uplink,
        ("calibrate", "beamformer"): settings.calibrate and not beamformer.calibrates,
        ("calibrate", "objective"): settings.calibrate and objective.needs_fixed_set and adapts,
        ("calibrate", "replay"): settings.calibrate and not settings.replay,
        ("hold_out", "replay"): settings.hold_out == "tail" and not settings.replay,
        ("ergodic", "validation_samples"): settings.ergodic and settings.validation_samples == 0,
    }
    for name in filter(partial(_is_set, settings), _SERVICE_LEVELS + _POWER_STEPS):
        steps = name in _POWER_STEPS
        clashes |= {
            (name, "direction"): steps and not uplink,
            (name, "objective"): not (objective.on_grid if steps else objective.balances),
            (name, "power_control"): control.rule,
            (name, "target_rate_bps_hz"): targets and not steps,
            (name, "algorithm"): name in _NEED_COUPLING and settings.algorithm in WITHOUT_COUPLING,
        }
    yield from (pair for pair, found in clashes.items() if found)


def _is_set(settings: RunSettings, name: str) -> bool:
    return bool(getattr(settings, name) != RunSettings.model_fields[name].default)


def quoted(settings: RunSettings, name: str) -> str:
    value = getattr(settings, name)
    if value is False:
        return f"{name} off"
    return (
        f"{name} {value!r}"
        if isinstance(value, str) or (value == 0 and name == "validation_samples")
        else name
    )
