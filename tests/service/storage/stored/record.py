"""Records a state directory of the present schema: python -m tests.service.storage.stored.record

Run it once for each new schema version. The directories of earlier versions never change.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

from service.storage.store import DATABASE, MIGRATIONS
from tests.commands import until
from tests.integration.daemons import SLOW_RUN, SMALL, three_aps

SHAPED = {"fading": "rician", "angular_spread_deg": 15, "pilots": 3, "sum_power_dbm": 24}
TABLE = {"name": "table", "gain_db": [[0, None], [-6, 3]], "antennas": [1, 2], "samples": 20}
CROWD = {"aps": 2, "ues": 130, "antennas": 1, "samples": 8, "cluster_size": 1, "fading": "rician"}


def fill(fleet):
    """Every kind of network and every ending, and one run that is cut off."""
    plain = fleet.post("/v1/networks", SMALL, 201, headers={"idempotency-key": "network"})["id"]
    for settings in (
        SLOW_RUN,
        {"power_control": "full"},
        {"max_iterations": 1},
        {"target_rate_bps_hz": 20},
    ):
        fleet.solve(plain, settings)
    shaped = fleet.network(SMALL | SHAPED)
    fleet.solve(shaped, {"beamformer": "lsfd"})
    changes = {"remove_ues": ["1"], "add_ues": [{"id": "new", "position_m": [5, 5]}]}
    fleet.api.patch(f"/v1/networks/{shaped}", json=changes).raise_for_status()
    fleet.network(TABLE)
    samples = np.random.default_rng(0).normal(size=(10, 2, 2, 2)) @ [1, 1j]
    recording = {"name": "roof", "ue_ids": ["a", "b"], "samples": samples}
    fleet.call("steady", "csi", {"recordings": [recording]})
    fleet.solve(owned := fleet.network({"source": "agents"}), {})
    for settings in ({"objective": "sum-rate"}, {"direction": "downlink"}, {"calibrate": True}):
        fleet.solve(owned, settings)
    # So many UEs with means have their policy stored in its compact form.
    fleet.solve(fleet.network(CROWD), {})
    exact = fleet.network(SMALL | {"exact": True, "pilots": 3})
    fleet.solve(exact, {"optimize": ["pilots", "clusters"], "planning_tries": 20})
    fleet.solve(exact, {"guaranteed_rate_bps_hz": [0.2, 0, 0, 0, 0, 0]})
    fleet.solve(exact, {"direction": "downlink"})
    looped = fleet.network(SMALL)
    path, runs = f"/v1/networks/{looped}/control", [{}, {"direction": "downlink"}]
    fleet.api.put(path, json={"runs": runs, "min_interval_s": 2}).raise_for_status()
    until(lambda: fleet.get(path)["state"] == "steady")
    generation = fleet.policy(looped)["generation"]
    measured = {"generation": generation, "sinr_db": {"0": 3}}
    fleet.api.post(f"/v1/networks/{looped}/measurements", json=measured).raise_for_status()
    until(lambda: fleet.get(path)["state"] == "steady")
    fleet.in_mid_run("victim", plain)
    fleet.post(f"/v1/runs/{fleet.submit(plain)}/cancel", None, 200)


def answers(fleet):
    """What the API says of everything that is stored."""
    networks = {}
    for summary in fleet.get("/v1/networks")["items"]:
        path = f"/v1/networks/{summary['id']}"
        networks[summary["id"]] = {
            "network": fleet.get(path),
            "gains": fleet.get(f"{path}/gains"),
            "policy": summary["policy"] and fleet.get(f"{path}/policy"),
            "downlink_policy": summary["downlink_policy"]
            and fleet.get(f"{path}/policy", direction="downlink"),
            "control": fleet.api.get(f"{path}/control").json().get("settings"),
        }
    runs = [fleet.get(f"/v1/runs/{run['id']}") for run in fleet.get("/v1/runs")["items"]]
    return {"networks": networks, "runs": runs}


def main():
    target = Path(__file__).parent / f"v{len(MIGRATIONS)}"
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch, three_aps(Path(scratch)) as fleet:
        fill(fleet.up())
        (target / "answers.json").write_text(json.dumps(answers(fleet)) + "\n")
        assert fleet.service.stop() == 0
        shutil.copy(fleet.state_dir / DATABASE, target)


if __name__ == "__main__":
    main()
