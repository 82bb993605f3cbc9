"""Checks what an agent reports before any of it is used."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cellfree_base import covariances, limits
from cellfree_base.errors import CellfreeError, InvalidInput
from cellfree_base.validation import ModelT, validated
from fronthaul import messages as wire
from fronthaul.basis import EstimateModel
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


def check_profile(
    profile: wire.ApProfile, ues: int, antennas: int, before: wire.ApProfile | None
) -> None:
    """An AP that comes back in mid-run must know what it knew `before`."""
    fading, column, rows = profile.fading, profile.column, profile.covariance
    _require(profile.antennas == antennas, "the profile has other antennas")
    _require(
        bool(((fading >= 0) & (fading < ues)).all() and (np.diff(fading) > 0).all()),
        "the profile lists UEs wrongly",
    )
    if column is not None or profile.share is not None:
        check_reals("the shares", profile.share, fading.shape, most=limits.MAX_GAIN)
        _require(
            column is not None
            and column.shape == fading.shape
            and np.array_equal(used := np.unique(column), np.arange(len(used))),
            "the profile lists columns wrongly",
        )
    if (means := profile.means) is not None:
        check_complexes("the matrix of means", means, (ues, antennas))
        _require(
            np.abs(means).max() <= limits.MAX_GAIN
            and (column is not None or not means[fading].any()),
            "the profile has means that it cannot have",
        )
    _require(
        len(rows) == ues and rows.shape[1] in covariances.lengths(antennas),
        f"the covariances have shape {rows.shape}",
    )
    sizes = np.abs(rows) if profile.has_matrices else rows
    check_reals("the covariance", sizes, rows.shape, most=limits.MAX_GAIN * 4)
    if before:
        same = (_agree(value, getattr(before, name)) for name, value in profile)
        _require(all(same), "the profile has changed")


def check_statistics(report: wire.ApStatistics, model: EstimateModel, spread: bool) -> None:
    size = model.size
    if not is_valid_pi(report.pi, size):
        check_complexes("Π", report.pi, (size * (size + 1) // 2,))
        raise BadReport("Π is not a Hermitian matrix between 0 and I")
    if spread:
        check_reals("the spread", report.spread, report.pi.shape)
        check_reals("the noise term", report.noise, (size,))


def check_moments(
    report: wire.ApMoments, profile: wire.ApProfile, model: EstimateModel, served: int
) -> None:
    check_complexes("the mean", report.mean, (model.columns, served))
    check_reals("the variance", report.variance, (model.columns, served))
    check_reals("the noise term", report.noise, (served,))
    has_means, length = model.means is not None, profile.outer_length
    shared = has_means and model.column is not None
    for name, values, needed, shape in (
        ("the second moment", report.outer, length > 0, (served, length)),
        ("the mean beamformer", report.centre, has_means, (served, profile.antennas)),
        (
            "the cross term",
            report.cross,
            shared,
            (served, model.columns, profile.antennas),
        ),
    ):
        _require((values is not None) == needed, f"{name} is missing, or was not asked for")
        if values is not None:
            check_complexes(name, values, shape)


def _agree(first: object, second: object) -> bool:
    """Another processor may round differently."""
    if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
        return type(first) is type(second) and first == second
    scale = np.abs(second).max(initial=0)
    return first.shape == second.shape and bool((np.abs(first - second) <= _ROUNDING * scale).all())


def check_complexes(name: str, values: np.ndarray, shape: tuple[int, ...]) -> None:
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
