"""Result files. Those in stored/ were written by their versions, and are never written again."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import cellfree
from cellfree.results.result_file import check_destination
from cellfree.results.safe_output import atomic_write, spreadsheet_text

STORED = Path(__file__).parent / "stored"
WHOLE = ["json", "npz", "mat"]
APS, UES = ["roof", "屋上", "-hall"], ["=1+1", "Zoë", "UE, 3"]
NETWORK = {
    "gain_db": [[-3.5, -20, -11], [-25, -7, -9], [-14, -1, None]],
    "ap_names": APS,
    "ue_ids": UES,
    "antennas": [2, 3, 1],
    "samples": 20,
    "cluster_size": 2,
    "fading": "rician",
    "rician_k_db": 3,
    "seed": 5,
}


@pytest.fixture(scope="module")
def result():
    return cellfree.solve(**NETWORK, weights=[1, 2, 1])


@pytest.mark.parametrize("suffix", WHOLE)
def test_a_result_comes_back_bit_for_bit(result, tmp_path, suffix):
    result.save(tmp_path / f"r.{suffix}")
    assert cellfree.load_result(tmp_path / f"r.{suffix}").model_dump() == result.model_dump()
    assert [path.name for path in tmp_path.iterdir()] == [f"r.{suffix}"]


@pytest.mark.parametrize("suffix", WHOLE)
def test_a_run_without_a_solution_is_saved_too(tmp_path, suffix):
    result = cellfree.solve(**NETWORK, target_rate_bps_hz=30)
    result.save(tmp_path / f"r.{suffix}")
    assert result.status == "infeasible"
    assert cellfree.load_result(tmp_path / f"r.{suffix}").model_dump() == result.model_dump()


@pytest.mark.parametrize(("suffix", "load"), [("npz", np.load), ("mat", scipy.io.loadmat)])
def test_new_files_keep_every_variable_of_version_1(tmp_path, suffix, load):
    stored, written = STORED / f"result_v1.{suffix}", tmp_path / f"r.{suffix}"
    cellfree.load_result(stored).save(written)
    with stored.open("rb") as first, written.open("rb") as second:
        old, new = dict(load(first)), dict(load(second))
    assert old.keys() <= new.keys()
    for name, value in old.items():
        if (
            isinstance(value, np.ndarray)
            and value.dtype.kind in "bufc"
            and name != "format_version"
        ):
            np.testing.assert_array_equal(new[name], value, err_msg=name)


@pytest.mark.parametrize("suffix", WHOLE)
def test_version_1_gains_the_figures_that_it_lacks(suffix):
    old = cellfree.load_result(STORED / f"result_v1.{suffix}")
    assert (old.direction, old.objective, old.policy.direction) == ("uplink", "max-min", "uplink")
    assert old.sum_rate_bps_hz == pytest.approx(old.rate_bps_hz.sum())
    assert old.objective_value == pytest.approx(old.history[-1].lower_bound)


@pytest.mark.parametrize("suffix", WHOLE)
def test_version_2_opens_whole(suffix):
    record = json.loads((STORED / "result_v2.json").read_text())
    result = cellfree.load_result(STORED / f"result_v2.{suffix}")
    assert (result.direction, result.policy.direction) == ("downlink", "downlink")
    assert result.ap_power_mw.tolist() == record["ap_power_mw"]
    assert result.replay.sinr.tolist() == record["replay"]["sinr"]
    assert result.held_out.min_rate_bps_hz == record["held_out"]["min_rate_bps_hz"]
    assert result.policy.aps[0].c.real.tolist() == record["policy"]["aps"][0]["c"]["real"]


def test_promised_replayed_and_held_out_rates_stand_side_by_side(tmp_path):
    result = cellfree.load_result(STORED / "result_v2.json")
    result.save(tmp_path / "r.npz")
    result.save(tmp_path / "r.csv")
    with (
        np.load(tmp_path / "r.npz") as file,
        (tmp_path / "r.csv").open(encoding="utf-8-sig") as text,
    ):
        rows = list(csv.DictReader(text))
        for prefix, part in (
            ("", result),
            ("replay_", result.replay),
            ("held_out_", result.held_out),
        ):
            name = f"{prefix}rate_bps_hz"
            assert (
                file[name].tolist() == [float(r[name]) for r in rows] == part.rate_bps_hz.tolist()
            )
        assert file["ap_budget_mw"].tolist() == result.ap_budget_mw.tolist()


def assert_arrays(result, arrays, psi, c):
    assert (arrays["format_version"], arrays["seed"], arrays["status"]) == (2, 5, "converged")
    assert (arrays["ue_ids"].tolist(), arrays["ap_names"].tolist()) == (UES, APS)
    assert arrays["weights"].tolist() == [1, 2, 1]
    for name in ("power_mw", "sinr", "rate_bps_hz"):
        np.testing.assert_array_equal(arrays[name], getattr(result, name))
    assert [np.flatnonzero(column).tolist() for column in arrays["serving"].T] == result.clusters
    assert len(result.policy.aps) == 3
    for stage in result.policy.aps:
        known, served = (np.array(UES)[arrays[name][stage.ap] > 0] for name in ("known", "serving"))
        rows = [stage.known_ues.index(ue) for ue in known]
        columns = [stage.served_ues.index(ue) for ue in served]
        np.testing.assert_array_equal(np.atleast_2d(psi[stage.ap]), stage.psi)
        np.testing.assert_array_equal(c[stage.ap], stage.c[np.ix_(rows, columns)])


def test_npz_opens_with_numpy_alone(result, tmp_path):
    result.save(tmp_path / "r.npz")
    with np.load(tmp_path / "r.npz", allow_pickle=False) as file:
        arrays = dict(file)
    psi, c = ([arrays[f"{name}_{ap}"] for ap in range(3)] for name in ("psi", "c"))
    assert_arrays(result, arrays, psi, c)


def test_mat_has_cells_structs_and_doubles(result, tmp_path):
    result.save(tmp_path / "r.mat")
    arrays = scipy.io.loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert_arrays(result, arrays, arrays["psi"], arrays["c"])
    assert (arrays["settings"]["fading"], arrays["settings"]["tol"]) == ("rician", 1e-6)
    assert arrays["versions"]["cellfree_rpu"] == cellfree.__version__
    assert type(arrays["iterations"]) is float


def test_mat_names_are_utf16_which_octave_does_not_cut_short(result, tmp_path):
    result.save(tmp_path / "r.mat")
    assert "Zoë".encode("utf-16")[2:] in (tmp_path / "r.mat").read_bytes()


def test_csv_has_one_row_per_ue_and_no_formula(result, tmp_path):
    result.save(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["ue"] for row in rows] == ["'=1+1", "Zoë", "UE, 3"]
    assert [row["aps"] for row in rows] == ["roof|-hall", "屋上|-hall", "roof|屋上"]
    assert [float(row["power_mw"]) for row in rows] == result.power_mw.tolist()
    assert [float(row["weight"]) for row in rows] == [1, 2, 1]
    with pytest.raises(cellfree.InvalidInput, match="not a whole result"):
        cellfree.load_result(tmp_path / "r.csv")


@pytest.mark.parametrize("name", ["=A1", "+1", "-1", "@SUM(A1)", " =A1", "\t1", "＝A1"])
def test_a_name_that_starts_like_a_formula_stays_text(name):
    assert spreadsheet_text(name) == f"'{name}"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "r.json"
    path.write_text("old")
    with pytest.raises(cellfree.InvalidInput, match="No space"), atomic_write(path) as stream:
        stream.write(b"half")
        raise OSError(28, "No space left on device")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_write_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target.json", tmp_path / "link.json"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "cause"),
    [("r.xlsx", "must end in one of"), ("no/r.json", "does not exist"), ("d.json", "directory")],
)
def test_a_bad_destination_is_known_beforehand(tmp_path, name, cause):
    (tmp_path / "d.json").mkdir()
    with pytest.raises(cellfree.InvalidInput, match=cause):
        check_destination(tmp_path / name)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"format_version": 1', '"format_version": 3'), "Upgrade"),
        (lambda text: text[: len(text) // 2], "truncated or damaged"),
        (lambda text: text.replace('"network":', '"other":'), "truncated or damaged"),
        (lambda text: '{"aps": 4}', "not a whole result"),
    ],
)
def test_refused_results(tmp_path, change, cause):
    (tmp_path / "r.json").write_text(change((STORED / "result_v1.json").read_text()))
    with pytest.raises(cellfree.InvalidInput, match=cause):
        cellfree.load_result(tmp_path / "r.json")


def test_a_result_that_an_editor_saved_again(tmp_path):
    text = (STORED / "result_v1.json").read_text()
    text = text.replace('"format_version": 1', '"format_version": 1.0')
    (tmp_path / "r.json").write_text(text, "utf-16", newline="\r\n")
    twin = cellfree.load_result(STORED / "result_v1.json")
    assert cellfree.load_result(tmp_path / "r.json").model_dump() == twin.model_dump()


def test_the_libraries_of_other_formats_load_only_on_demand():
    code = (
        "import sys, channel_data.reader, cellfree.results.result_file;"
        "import cellfree.inputs.scenario_file;"
        "print({'h5py', 'openpyxl', 'scipy.io', 'yaml', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
