import asyncio
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info

import cellfree
from cellfree import InvalidInput
from tests.commands import ROOT, output_of, until
from tests.networks import SMALL, normal

H = normal(np.random.default_rng(0), 3, 8, 2, 4)


def test_every_public_name_exists_and_is_listed_in_the_docs():
    promised = (ROOT / "docs/compatibility.md").read_text()
    for name in cellfree.__all__:
        assert getattr(cellfree, name)
        assert f"`{name}`" in promised
    with pytest.raises(AttributeError):
        cellfree.Controller  # noqa: B018


@pytest.mark.parametrize(
    ("command", "shown"),
    [("--help", "Usage"), ("solve --help", "Usage"), ("solve --aps 2 --ues 2", "converged")],
)
def test_a_command_that_does_no_maths_itself_loads_no_heavy_library(command, shown):
    script = (
        "import sys, atexit\n"
        "atexit.register(lambda: print({m.split('.')[0] for m in sys.modules}))\n"
        "from cellfree.cli.main import main\n"
        "main()"
    )
    printed = output_of(sys.executable, "-c", script, *command.split())
    assert shown in printed and "'typer'" in printed
    for library in ("fastapi", "numba", "scipy", "matplotlib", "h5py"):
        assert f"'{library}'" not in printed


def test_it_works_inside_a_running_event_loop():
    async def cell():
        return cellfree.solve(**SMALL)

    assert asyncio.run(cell()).status == "converged"


def test_one_seed_gives_one_result_on_any_thread():
    blas = [library["num_threads"] for library in threadpool_info()]
    first = cellfree.solve(**SMALL, seed=5)
    with ThreadPoolExecutor(3) as pool:
        *same, other = pool.map(lambda seed: cellfree.solve(**SMALL, seed=seed), [5, 5, 6])
    for result in same:
        assert_array_equal(result.power_mw, first.power_mw)
    assert other.min_rate_bps_hz != first.min_rate_bps_hz
    assert [library["num_threads"] for library in threadpool_info()][: len(blas)] == blas


def test_it_works_in_a_fork_of_a_process_that_has_solved():
    script = (
        "import multiprocessing, cellfree\n"
        f"def rate(_): return cellfree.solve(**{SMALL}).min_rate_bps_hz\n"
        "first = rate(0)\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    print(pool.map(rate, [0]) == [first])"
    )
    assert output_of(sys.executable, "-c", script, timeout=120) == "True\n"


def test_the_callback_sees_every_iteration_and_its_error_ends_the_run():
    seen, threads = [], threading.active_count()
    result = cellfree.solve(**SMALL, algorithm="fp", on_iteration=seen.append)
    assert seen == result.history
    assert [step.iteration for step in seen] == list(range(1, result.iterations + 1))
    with pytest.raises(ZeroDivisionError):
        cellfree.solve(**SMALL, on_iteration=lambda step: 1 / 0)
    until(lambda: threading.active_count() <= threads)


def test_a_scenario_file_is_overridden_by_keywords(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text("".join(f"{name} = {value}\n" for name, value in SMALL.items()) + "seed = 1\n")
    assert_array_equal(cellfree.solve(path, seed=2).sinr, cellfree.solve(**SMALL, seed=2).sinr)


def test_clusters_in_the_data_win_with_a_warning():
    serving = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]])
    result = cellfree.solve({"H": H, "serving": serving}, cluster_size=3)
    assert result.clusters == [[0], [0, 1], [1], [2]]
    assert any("cluster_size is not used" in warning for warning in result.warnings)


def test_labelled_files_are_matched_by_name(tmp_path):
    (tmp_path / "gains.csv").write_text(",car,bus,tram\nnorth,-3,-20,-9\nsouth,-25,-6,-11\n")
    (tmp_path / "weights.csv").write_text("ue,weight\ntram,3\ncar,1\nbus,2\n")
    settings = {"antennas": 2, "samples": 20, "weights": tmp_path / "weights.csv"}
    result = cellfree.solve(tmp_path / "gains.csv", **settings)
    assert result.ue_ids == ["car", "bus", "tram"]
    assert_allclose(result.sinr / result.sinr[0], [1, 2, 3], 1e-5)
    (tmp_path / "weights.csv").write_text("ue,weight\ntram,3\ncar,1\nvan,2\n")
    with pytest.raises(InvalidInput, match=r"weights\.csv: it has no entry for 'bus'"):
        cellfree.solve(tmp_path / "gains.csv", **settings)


def test_the_first_labelled_file_names_simulated_ues(tmp_path):
    (tmp_path / "at.csv").write_text("ue,x,y\ncar,10,20\nbus,300,40\n")
    (tmp_path / "weights.csv").write_text("ue,weight\nbus,2\ncar,1\n")
    files = {"ue_positions_m": tmp_path / "at.csv", "weights": tmp_path / "weights.csv"}
    network = cellfree.solve(aps=4, samples=20, **files).network
    assert (network.ue_ids, network.weights.tolist()) == (["car", "bus"], [1, 2])


def test_weights_follow_the_ues_that_are_kept():
    result = cellfree.solve({"H": H * [1, 0, 1, 1]}, drop_unreachable=True, weights=[1, 9, 2, 3])
    assert result.ue_ids == ["0", "2", "3"]
    assert_allclose(result.sinr / result.sinr[0], [1, 2, 3], 1e-5)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (None, {"ues": 0}, "ues: should be greater than or equal to 1"),
        (None, {"aps": 3, "cluster_size": 4}, "cluster_size is 4, but there are only 3 APs"),
        (None, {"weights": [1, 2]}, "weights has 2 entries, but needs one per UE: 64"),
        (None, {"ues": 2, "weights": [1, -2]}, r"weights\[1\]: should be greater than 0"),
        (None, {"max_power_dbm": float("nan")}, "max_power_dbm"),
        (None, {"sample": 5}, "Did you mean 'samples'"),
        (None, {"tolerance": 1e-3}, "Did you mean 'tol'"),
        (None, {"noise_dbm": -94}, "noise_dbm describes a channel file"),
        (None, {"agents": "threads"}, "agents is 'inline' or 'processes'"),
        (None, {"samples": 10**6, "ues": 4000}, "CELLFREE_MAX_MEMORY_GB"),
        (None, {"gain_db": [[0, None], [0, None]]}, "UE 1 has no channel"),
        (None, {"gain_db": [[0, 0], [0, None]], "clusters": [[0], [1]]}, "UE 1 has no channel"),
        ({"H": H, "gain": np.ones((3, 5))}, {}, "gain"),
        ({"H": H * [1, 1, np.nan, 1]}, {}, "NaN"),
        ({"H": H}, {"antennas": 4}, "antennas"),
        ({"H": H}, {"samples": 1000}, "samples is 1000, but the data has 8"),
        ({"H": H}, {"fading": "rician"}, "used as they are"),
        ({"H": H}, {"service": "http://127.0.0.1:1"}, "never receives channel realizations"),
    ],
)
def test_bad_input_is_named_in_one_line(data, settings, message):
    with pytest.raises(InvalidInput, match=message) as refusal:
        cellfree.solve(data, **settings)
    assert "\n" not in str(refusal.value)
