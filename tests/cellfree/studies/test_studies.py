"""compare, pareto and reproduce, with their figures."""

import csv
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from tests.commands import cli, flags
from tests.networks import SMALL, random_network

MEDIUM = {"aps": 9, "ues": 18, "antennas": 4, "area_m": 600, "samples": 300, "cluster_size": 3}
INLINE = [*flags(SMALL), "--agents=inline"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "model", [{}, {"fading": "rician"}, {"pilots": 6, "angular_spread_deg": 20}]
)
def test_the_order_of_the_schemes(model, seed):
    results = cellfree.compare(**MEDIUM, **model, seed=seed, tol=1e-9, validation_samples=0)
    rate = {name: result.min_rate_bps_hz for name, result in results.items()}
    assert rate["centralized-mmse"] >= rate["team-mmse"] >= rate["lsfd"]
    assert rate["team-mmse"] >= max(rate["mf"], rate["small-cells"], rate["frozen"])
    assert rate["frozen"] >= rate["full-power"]
    assert all(len(cluster) == 1 for cluster in results["small-cells"].clusters)


@pytest.mark.parametrize("seed", range(3))
def test_team_mmse_ties_with_lsfd_for_zero_means_and_leads_under_line_of_sight(seed):
    def lead(**model):
        with cellfree.open_network(**MEDIUM, **model, seed=seed) as session:
            team, lsfd = session.solve(), session.solve(beamformer="lsfd")
        return team.validation.min_rate_bps_hz / lsfd.validation.min_rate_bps_hz - 1

    assert abs(lead()) < 0.01
    assert lead(fading="rician", rician_k_db=10) > 0.05


def test_small_cells_override_the_clusters_of_the_data():
    data, oracle = random_network("samples", 0)
    results = cellfree.compare(data)
    assert results["team-mmse"].clusters == [oracle.cluster(k).tolist() for k in range(5)]
    assert [len(cluster) for cluster in results["small-cells"].clusters] == [1] * 5


def test_the_boundary_between_two_ues_runs_from_one_alone_to_the_other_alone():
    table = np.array([[-5, -12], [-20, -8.0]])
    settings = {"antennas": 2, "samples": 50}
    boundary = cellfree.pareto(gain_db=table, first=0, points=9, **settings)
    first = [point.first_rate_bps_hz for point in boundary]
    second = [point.second_rate_bps_hz for point in boundary]
    assert len(boundary) == 9
    assert (np.diff(first) > 0).all() and (np.diff(second) < 0).all()
    alone = cellfree.solve(gain_db=table[:, :1], **settings)
    assert first[-1] == pytest.approx(alone.min_rate_bps_hz, rel=1e-3)
    beyond = np.array([first[4], second[4]]) * 1.001
    assert (
        cellfree.solve(gain_db=table, target_rate_bps_hz=beyond, **settings).status == "infeasible"
    )


def test_the_boundary_between_groups(tmp_path):
    plot = tmp_path / "boundary.pdf"
    done = cli(
        "pareto", *INLINE, "--first=0,1", "--second=2", "--points=4", "--json", "--plot", plot
    )
    assert done.status == 0, done.err
    points = json.loads(done.out)["items"]
    assert len(points) == 4
    ratio, first, second = (
        np.array([point[name] for point in points])
        for name in ("weight_ratio", "first_rate_bps_hz", "second_rate_bps_hz")
    )
    assert (np.diff(first) > 0).all() and (np.diff(second) < 0).all()
    assert_allclose((2**first - 1) / (2**second - 1), ratio, rtol=1e-5)
    # At each end, one group has what it would have if all other UEs were silent.
    for rate, group in ((first[-1], [0, 1]), (second[0], [2])):
        weights = np.where(np.isin(range(SMALL["ues"]), group), 1, 1e-9)
        alone = cellfree.solve(**SMALL, weights=weights)
        assert rate == pytest.approx(alone.rate_bps_hz[group].min(), rel=1e-3)
    assert plot.read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("groups", "cause"),
    [(["--first=9"], "no UE '9'"), (["--first=1", "--second=1,2"], "none in common")],
)
def test_refused_groups(groups, cause):
    done = cli("pareto", *INLINE, *groups)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_reproduce_marks_names_beyond_ascii_for_spreadsheets(tmp_path):
    assert cli("reproduce", *INLINE, "--ue-ids=ü,=b,c,d,e,f", "--out", tmp_path).status == 0
    text = (tmp_path / "layout.csv").read_text("utf-8")
    assert text.startswith("\ufeffkind,") and "ue,ü," in text and "ue,'=b," in text


def test_reproduce_writes_both_figures_and_their_data(tmp_path):
    assert cli("reproduce", "--agents=inline", "--out", tmp_path).status == 0
    for name in ("layout", "steps"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    places = list(csv.DictReader((tmp_path / "layout.csv").read_text().splitlines()))
    assert [place["kind"] for place in places] == ["ap"] * 16 + ["ue"] * 64
    rows = list(csv.DictReader((tmp_path / "steps.csv").read_text().splitlines()))
    fp, ao, mf = (
        [float(row["min_rate_bps_hz"]) for row in rows if row["curve"] == curve]
        for curve in ("fp", "ao", "mf")
    )
    result = cellfree.solve()
    assert fp[0] == ao[0] == pytest.approx(result.full_power_min_rate_bps_hz)
    assert [fp[-1], ao[-1]] == pytest.approx([result.min_rate_bps_hz] * 2)
    assert ao[1] == pytest.approx(cellfree.solve(power_control="frozen").min_rate_bps_hz)
    assert ao[0] < mf[0] < ao[-1] and ao[1] > fp[1]
