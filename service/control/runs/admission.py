"""What can be refused of a run before it is queued."""

from collections.abc import Iterator

import numpy as np

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from cellfree_base.units import from_db, to_db
from service.beamforming.beamformers import BEAMFORMERS
from service.control.checks.sizes import require_room_to_validate, too_large_to_replay
from service.network.builder import per_ap, per_ue
from service.network.model import NetworkModel
from service.planning.choices import check_choices
from service.power.combinations import check_combination, quoted
from service.power.scheme import PROMISES
from service.schema.run_settings import MOST_RATE, RunSettings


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
    check_reach(network, settings)
    check_choices(settings, network)
    require_room_to_validate(network, settings.validation_samples or 0, max_memory_gb)


def check_reach(network: NetworkModel, settings: RunSettings) -> None:
    """Every solve checks this again, since the network's budgets may have changed."""
    for fault in _out_of_reach(network, settings):
        raise InvalidInput(fault)


def refuse_pooling(settings: RunSettings) -> None:
    if (row := BEAMFORMERS[name := settings.beamformer]).pooled:
        raise InvalidInput(f"{name} {row.refusal.format(name=name)}")


def _misfits(network: NetworkModel, settings: RunSettings) -> Iterator[str]:
    if not network.simulated and not BEAMFORMERS[settings.beamformer].recordings:
        yield f"{quoted(settings, 'beamformer')} needs a fading model, and the data is a recording"
    if network.settings.exact and not BEAMFORMERS[settings.beamformer].exact:
        yield (
            f"{quoted(settings, 'beamformer')} does not go with exact: it has no closed form. "
            "Leave out exact"
        )
    radios = network.settings.source == "radios"
    joint = {"calibrate": settings.calibrate, "hold_out": settings.hold_out == "tail"}
    for name in (name for name, asked in joint.items() if asked and radios):
        yield (
            f"{quoted(settings, name)} does not go with source 'radios', whose samples are not "
            "simultaneous"
        )
    # Live windows may be in step by the time of the run, which checks that itself.
    samples = int(network.samples.max()) if network.numbering else network.joint_samples()
    for name in (name for name, asked in joint.items() if asked and not samples):
        found = "are drawn from a model" if network.simulated else "differ in number between APs"
        yield f"{quoted(settings, name)} needs a recording's joint samples, but these {found}"
    if settings.calibrate and (excess := too_large_to_replay(network, samples)):
        yield f"this recording is too large to calibrate on: {excess}"


def _out_of_reach(network: NetworkModel, settings: RunSettings) -> Iterator[str]:
    """Values that are valid by themselves, and that this network can never meet."""
    ues = network.ue_ids
    for name in PROMISES if settings.net_targets else ():
        gross = per_ue(name, getattr(settings, name) or 0, len(ues)) / network.data_share
        if gross.max() > MOST_RATE:
            yield (
                f"{name} of UE {ues[gross.argmax()]} is {gross.max():.4g} bit/s/Hz before the "
                f"pilots' overhead, with net_targets. The limit is {MOST_RATE}"
            )
    if (least_dbm := settings.min_power_dbm) is None:
        return
    own = settings.max_power_dbm
    most_dbm = network.max_power_dbm if own is None else per_ue("max_power_dbm", own, len(ues))
    if least_dbm > most_dbm.min():
        yield (
            f"min_power_dbm {least_dbm:g} is above the max_power_dbm of UE "
            f"{ues[most_dbm.argmin()]}, which is {most_dbm.min():g}"
        )
    lowest_dbm = np.full(len(ues), least_dbm)
    if step_db := settings.power_step_db:
        lowest_dbm = most_dbm - step_db * np.floor((most_dbm - least_dbm) / step_db + 1e-10)
    sum_dbm = network.sum_power_dbm if settings.sum_power_dbm is None else settings.sum_power_dbm
    if sum_dbm is not None and (needed_dbm := to_db(from_db(lowest_dbm).sum())) > sum_dbm:
        yield (
            f"min_power_dbm {least_dbm:g} takes {needed_dbm:.4g} dBm for all {len(ues)} UEs, and "
            f"sum_power_dbm is {sum_dbm:g}"
        )
