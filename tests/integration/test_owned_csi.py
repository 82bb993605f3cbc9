"""Agents that own their channels, from a file or an upload. The service sees only gains."""

import numpy as np
import pytest

import cellfree
from cellfree_base.errors import InvalidInput
from tests.integration.daemons import PATIENCE_S, Fleet, problem

OWNED = {"source": "agents", "cluster_size": 2}
RUN = {"algorithm": "fp"}

_rng = np.random.default_rng(3)
GAIN = 10 ** _rng.uniform(-2, 0, (3, 5))
H = (_rng.normal(size=(3, 300, 2, 5, 2)) @ [1, 1j]) * np.sqrt(GAIN / 2)[:, None, None]


def upload(fleet, samples=H[1:]):
    recordings = [
        {"name": f"ap{ap}", "ue_ids": list("01234"), "samples": own, "gain": GAIN[ap]}
        for ap, own in enumerate(samples, 1)
    ]
    fleet.call("uploaded", "csi", {"recordings": recordings})


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    directory = tmp_path_factory.mktemp("owned")
    np.savez(directory / "ap0.npz", H=H[0], gain=GAIN[0], tau_c=50)
    with Fleet(directory, grace_s=PATIENCE_S) as fleet:
        fleet.add_agent("mounted", relayed=True, csi=directory / "ap0.npz", ap_name="ap0")
        fleet.add_agent("uploaded", relayed=True)
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    upload(shared)
    return shared


def assert_same_as_in_process(result):
    expected = cellfree.solve({"H": H, "gain": GAIN}, cluster_size=2, **RUN)
    assert result["status"] == "converged", result["message"]
    np.testing.assert_allclose(result["power_mw"], expected.power_mw, rtol=1e-9)
    np.testing.assert_allclose(result["sinr"], expected.sinr, rtol=1e-9)


def test_network_from_a_file_and_an_upload(fleet):
    owns = {name: [ap["name"] for ap in agent["owns"]] for name, agent in fleet.online().items()}
    assert owns == {"mounted": ["ap0"], "uploaded": ["ap1", "ap2"]}
    network = fleet.network(OWNED)
    assert (fleet.aps_of(network, "mounted"), fleet.aps_of(network, "uploaded")) == ([0], [1, 2])
    assert_same_as_in_process(fleet.solve(network, RUN))


def test_what_an_agent_found_in_its_file_is_in_the_result(fleet):
    result = fleet.solve(fleet.network(OWNED), RUN)
    assert result["warnings"][0].startswith("The file of AP ap0: tau_c = 50 is not used")
    assert any("--noise-dbm" in text for text in result["assumptions"])


def test_no_realization_reaches_the_service(fleet):
    fleet.solve(fleet.network(OWNED), RUN)
    relays = [relay for a in fleet.agents.values() for relay in (a.inbound, a.outbound)]
    messages = [part for relay in relays for _, *parts in relay.seen for part in parts]
    assert any(b"announcements" in message for message in messages)
    control = [message for message in messages if b"\xa4norm" not in message]
    assert len(control) < len(messages), "the replay's combiner outputs are searched too"
    assert max(map(len, control)) < H[0].nbytes / 10
    everything = b"".join(messages + [file.read_bytes() for file in fleet.state_dir.iterdir()])
    assert not any(entry.tobytes() in everything for entry in H[:, :20].ravel())


def test_run_waits_for_the_owner_and_its_data_to_come_back(fleet):
    network = fleet.network(OWNED)
    run, hold = fleet.in_mid_run("uploaded", network, RUN)
    fleet.agents["uploaded"].kill()
    hold.release()
    fleet.up()
    upload(fleet, 2 * H[1:])
    assert fleet.get(f"/v1/runs/{run}")["status"] == "running"
    upload(fleet)
    assert_same_as_in_process(fleet.result(run))


def test_bad_upload_is_refused_and_the_old_data_stays(fleet):
    spoiled = H[1:].copy()
    spoiled[1, 7, 0, 3] = np.nan
    with pytest.raises(InvalidInput, match="AP ap2, UE 3: samples holds NaN"):
        upload(fleet, spoiled)
    assert_same_as_in_process(fleet.solve(fleet.network(OWNED), RUN))


def test_ap_that_nobody_owns_is_named(fleet):
    response = fleet.api.post("/v1/networks", json=OWNED | {"ap_names": ["ap0", "roof"]})
    assert "no online agent owns the channel data of AP roof" in problem(response, 409)


def test_owned_recordings_are_replayed_and_calibrated_as_in_process(fleet):
    result = fleet.solve(fleet.network(OWNED), {"calibrate": True})
    expected = cellfree.solve({"H": H, "gain": GAIN}, cluster_size=2, calibrate=True)
    np.testing.assert_allclose(result["replay"]["sinr"], expected.replay.sinr, rtol=1e-9)
    held_out = expected.held_out.min_rate_bps_hz
    np.testing.assert_allclose(result["held_out"]["min_rate_bps_hz"], held_out, rtol=1e-9)
