"""What is found out about a result once its policy is in force."""

from fronthaul.arrays import Reals
from fronthaul.errors import CellfreeError
from fronthaul.units import rate_of
from service.beamforming.design import Design
from service.control.plan import Plan
from service.control.run_checks import require_room_to_validate
from service.schema.responses import Checks, Validation

_LEAST_VALIDATION_SAMPLES = 1000
# Fresh samples that fall short of the trained rates by more than this, on average or for the
# worst UE, show overfitting and not just their own sampling error.
_MEAN_SHORTFALL, _WORST_SHORTFALL = 0.02, 0.05


def at_full_power(sinr: Reals | None) -> Checks:
    if sinr is None:
        return Checks()
    rates = rate_of(sinr)
    return Checks(full_power_rate_bps_hz=rates, full_power_min_rate_bps_hz=float(rates.min()))


def check_result(
    plan: Plan, design: Design, known: Checks, max_memory_gb: float
) -> tuple[Checks, list[str]]:
    """Adds to the `known` checks, and gives their warnings. A check that fails is a warning."""
    checks, warnings = known, list[str]()
    try:
        if checks.full_power_min_rate_bps_hz is None:
            checks = at_full_power(plan.full_power_sinr())
        validation = _validation(plan, design, max_memory_gb, warnings)
        checks = checks.model_copy(update={"validation": validation})
    except CellfreeError as error:
        warnings.append(f"The result could not be checked: {error}.")
    return checks, warnings


def _validation(
    plan: Plan, design: Design, max_memory_gb: float, warnings: list[str]
) -> Validation | None:
    network, samples = plan.network, plan.settings.validation_samples
    if samples is None:
        samples = max(network.settings.samples, _LEAST_VALIDATION_SAMPLES)
    if not samples or not network.simulated:
        return None
    require_room_to_validate(network, samples, max_memory_gb)
    fresh = rate_of(design.fresh(samples).sinr(design.power_mw))
    kept = fresh / rate_of(design.sinr)
    if kept.mean() < 1 - _MEAN_SHORTFALL or kept.min() < 1 - _WORST_SHORTFALL:
        warnings.append(
            f"The trained rates are optimistic: on fresh samples they change by "
            f"{kept.mean() - 1:+.1%} on average, and by {kept.min() - 1:+.1%} at worst. "
            "Train on more samples."
        )
    return Validation(samples=samples, min_rate_bps_hz=float(fresh.min()), rate_bps_hz=fresh)
