"""The checks on reports that only bases, matrices and changed profiles reach."""

import numpy as np
import pytest

from fronthaul import messages as wire
from fronthaul.basis import EstimateModel
from service.fleet import report_checks
from service.fleet.report_checks import BadReport

# Two of three UEs share a column, and all have means.
PROFILE = wire.ApProfile(
    ap=0,
    antennas=2,
    samples=10,
    fading=np.array([0, 2]),
    column=np.array([0, 0]),
    share=np.array([0.5, 0.1]),
    means=np.ones((3, 2), complex),
    covariance=np.array([[0, 0.5, 0]] * 3),
)
MOMENTS = wire.ApMoments(
    ap=0,
    mean=np.ones((1, 1), complex),
    variance=np.ones((1, 1)),
    noise=np.ones(1),
    outer=np.ones((1, 4)),
    centre=np.ones((1, 2), complex),
    cross=np.ones((1, 1, 2), complex),
)


def check(pi=(0.5, 0.1j, 0.5), spread=False):
    report = wire.ApStatistics(ap=0, pi=np.array(pi, complex))
    return report_checks.check_statistics(report, EstimateModel(PROFILE.fading), spread)


@pytest.mark.parametrize("pi", [(0.3, 0.4, 0.3), (0.8, 0.3j, 0.8)], ids=["below 0", "above I"])
def test_pi_is_judged_by_its_eigenvalues_and_not_its_entries(pi):
    check()
    with pytest.raises(BadReport, match="between 0 and I"):
        check(pi=pi)


def test_spread_that_was_asked_for_must_come():
    with pytest.raises(BadReport, match="the spread is missing"):
        check(spread=True)


@pytest.mark.parametrize("field", ["outer", "centre", "cross"])
def test_the_moments_that_a_model_needs_must_come_whole(field):
    report_checks.check_moments(MOMENTS, PROFILE, EstimateModel.of(PROFILE), 1)
    right = getattr(MOMENTS, field)
    for wrong, fault in ((None, "missing"), (right[..., :1], "shape"), (right * np.nan, "finite")):
        with pytest.raises(BadReport, match=fault):
            report = MOMENTS.model_copy(update={field: wrong})
            report_checks.check_moments(report, PROFILE, EstimateModel.of(PROFILE), 1)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"fading": np.array([0, 3])}, "lists UEs wrongly"),
        ({"fading": np.array([-1, 2])}, "lists UEs wrongly"),
        ({"fading": np.array([2, 2])}, "lists UEs wrongly"),
        ({"column": np.array([0, 2])}, "lists columns wrongly"),
        ({"column": None}, "lists columns wrongly"),
        ({"share": None}, "missing"),
        ({"column": None, "share": None}, "means that it cannot have"),
        ({"means": np.ones((2, 2), complex)}, "shape"),
        ({"antennas": 3}, "other antennas"),
        ({"covariance": np.ones((3, 2))}, "shape"),
        ({"covariance": -np.ones((3, 1))}, "negative"),
        ({"covariance": np.full((3, 3), np.nan)}, "not finite"),
        ({"fading": np.array([0, 1])}, "has changed"),
        ({"means": None}, "has changed"),
        ({"covariance": np.array([[0, 0.6, 0]] * 3)}, "has changed"),
    ],
)
def test_profile_must_be_sound_and_stay_the_same(change, fault):
    report_checks.check_profile(PROFILE, 3, 2, PROFILE)
    with pytest.raises(BadReport, match=fault):
        report_checks.check_profile(PROFILE.model_copy(update=change), 3, 2, PROFILE)
