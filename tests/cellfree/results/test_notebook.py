"""Results in a notebook, and the newer fields in result files."""

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

import cellfree

SMALL = {"aps": 4, "ues": 5, "antennas": 2, "area_m": 300, "pilots": 3, "exact": True}
UES = ["<b>", "Zoë", "=1", "$x$", "e"]


@pytest.fixture(scope="module")
def result():
    return cellfree.solve(**SMALL, ue_ids=UES, sleeping_aps=[2], admission_rate_bps_hz=1.5)


def test_the_data_frame_has_a_row_for_each_ue_that_is_served(result):
    frame = result.to_pandas()
    assert list(frame["ue"]) == result.ue_ids != UES
    assert_array_equal(frame["net_rate_mbps"], result.net_rate_mbps)
    assert list(frame["ue"][frame["limiting"] == 1]) == result.limiting_ues != []
    assert list(frame["pilot_index"]) == result.pilot_index


def test_users_text_stays_text_in_html(result):
    html = result.model_copy(update={"message": "<script>", "warnings": ["<img>"]})._repr_html_()
    assert "&lt;script&gt;" in html and "&lt;img&gt;" in html
    assert f"{result.min_rate_bps_hz:#.4g}" in html


def test_a_figure_comes_back_without_a_file(result):
    curve = result.plot().axes[0].lines[0]
    assert_array_equal(curve.get_xdata()[1:], np.sort(result.rate_bps_hz))


def test_reprs_are_short():
    result = cellfree.solve(exact=True)
    for shown in (result, result.policy, result.network, result.as_run(), cellfree.drop()):
        assert len(repr(shown)) < 2000


def test_array_files_hold_the_structure_and_who_limits(result, tmp_path):
    for suffix in ("npz", "mat"):
        result.save(tmp_path / f"r.{suffix}")
    with np.load(tmp_path / "r.npz") as file:
        arrays = dict(file)
    for name in ("exact", "limiting_ues", "unserved_ues", "sleeping_aps", "pilots", "pilot_index"):
        assert arrays[name].tolist() == getattr(result, name)
    assert arrays["energy_total_w"] == result.energy.total_w
    matlab = scipy.io.loadmat(tmp_path / "r.mat")
    assert [cell.item() for cell in matlab["unserved_ues"].ravel()] == result.unserved_ues
    assert matlab["pilot_index"].dtype == float and matlab["sleeping_aps"].item() == 2


def test_a_comparison_of_an_exact_network_says_what_it_leaves_out():
    drop = cellfree.drop(**SMALL)
    results = cellfree.compare(drop, power_mw=lambda drop: drop.max_power_mw)
    assert {"centralized-mmse", "radio-stripe", "shared-csi"} <= results.skipped.keys()
    (note,) = results.notes()
    assert "shared-csi" in note and note in str(results)
    assert "go with exact" in results._repr_html_()
    assert_array_equal(results["given"].sinr, results["full-power"].sinr)
    frame = results.to_pandas()
    assert_array_equal(frame["sinr"][frame["scheme"] == "mf"], results["mf"].sinr)


def test_the_boundary_of_an_exact_network_is_exact():
    boundary = cellfree.pareto(**SMALL, first="0", points=3)
    assert all(point.result.exact and point.result.certified for point in boundary)
    assert np.all(np.diff([point.first_rate_bps_hz for point in boundary]) > 0)
