import json
import re
import socket
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings
from tests.commands import cli, flags
from tests.networks import SMALL, normal

SOLVE = ["solve", *flags(SMALL), "--agents=inline"]


def test_the_summary_goes_to_stdout_and_progress_to_stderr():
    done, result = cli(*SOLVE, "--uplink-blocks=100"), cellfree.solve(**SMALL)
    assert done.status == 0
    rates = (
        result.full_power_min_rate_bps_hz,
        result.min_rate_bps_hz,
        result.validation.min_rate_bps_hz,
    )
    for rate in rates:
        assert f"{rate:#.4g} bit/s/Hz" in done.out
    for word in ("Gap", "iterations", "Time", "shipping the CSI", "Rayleigh", "Uplink test"):
        assert word in done.out
    assert "iteration 1:" in done.err and "iteration 1:" not in done.out
    assert "iteration" not in cli(*SOLVE, "--quiet").err


def test_with_weights_the_summary_shows_what_is_maximized():
    history = cellfree.solve(**SMALL, weights=[9, 1, 1, 1, 1, 1]).history
    expected = f"{history[-1].lower_bound:#.4g}, from {history[0].lower_bound:#.4g} at full power"
    assert expected in cli(*SOLVE, "--weights=9,1,1,1,1,1").out


def test_help_spells_out_every_flag():
    printed = cli("solve", "--help").out
    for name in {*NetworkSettings.model_fields, *RunSettings.model_fields} - {"gain_db"}:
        assert f"--{name.replace('_', '-')} " in printed


def test_json_holds_the_contracts_fields():
    result = json.loads(cli(*SOLVE, "--json", "--weights=1,2,3,1,2,3", "--algorithm=ao").out)
    assert (result["status"], result["algorithm"], result["beamformer"]) == (
        "converged",
        "ao",
        "team-mmse",
    )
    assert_allclose(np.array(result["sinr"]) / result["sinr"][0], [1, 2, 3, 1, 2, 3], 1e-5)
    assert min(result["rate_bps_hz"]) == result["min_rate_bps_hz"]
    assert max(result["power_mw"]) == pytest.approx(100)
    assert len(result["history"]) == result["iterations"]
    assert result["history"][-1]["gap"] == result["gap"] <= 1e-6
    assert result["solve_seconds"] > 0
    assert result["fronthaul"]["rounds"] == 2 * result["iterations"] + 1
    assert result["fronthaul"]["csi_bytes"] == 6 * 2 * 2 * 60 * 16


def test_lists_on_the_command_line(tmp_path):
    done = cli(
        *("solve", "--agents=inline", "--samples=20", "--antennas=1,3", "--ue-ids=$a$,[b]"),
        *("--ap-positions-m=0,0;100,0", "--ue-positions-m=10,-5;80,5", "--clusters=0;0,1"),
        *("--max-power-dbm", "-3,4", "--out", tmp_path / "r.json", "--plot", tmp_path / "r.png"),
    )
    network = cellfree.load_result(tmp_path / "r.json").network
    assert done.status == 0
    assert [ap.antennas for ap in network.access_points] == [1, 3]
    assert (network.ue_ids, network.clusters) == (["$a$", "[b]"], [[0], [0, 1]])
    assert_array_equal(network.ue_positions_m, [[10, -5], [80, 5]])
    assert_array_equal(network.max_power_dbm, [-3, 4])
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flag", "status"),
    [("--max-iterations=1", "iteration_limit"), ("--target-rate-bps-hz=12", "infeasible")],
)
def test_no_solution_is_exit_status_1(flag, status):
    done = cli(*SOLVE, flag)
    assert done.status == 1
    assert status in done.out and "at the optimum" not in done.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--ues=0"], "ues:"),
        (["--ues=many"], "--ues"),
        (["--cluster-size=5"], "only 4 APs"),
        (["--weights=1,2"], "one per UE: 6"),
        (["--weights=1,x"], "--weights: '1,x' is not numbers such as 1,2,3 nor a file"),
        (["--weights=1,1,1,nan,1,1"], "weights[3]"),
        (["--weights=" + "1," * 400], "--weights"),
        (["--antennas=2.5"], "antennas"),
        (["--algorithm=best"], "--algorithm"),
        (["--tolerance=1"], "--tol"),
        (["missing\x1b[2J.npz"], "[2J.npz: cannot be read"),
        (["--out=r.xls"], ".json"),
        (["--plot=r.gif"], ".png"),
        (["--uplink-blocks=1"], "blocks"),
        (["--service=http://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_input_is_one_line_and_exit_status_2(arguments, message):
    done = cli(*SOLVE, "--quiet", *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert done.err.removesuffix("\n").isprintable()


def test_a_failed_run_says_why_and_nothing_else():
    command = ["cellfree", *SOLVE, "--ues=1", "--area-m=1", "--height-m=0", "--max-power-dbm=100"]
    done = subprocess.run([*command, "--antennas=8", "--quiet"], capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"error: .* beyond double precision.*\n", done.stderr)


def test_a_result_does_not_replace_its_input(tmp_path):
    path = tmp_path / "channels.npz"
    np.savez(path, H=normal(np.random.default_rng(0), 2, 4, 2, 3))
    done = cli("solve", path, "--agents=inline", "--out", path)
    assert done.status == 2 and "also an input" in done.err
    with np.load(path) as kept:
        assert kept["H"].shape == (2, 4, 2, 3)


def test_a_service_that_does_not_answer():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        done = cli("solve", "--quiet", "--service", url)
    assert done.status == 1
    assert done.err.startswith(f"error: no answer from {url}")


def test_help_shows_a_dozen_flags_first_and_groups_the_rest():
    sections = re.split(r"^(?=\S.*:$)", cli("solve", "--help").out, flags=re.MULTILINE)[1:]
    flags_in = {
        s.partition(":")[0]: re.findall(r"^  (--[\w-]+)", s, re.MULTILINE) for s in sections
    }
    title, first = next(iter(flags_in.items()))
    assert (title, len(first)) == ("Most used", 12) and "--direction" in first
    assert "--calibrate" in flags_in["Checking the rates"]
    assert max(map(len, flags_in.values())) <= 20
