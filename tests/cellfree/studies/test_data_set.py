"""Data sets and scores. stored_data_set/ was written by version 1, and is never written again."""

import json
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree
from cellfree.cli.main import main
from cellfree.studies.sweeps import data_set

STORED = Path(__file__).with_name("stored_data_set")
SMALL = {"aps": 4, "ues": 5, "antennas": 2, "area_m": 300, "cluster_size": 2, "exact": True}

pytestmark = pytest.mark.usefixtures("solved")


def made(drops=4, out="set.npz", **changes):
    cellfree.sweep(**SMALL | changes, drops=drops, out=out)
    with np.load(out) as arrays:
        return dict(arrays)


@pytest.mark.parametrize("changes", [{"pilots": 2}, {"exact": False, "samples": 20}])
def test_each_row_is_a_drop_with_its_optimum(changes):
    arrays = made(3, seed=5, **changes)
    assert arrays["seed"].tolist() == [5, 6, 7] and arrays["certified"].all()
    assert ("pilot_index" in arrays) == ("pilots" in changes)
    drop = cellfree.drop(**SMALL | changes, seed=7)
    result = cellfree.solve(drop)
    assert_allclose(10 ** (arrays["gain_db"][2] / 10), drop.gain, 1e-12)
    for name in ("serving", "pilot_index", "ap_positions_m", "ue_positions_m"):
        assert_array_equal(arrays[name][2] if name in arrays else None, getattr(drop, name))
    for name in ("power_mw", "sinr", "gap"):
        assert_array_equal(arrays[name][2], getattr(result, name))
    assert_allclose(cellfree.score("set.npz", arrays["power_mw"]).fraction_of_optimum, 1, 1e-9)


def test_a_set_that_was_cut_off_and_extended_is_the_same_file(solved):
    made(70, out="whole.npz")
    made(40)
    journal = Path("set.npz.journal")
    journal.write_bytes(journal.read_bytes()[:30_000])
    Path("set.npz").unlink()
    kept = journal.read_bytes().count(b"\n") - 1
    solved.clear()
    made(70)
    assert len(solved) == 70 - kept < 70
    assert Path("set.npz").read_bytes() == Path("whole.npz").read_bytes()


def test_memory_does_not_grow_with_the_drops(monkeypatch):
    monkeypatch.setattr(data_set, "SUMMARIZED", 10)
    settings = SMALL | {"aps": 64, "power_control": "full", "out": "set.npz"}
    cellfree.sweep(**settings, drops=1)
    journal = Path("set.npz.journal")
    header, line, _ = journal.read_text().splitlines()
    peaks = []
    for drops in (100, 1000):
        lines = (line.replace('"drop":0', f'"drop":{drop}') for drop in range(drops))
        journal.write_text("\n".join([header, *lines]))
        Path("set.npz").unlink()
        tracemalloc.start()
        study = cellfree.sweep(**settings, drops=drops)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert study.points[0].drops == 1000 and "first 10 drops" in study.warnings[-1]
    assert peaks[1] - peaks[0] < 0.05 * Path("set.npz").stat().st_size


def test_a_set_of_version_1_is_scored_and_extended(solved):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    with np.load(STORED / "set.npz") as stored:
        old = dict(stored)
    assert_allclose(cellfree.score("set.npz", old["power_mw"]).fraction_of_optimum, 1, 1e-7)
    new = made(4, pilots=2, clusters=None, seed=5)
    assert solved == [(0, 3)]
    for name in data_set.shapes(4, 5):
        assert_array_equal(new[name][:3], old[name])


def test_a_score_is_the_true_rate_and_an_excess_is_reported():
    arrays = made(sum_power_dbm=26)
    powers = np.array([[50.0] * 5, [200, 1, 1, 1, 1], [100] * 5, [0] * 5])
    score = cellfree.score(arrays, powers)
    rates = [cellfree.drop(**SMALL, seed=d).evaluate(p).rate_bps_hz for d, p in enumerate(powers)]
    assert_allclose(score.rate_bps_hz, rates, 1e-12)
    optimum = np.log2(1 + arrays["sinr"].min(axis=1))
    assert_allclose(score.fraction_of_optimum, score.min_rate_bps_hz / optimum)
    assert_allclose(score.excess_db, [0, 3.0103, 0.9897, 0], 1e-4)
    assert "2 of 4 drops" in score.warnings[0] and "not clipped" in score._repr_html_()
    by_function = cellfree.score(arrays, lambda drop: powers[drop.seed], drops=slice(1, 3))
    assert by_function.to_pandas().equals(score.to_pandas()[1:3].reset_index(drop=True))


@pytest.mark.parametrize(
    "changes",
    [
        {"objective": "sum-rate"},
        {"pilots": 2, "optimize": ["pilot-count", "clusters"], "planning_tries": 100},
        {"objective": "proportional-fair"},
        {"weights": [1, 2, 3, 4, 5], "beamformer": "mf"},
        {
            "pilots": 2,
            "pilot_index": lambda drop: [0, 0, 0, 1, 1],
            "clusters": lambda d: d.gain > 0,
        },
    ],
)
def test_the_labels_score_1_and_other_powers_less(changes):
    arrays = made(2, **changes)
    assert_allclose(cellfree.score(arrays, arrays["power_mw"]).fraction_of_optimum, 1, 1e-9)
    assert (cellfree.score(arrays, lambda drop: 1).fraction_of_optimum < 1).all()


def test_a_drop_with_no_solution_has_no_label():
    arrays = made(2, max_iterations=1)
    assert not arrays["solved"].any() and np.isnan(arrays["power_mw"]).all()
    score = cellfree.score(arrays, arrays["power_mw"])
    assert np.isnan(score.fraction_of_optimum).all() and "no label" in score.warnings[0]


@pytest.mark.parametrize(
    ("edit", "powers", "cause"),
    [
        ({}, np.ones((5, 2)), r"shape \(5, 2\), and needs \(2, 5\)"),
        ({}, -np.ones((2, 5)), r"row 0: power_mw\[0\] is -1"),
        ({"format": "other"}, 1, "not a data set"),
        ({"format_version": 2}, 1, "Upgrade"),
        ({"sinr": np.ones((1, 5))}, 1, r"sinr must be .* \(2, 5\)"),
    ],
)
def test_bad_input_is_named(edit, powers, cause):
    with pytest.raises(cellfree.InvalidInput, match=cause):
        cellfree.score(made(2) | edit, powers)


def test_a_missing_file_is_named():
    with pytest.raises(cellfree.InvalidInput, match=r"none.npz: cannot be read"):
        cellfree.score("none.npz", 1)


def test_labels_that_are_no_optimum_are_refused():
    with pytest.raises(cellfree.InvalidInput, match="power_control 'full', so they are not"):
        cellfree.score(made(1, power_control="full"), lambda drop: 1)


@pytest.mark.parametrize(("power_mw", "status"), [(100, 0), (101, 1)])
def test_the_command_scores_a_file(power_mw, status, monkeypatch, capsys):
    arrays = made()
    np.save("p.npy", powers := np.full((2, 5), power_mw, np.float32))
    words = ["cellfree", "score", "set.npz", "p.npy", "--drops=2:", "--json", "--plot=s.png"]
    monkeypatch.setattr("sys.argv", words)
    with pytest.raises(SystemExit) as ended:
        main()
    printed, expected = (
        json.loads(capsys.readouterr().out),
        cellfree.score(arrays, powers, drops=[2, 3]),
    )
    assert printed["fraction_of_optimum"] == expected.fraction_of_optimum.tolist()
    assert ended.value.code == status and Path("s.png").exists()
