"""Sweeps over directions, objectives and the ways of sharing CSI."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree.studies.sweeps.grid import build_grid
from cellfree.studies.sweeps.identity import Header
from tests.commands import cli, flags
from tests.networks import SMALL


@pytest.mark.parametrize(
    ("vary", "fixed", "alone"),
    [
        (
            {"beamformer": ["mf", "radio-stripe", "shared-csi"]},
            {"stripe_length": 2, "sharing_bits": 3},
            [{}, {"stripe_length": 2}, {"sharing_bits": 3}],
        ),
        (
            {"power_control": ["full", "fractional"]},
            {"fractional_exponent": -1},
            [{}, {"fractional_exponent": -1}],
        ),
        ({"objective": ["max-min", "sum-rate", "proportional-fair"]}, {}, [{}] * 3),
        ({"direction": ["uplink", "downlink"]}, {"ap_power_dbm": 10}, [{"ap_power_dbm": 10}] * 2),
    ],
)
def test_each_point_is_the_solve_with_the_settings_that_apply_to_it(vary, fixed, alone):
    study = cellfree.sweep(**SMALL, **fixed, vary=vary, drops=1, workers=1, validation_samples=0)
    for point, own in zip(study.points, alone, strict=True):
        expected = cellfree.solve(**SMALL, **point.values, **own, validation_samples=0)
        assert_allclose(point.rate_bps_hz, expected.rate_bps_hz, 1e-9)
        assert point.mean_sum_rate_bps_hz == pytest.approx(expected.sum_rate_bps_hz)
    assert "ergodic_rate_bps_hz" not in study.table


def test_a_setting_that_no_point_has_a_use_for_is_refused():
    with pytest.raises(cellfree.InvalidInput, match=r"stripe_length .* beamformer"):
        cellfree.sweep(**SMALL, vary={"beamformer": ["mf", "lsfd"]}, stripe_length=2)


@pytest.mark.parametrize(
    ("vary", "first", "second"),
    [
        ({"beamformer": ["mf", "radio-stripe"]}, {"stripe_length": 2}, {"stripe_length": 3}),
        ({"objective": ["max-min", "sum-rate"]}, {}, {"tol": 1e-6}),
    ],
)
def test_a_setting_that_only_later_points_feel_is_part_of_the_identity(vary, first, second):
    stored, asked = (Header.of(build_grid(None, vary, SMALL | own)) for own in (first, second))
    assert next(iter(second)) in stored.difference(asked)


def test_ergodic_rates_reach_the_summary_and_the_table_and_resume(tmp_path):
    command = ["sweep", *flags(SMALL), "--drops=1", "--workers=1", "--vary=ergodic=false,true"]
    command += ["--out", tmp_path / "study.csv"]
    without, asked = json.loads(cli(*command, "--json").out)["items"]
    ergodic = cellfree.solve(**SMALL, ergodic=True).validation.ergodic_rate_bps_hz
    assert without["median_ergodic_rate_bps_hz"] is None
    assert asked["median_ergodic_rate_bps_hz"] == pytest.approx(np.median(ergodic))
    again = cli(*command)
    assert "in the journal already" in again.err and "ergodic median" in again.out
    table = np.genfromtxt(tmp_path / "study.csv", delimiter=",", names=True)
    assert_allclose(table["ergodic_rate_bps_hz"], [*[np.nan] * 6, *ergodic])
