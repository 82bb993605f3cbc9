"""What releases have stored opens whole, through public names only.

The kept samples stand for users' own files, and are never written again.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cellfree
from tests.commands import ROOT
from tests.integration.daemons import SMALL, Fleet

STATES = sorted((ROOT / "tests/service/storage/stored").glob("v*"))
RESULTS = ROOT / "tests/cellfree/results/stored"
SWEEP = ROOT / "tests/cellfree/studies/stored_sweep"
# These say where the agents are at the moment, which is not stored.
LIVE = {"agent_id", "state", "in_sync", "pending_aps"}


def assert_contains(found, stored, where, without=frozenset()):
    """Later releases may add fields, but none that was stored may be lost or changed."""
    if isinstance(stored, dict):
        skipped = (
            without | {"generation", "downlink_generation"}
            if "agent_id" in without & stored.keys()
            else without
        )
        for name in stored.keys() - skipped:
            assert_contains(found[name], stored[name], f"{where}.{name}", without)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_contains(*pair, where, without)
    else:
        assert found == stored, where


@pytest.mark.parametrize("state", STATES, ids=lambda state: state.name)
def test_a_state_directory_is_served_as_it_was_and_its_cut_off_run_ends(state, tmp_path):
    recorded = json.loads((state / "answers.json").read_text())
    (cut_off,) = [run for run in recorded["runs"] if run["status"] == "running"]
    with Fleet(tmp_path, grace_s=200, lease_s=2) as fleet:
        shutil.copytree(state, fleet.state_dir)
        fleet.up()
        assert [item["id"] for item in fleet.get("/v1/networks")["items"]] == [
            *recorded["networks"]
        ]
        for network, answers in recorded["networks"].items():
            path = f"/v1/networks/{network}"
            assert_contains(fleet.get(path), answers["network"], "network", LIVE)
            gains = (fleet.get(f"{path}/gains"), answers["gains"])
            tables = (np.array(answer["gain_db"], float) for answer in gains)
            np.testing.assert_allclose(*tables, rtol=0, atol=1e-12)
            if answers["policy"]:
                assert_contains(fleet.policy(network), answers["policy"], "policy", LIVE)
            if downlink := answers.get("downlink_policy"):
                found = fleet.get(f"{path}/policy", direction="downlink")
                assert_contains(found, downlink, "downlink policy", LIVE)
        runs = recorded["runs"]
        assert [run["id"] for run in fleet.get("/v1/runs")["items"]] == [run["id"] for run in runs]
        for run in runs:
            if run is not cut_off:
                assert_contains(fleet.get(f"/v1/runs/{run['id']}"), run, "run")
        again = fleet.post("/v1/networks", SMALL, 201, headers={"idempotency-key": "network"})
        assert again["id"] == next(iter(recorded["networks"]))

        variables = {"CELLFREE_CAPACITY": "3"}
        fleet.add_agent("agent", variables=variables)
        resumed = fleet.up().result(cut_off["id"])
        assert resumed["status"] == "converged", resumed["message"]
        # The first recorded run had the same settings.
        np.testing.assert_allclose(
            resumed["sinr"], runs[0]["sinr"], rtol=runs[0]["settings"]["tol"]
        )


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_results_of_version_1_open_whole(suffix):
    record = json.loads((RESULTS / "result_v1.json").read_text())
    assert record.pop("format_version") == 1
    assert record.pop("versions")["cellfree_rpu"] == "1.0.0"
    result = cellfree.load_result(RESULTS / f"result_v1.{suffix}")
    assert result.network.settings.seed == record.pop("seed") == 5
    assert_contains(json.loads(result.model_dump_json()), record, "result")
    assert result.power_mw.tolist() == [35.84083946871738, 27.136903462942623, 100.0]
    assert (result.ue_ids, result.policy.aps[1].c.shape) == (["=1+1", "Zoë", "UE 3"], (3, 2))


@pytest.mark.parametrize(
    ("release", "done", "table"),
    [("stored_sweep", 7, "study.csv"), ("stored_sweep_2", 8, "finished.csv")],
)
def test_an_interrupted_sweep_of_each_release_resumes(release, done, table, tmp_path, monkeypatch):
    """`table` is that release's own. Its first drop comes from the journal, so it is exact."""

    def rows(path):
        with path.open(newline="", encoding="utf-8-sig") as stream:
            return list(csv.DictReader(stream))

    shutil.copytree(SWEEP.with_name(release), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    progress = []
    result = cellfree.sweep(
        "gains.csv",
        vary={"beamformer": ["team-mmse", "mf"], "max_iterations": [1, 500]},
        **{"antennas": 2, "cluster_size": 2, "samples": 16, "seed": 5, "drops": 3},
        out="study.csv",
        workers=1,
        on_progress=lambda *counts: progress.append(counts),
    )
    assert (progress[0], progress[-1]) == ((done, 12), (12, 12))
    assert [point.failed for point in result.points] == [3, 0, 3, 0]
    now = rows(Path("study.csv"))
    assert len(now) == 48
    stored = rows(SWEEP.with_name(release) / table)
    assert_contains(*([row for row in t if row["drop"] == "0"] for t in (now, stored)), "table")
