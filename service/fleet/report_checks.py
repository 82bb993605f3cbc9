"""Checks what an agent reports before any of it is used."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fronthaul import limits
from fronthaul import messages as wire
from fronthaul.arrays import Complexes, hermitian
from fronthaul.errors import CellfreeError, InvalidInput
from fronthaul.validation import ModelT, validated
from service.beamforming.statistical_stage import is_valid_pi

ItemT = TypeVar("ItemT", bound=wire.PerAp)

_ROUNDING = 1e-9


class BadReport(CellfreeError):
    """An agent's answer that is refused."""

    status, slug, title = 502, "bad-report", "An agent's report was refused"


def items_of(model: type[wire.Reply[ItemT]], value: object, aps: Sequence[int]) -> list[ItemT]:
    """The reply's items, if they are for exactly these APs."""
    items = (value if isinstance(value, wire.Reply) else parsed(model, value)).aps
    _require([item.ap for item in items] == list(aps), "the report is for other APs")
    return items


def parsed(model: type[ModelT], value: object) -> ModelT:
    try:
        return validated(model, value)
    except InvalidInput as error:
        raise BadReport(f"the report is malformed: {error}") from None


def check_profile(profile: wire.ApProfile, ues: int, before: wire.ApProfile | None) -> None:
    """An AP that comes back in mid-run must know what it knew `before`."""
    tracked, scalar_cov = profile.tracked, profile.scalar_cov
    _require(
        profile.fading <= profile.known <= len(tracked) == len(np.unique(tracked))
        and bool(((tracked >= 0) & (tracked < ues)).all())
        and (profile.has_matrices or profile.known == len(tracked)),
        "the profile lists UEs wrongly",
    )
    check_reals("the scalar covariance", scalar_cov, (ues,), most=limits.MAX_GAIN * 2)
    if before:
        same = np.array_equal(before.tracked, tracked) and before.known == profile.known
        _require(same and np.allclose(before.scalar_cov, scalar_cov), "the profile has changed")


def check_statistics(
    report: wire.ApStatistics, profile: wire.ApProfile, antennas: int, spread: bool
) -> None:
    known = profile.known
    if (basis := report.basis) is not None:
        check_complexes("the basis", basis, (antennas, known - profile.fading))
        with np.errstate(all="ignore"):
            skew = np.abs(basis @ basis.conj().T - np.eye(antennas)).max()
        _require(skew < 1e-9, "the basis of Π is not orthonormal")
        known = profile.fading + antennas
    check_complexes("Π", report.pi, (known * (known + 1) // 2,))
    _require(is_valid_pi(report.pi, known), "Π is not a Hermitian matrix between 0 and I")
    _check_psi(report.psi, antennas)
    if spread:
        check_reals("the spread", report.spread, report.pi.shape)
        check_reals("the noise term", report.noise, (known,))


def check_moments(
    report: wire.ApMoments, profile: wire.ApProfile, antennas: int, served: int
) -> None:
    check_complexes("the mean", report.mean, (profile.known, served))
    check_reals("the variance", report.variance, (len(profile.tracked), served))
    check_reals("the noise term", report.noise, (served,))
    _check_psi(report.psi, antennas)


def _check_psi(psi: Complexes, antennas: int) -> None:
    check_complexes("Ψ", psi, (1, 1) if len(psi) == 1 else (antennas, antennas))
    _require(_is_positive(psi), "Ψ is not Hermitian and positive definite")


def _is_positive(psi: Complexes) -> bool:
    if len(psi) == 1:
        return bool(abs(psi[0, 0].imag) < _ROUNDING * psi[0, 0].real)
    if not (largest := np.abs(psi).max()) > 0:
        return False
    unit = psi / largest
    try:
        np.linalg.cholesky(unit + _ROUNDING * np.eye(len(psi)))
    except np.linalg.LinAlgError:
        return False
    return bool(np.abs(unit - hermitian(unit)).max() <= _ROUNDING)


def check_complexes(name: str, values: Complexes, shape: tuple[int, ...]) -> None:
    if values.shape != shape:
        raise BadReport(f"{name} has shape {values.shape}, not {shape}")
    if not np.isfinite(values).all():
        raise BadReport(f"{name} is not finite")


def check_reals(
    name: str, values: np.ndarray | None, shape: tuple[int, ...], most: float = 1e300
) -> None:
    if values is None or values.shape != shape:
        raise BadReport(f"{name} is missing, or does not have shape {shape}")
    if values.size and not 0 <= values.min() <= values.max() <= most:
        raise BadReport(f"{name} is negative or not finite")


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise BadReport(fault)
