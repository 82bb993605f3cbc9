"""The checks on reports that only matrices and changed profiles reach."""

import numpy as np
import pytest

from fronthaul import messages as wire
from service.fleet import report_checks
from service.fleet.report_checks import BadReport

PROFILE = wire.ApProfile(
    ap=0,
    tracked=np.array([0, 2]),
    known=2,
    fading=2,
    has_matrices=True,
    scalar_cov=np.array([0, 0.5, 0]),
    samples=10,
)


def check(pi=(0.5, 0.1j, 0.5), psi=((2, 1j), (-1j, 2)), spread=False):
    report = wire.ApStatistics(ap=0, pi=np.array(pi, complex), psi=np.array(psi, complex))
    return report_checks.check_statistics(report, PROFILE, 2, spread)


@pytest.mark.parametrize("psi", [[[2, 1j], [-1j, 2]], [[3]], np.full((2, 2), 1e20)])
def test_psi_may_be_a_scalar_or_singular_by_rounding(psi):
    assert check(psi=psi) is None


@pytest.mark.parametrize(
    "psi", [[[2, 1j], [1j, 2]], [[1, 2], [2, 1]], np.zeros((2, 2)), [[0]], [[-1]], np.eye(3)]
)
def test_psi_must_be_hermitian_and_positive(psi):
    with pytest.raises(BadReport, match="Ψ"):
        check(psi=psi)


@pytest.mark.parametrize("pi", [(0.3, 0.4, 0.3), (0.8, 0.3j, 0.8)], ids=["below 0", "above I"])
def test_pi_is_judged_by_its_eigenvalues_and_not_its_entries(pi):
    with pytest.raises(BadReport, match="between 0 and I"):
        check(pi=pi)


def test_spread_that_was_asked_for_must_come():
    with pytest.raises(BadReport, match="the spread is missing"):
        check(spread=True)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"tracked": np.array([0, 3])}, "lists UEs wrongly"),
        ({"tracked": np.array([-1, 2])}, "lists UEs wrongly"),
        ({"tracked": np.array([2, 2])}, "lists UEs wrongly"),
        ({"known": 3}, "lists UEs wrongly"),
        ({"scalar_cov": np.array([0, np.nan, 0])}, "not finite"),
        ({"tracked": np.array([0, 1])}, "has changed"),
        ({"scalar_cov": np.array([0, 0.6, 0])}, "has changed"),
    ],
)
def test_profile_must_be_sound_and_stay_the_same(change, fault):
    report_checks.check_profile(PROFILE, 3, PROFILE)
    with pytest.raises(BadReport, match=fault):
        report_checks.check_profile(PROFILE.model_copy(update=change), 3, PROFILE)
