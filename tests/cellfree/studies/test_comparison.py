"""The ladder of information structures, and the objectives side by side."""

import json
import re
import sys

import numpy as np
import pytest

import cellfree
from cellfree.cli.convergence_bar import ConvergenceBar
from cellfree.pooled.families import POOLED
from cellfree.studies.comparison_result import LADDER
from service.schema.responses import Iteration
from tests.commands import cli, flags
from tests.networks import SMALL, random_network

INLINE = [*flags(SMALL), "--agents=inline"]


def table(text):
    """{scheme: {column: cell}}"""
    header, *rows = (re.split(r"\s{2,}", line) for line in text.split("\n\n")[0].splitlines())
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def test_the_ladder_comes_first_with_the_csi_that_each_rung_moves(tmp_path):
    settings = {"stripe_length": 2, "sharing_bits": 4, "ergodic": True}
    done = cli("compare", *INLINE, *flags(settings)[:2], "--ergodic", "--plot", tmp_path / "a.svg")
    rows, expected = table(done.out), cellfree.compare(**SMALL, **settings)
    assert done.status == 0, done.err
    assert list(rows) == [
        *LADDER,
        "lsfd",
        "mf",
        "lp-mmse",
        "p-mmse",
        "p-rzf",
        "frozen",
        "full-power",
    ]
    for name, result in expected.items():
        least = result.min_rate_bps_hz, result.validation.ergodic_rate_bps_hz.min()
        shown = float(rows[name]["min rate"]), float(rows[name]["ergodic"])
        assert shown == pytest.approx(least, rel=1e-3)
    links = SMALL["ues"] * SMALL["cluster_size"] * SMALL["antennas"]
    stripes = expected["radio-stripe"].fronthaul.csi_per_block
    assert 0 < stripes < links
    costs = ["0", "0", f"{stripes}", f"{links} × 4 bit", f"{links}"]
    assert [rows[name]["CSI/block"] for name in LADDER] == costs
    assert "2 APs per stripe" in done.out and "correlation of 0.9682" in done.out
    assert "shared-csi" in (tmp_path / "a.svg").read_text()


def test_a_recording_shows_what_is_delivered_and_leaves_out_shared_csi(tmp_path):
    data, _ = random_network("samples", 0, samples=40, antennas=[2] * 4)
    np.savez(tmp_path / "h.npz", **data)
    plot = tmp_path / "a.svg"
    done = cli("compare", tmp_path / "h.npz", "--agents=inline", "--calibrate", "--plot", plot)
    rows, alone = table(done.out), cellfree.solve(data, beamformer="radio-stripe")
    assert done.status == 0, done.err
    assert "shared-csi is left out" in done.err and "on fresh" not in rows["mf"]
    shown = [float(rows["radio-stripe"][column]) for column in ("replayed", "held out")]
    delivered = [alone.replay.min_rate_bps_hz, alone.held_out.min_rate_bps_hz]
    assert shown == pytest.approx(delivered, rel=1e-3)
    assert float(rows["calibrated"]["replayed"]) > float(rows["team-mmse"]["replayed"])
    assert "held out" in plot.read_text()


def test_the_downlink_compares_the_schemes_that_have_one():
    skipped = {}
    settings = {"direction": "downlink", "ap_power_dbm": 10, "on_skip": skipped.__setitem__}
    results = cellfree.compare(**SMALL | {"samples": 300}, **settings)
    rate = {name: result.min_rate_bps_hz for name, result in results.items()}
    assert set(skipped) == {"radio-stripe", "shared-csi"}
    assert all(result.solved for result in results.values())
    assert rate["centralized-mmse"] > rate["team-mmse"] > max(rate["mf"], rate["full-power"])
    assert all(result.ap_power_mw.max() <= 10 * (1 + 1e-9) for result in results.values())


@pytest.mark.parametrize("beamformer", [[], ["--beamformer=radio-stripe", "--stripe-length=2"]])
def test_each_objective_leads_in_its_own_figure(beamformer, tmp_path):
    command = ["compare", "--objectives", *INLINE, *beamformer, "--fractional-exponent=-0.7"]
    done = cli(*command, "--plot", tmp_path / "a.svg")
    rows, runs = table(done.out), json.loads(cli(*command, "--json").out)
    assert done.status == 0, done.err
    assert list(rows) == ["max-min", "proportional-fair", "sum-rate", "fractional", "full-power"]
    for column, leader in (("min rate", "max-min"), ("sum rate", "sum-rate")):
        assert max(rows, key=lambda name: float(rows[name][column])) == leader
    for name, run in runs.items():
        shown = [float(rows[name][column]) for column in ("5th percentile", "median")]
        assert shown == pytest.approx(np.percentile(run["rate_bps_hz"], [5, 50]), rel=1e-3)
    assert runs["fractional"]["settings"]["fractional_exponent"] == -0.7
    assert "proportional-fair" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"direction": "downlink", "stripe_length": 2}, "radio-stripe.*downlink"),
        ({"sharing_delay_ms": 2}, "needs speed_mps"),
        ({"calibrate": True}, "calibrate needs a recording"),
        ({"fractional_exponent": -1}, "fractional_exponent"),
        ({"beamformer": "mf"}, "chooses beamformer"),
        ({"objective": "sum-rate", "objectives": True}, "chooses objective"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_any_solve(settings, cause):
    solved = []
    with pytest.raises(cellfree.InvalidInput, match=cause):
        cellfree.compare(**SMALL, **settings, on_result=lambda name, _: solved.append(name))
    assert solved == []


def test_the_bar_fills_by_decades_of_the_gap_and_never_goes_back(monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    lines = []
    bar = ConvergenceBar(lines.append)
    for number, gap in enumerate([100, 0.009, 1, 0], 1):
        step = Iteration(iteration=number, min_rate_bps_hz=1, gap=gap, lower_bound=1, upper_bound=1)
        bar.show(step, 1e-6)
    assert [line.count("█") for line in lines] == [0, 10, 10, 20]


def test_a_scheme_can_be_skipped_and_one_that_does_not_fit_is_left_out(monkeypatch):
    def refuse(*_):
        raise cellfree.InvalidInput("no room")

    monkeypatch.setitem(POOLED, "radio-stripe", refuse)
    skipped = {}
    results = cellfree.compare(**SMALL, skip=["shared-csi", "mf"], on_skip=skipped.__setitem__)
    assert not {"shared-csi", "mf", "radio-stripe"} & set(results) and "lsfd" in results
    assert skipped == {"radio-stripe": "no room"}
    with pytest.raises(cellfree.InvalidInput, match="'team-mmse' is none of those"):
        cellfree.compare(**SMALL, skip="team-mmse")


def test_an_own_combiner_gets_a_row_and_fusion_goes_to_the_rows_that_take_it():
    def matched(estimates, error_cov, power_mw, served):
        return estimates

    results = cellfree.compare(
        **SMALL, beamformer=matched, fusion="equal", skip=["shared-csi", "radio-stripe"]
    )
    equal = {name for name, result in results.items() if result.settings.fusion == "equal"}
    assert equal == {"lsfd", "mf", "lp-mmse", "own"} and not results.skipped
    assert results["own"].sinr == pytest.approx(results["mf"].sinr, rel=1e-5)
    assert "beamformer is the function matched." in results["own"].assumptions


def test_a_comparison_says_how_many_ues_each_scheme_leaves_out():
    gain_db = [[10, -5, -60], [-5, 10, -60]]
    header, *rows = cellfree.compare(gain_db=gain_db, exact=True, admission_rate_bps_hz=1).rows()
    assert {row[0]: row[header.index("UEs left out")] for row in rows}["team-mmse"] == "1"
