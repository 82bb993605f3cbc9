"""What is found out about a result once its policy is in force."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import CellfreeError
from cellfree_base.units import rate_of
from service.beamforming.design import Design, Span
from service.beamforming.replay import Delivered
from service.control.checks import recording as recording_checks
from service.control.checks.service_levels import missed_promises
from service.control.checks.sizes import require_room_to_validate, too_large_to_replay
from service.control.network_solve import NetworkSolve
from service.network.memory import LEAST_VALIDATION_SAMPLES
from service.schema.presets import PRESETS
from service.schema.responses import Checks, Validation

# Fresh samples that fall short of the trained rates by more than this, on average or for the
# worst UE, show overfitting and not just their own sampling error.
_MEAN_SHORTFALL, _WORST_SHORTFALL = 0.02, 0.05
# The worst UE's shortfall is measured against at least this share of the median rate, since a
# rate near zero has a large relative error and matters little.
_SMALL_RATE = 0.5


def at_full_power(sinr: Reals | None) -> Checks:
    if sinr is None:
        return Checks()
    rates = rate_of(sinr)
    return Checks(full_power_rate_bps_hz=rates, full_power_min_rate_bps_hz=float(rates.min()))


def check_result(
    solve: NetworkSolve, design: Design, known: Checks, max_memory_gb: float
) -> tuple[Checks, list[str]]:
    """Adds to the `known` checks, and gives their warnings. A check that fails is a warning."""
    checks, warnings = known.model_copy(), list(_unused_budgets(solve))
    with _or_notice("The result could not be checked", warnings):
        if checks.full_power_min_rate_bps_hz is None:
            checks = at_full_power(solve.full_power_sinr())
        if solve.network.simulated:
            checks.validation = _validation(solve, design, max_memory_gb, warnings)
        else:
            checks.replay = recording_checks.replayed(solve, design, warnings)
    if checks.validation and solve.settings.ergodic:
        with _or_notice("The ergodic rates were skipped", warnings):
            delivered = _ergodic(solve, design, checks.validation.samples)
            checks.validation.ergodic_rate_bps_hz = delivered.ergodic_rate_bps_hz
            checks.validation.ergodic_bound = delivered.ergodic_bound
    if checks.replay and solve.settings.hold_out != "none":
        with _or_notice("The hold-out check was skipped, so overfitting is unchecked", warnings):
            checks.held_out = recording_checks.hold_out(solve, design, max_memory_gb, warnings)
    return checks, [*warnings, *missed_promises(solve, checks)]


@contextmanager
def _or_notice(notice: str, warnings: list[str]) -> Iterator[None]:
    try:
        yield
    except CellfreeError as error:
        warnings.append(f"{notice}: {error}.")
    except MemoryError:
        warnings.append(f"{notice}: there is not enough memory.")


def _unused_budgets(solve: NetworkSolve) -> Iterator[str]:
    """Warns of a budget that was set for the other direction, if this one's has its default."""
    given = solve.network.settings.model_dump(
        include={"max_power_dbm", "sum_power_dbm", "ap_power_dbm"}, exclude_defaults=True
    )
    preset = PRESETS[solve.network.settings.preset].defaults
    given = {name: value for name, value in given.items() if value != preset.get(name)}
    if solve.settings.direction == "uplink":
        if given.keys() == {"ap_power_dbm"}:
            yield "ap_power_dbm limits only the downlink, and this run solved the uplink."
    elif given and "ap_power_dbm" not in given and solve.settings.ap_power_dbm is None:
        yield f"{min(given)} limits only the uplink. The downlink's budget is ap_power_dbm."


def _validation(
    solve: NetworkSolve, design: Design, max_memory_gb: float, warnings: list[str]
) -> Validation | None:
    network, samples = solve.network, solve.settings.validation_samples
    if samples is None and (solve.settings.ergodic or not network.settings.exact):
        samples = max(network.settings.samples, LEAST_VALIDATION_SAMPLES)
    if not samples:
        return None
    require_room_to_validate(network, samples, max_memory_gb)
    fresh, trained = rate_of(design.sinr_on(design.fresh(samples))), rate_of(design.sinr)
    scale = trained
    if not (solve.scheme.objective.balances and trained.all()):
        scale = np.maximum(trained, _SMALL_RATE * np.median(trained[trained > 0]))
    change = (fresh - trained) / scale
    if change.mean() < -_MEAN_SHORTFALL or change.min() < -_WORST_SHORTFALL:
        by = f"by {change.mean():+z.1%} on average, and by {change.min():+z.1%} at worst"
        warnings.append(
            f"Fresh samples differ from the true expectations {by}. Validate on more samples."
            if network.settings.exact
            else f"The trained rates are optimistic: on fresh samples they change {by}. "
            "Train on more samples."
        )
    return Validation(samples=samples, min_rate_bps_hz=float(fresh.min()), rate_bps_hz=fresh)


def _ergodic(solve: NetworkSolve, design: Design, samples: int) -> Delivered:
    if excess := too_large_to_replay(solve.network, samples):
        raise CellfreeError(f"{excess}. Lower validation_samples")
    return solve.replay(design, Span("fresh", samples))
