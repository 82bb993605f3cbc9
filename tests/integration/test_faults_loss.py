"""Faults that outlast the grace period: the run fails by name, or degrades if asked to."""

import numpy as np
import pytest

from fronthaul import codec
from tests.commands import until
from tests.integration.daemons import (
    SLOW_RUN,
    SMALL,
    altering,
    assert_right_answer,
    problem,
    three_aps,
)

DEGRADE = SLOW_RUN | {"on_agent_loss": "degrade"}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with three_aps(tmp_path_factory.mktemp("loss"), grace_s=0.3, lease_s=3) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    return shared


def cut_off(agent):
    agent.inbound.dropped = agent.outbound.dropped = ("/",)


@pytest.mark.parametrize(
    "strike",
    [lambda agent: agent.kill(), lambda agent: agent.pause(), cut_off],
    ids=["dies", "hangs", "is cut off"],
)
def test_lost_agent_fails_the_run_and_leaves_the_old_policy(fleet, strike):
    network = fleet.network(SMALL | {"ap_names": ["north", "east", "west"]})
    first = fleet.solve(network, {})
    (ap,) = fleet.aps_of(network, "victim")
    run, hold = fleet.in_mid_run("victim", network)
    strike(fleet.agents["victim"])
    hold.release()
    result = fleet.result(run)
    assert result["status"] == "failed" and result["generation"] is None
    assert f"AP {['north', 'east', 'west'][ap]} within 0.3 s (agent victim" in result["message"]
    policy = fleet.policy(network)
    assert (policy["run_id"], policy["power_mw"]) == (first["id"], first["power_mw"])
    assert fleet.holding("steady", network)["generation"] == first["generation"]
    until(lambda: fleet.policy(network)["pending_aps"] == [ap])


def test_degrade_clusters_again_without_the_ap_and_says_so(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    fleet.solve(network, {})
    (ap,) = fleet.aps_of(network, "victim")
    run, hold = fleet.in_mid_run("victim", network, DEGRADE)
    cut_off(victim)
    hold.release()
    result = fleet.result(run)
    others = [other for other in range(3) if other != ap]
    assert (result["excluded_aps"], result["clusters"]) == ([ap], [others] * 6)
    assert any(w.startswith("Degraded") and f"AP {ap}" in w for w in result["warnings"])
    assert [step["iteration"] for step in result["history"]] == [
        *range(1, result["iterations"] + 1)
    ]
    assert [part["ap"] for part in fleet.synced_policy(network)["aps"]] == others

    victim.inbound.dropped = victim.outbound.dropped = ()
    left_out = {"aps": [ap], "generation": 2, "policy_aps": []}
    until(lambda: left_out.items() <= fleet.holding("victim", network).items(), "the withdrawal")
    fleet.up()
    assert_right_answer(fleet.solve(network))
    same = fleet.solve(fleet.network(SMALL | {"clusters": [others] * 6, "cluster_size": None}))
    assert result["status"] == "converged"
    np.testing.assert_allclose(result["power_mw"], same["power_mw"], rtol=1e-9)


def test_degrade_fails_if_a_ue_has_no_other_ap(fleet):
    gain_db = [[0.0, None, None], [None, 0.0, None], [None, None, 0.0]]
    network = fleet.network({"gain_db": gain_db, "antennas": 2, "samples": 20, "cluster_size": 1})
    (ap,) = fleet.aps_of(network, "victim")
    fleet.agents["victim"].inbound.dropped = ("/",)
    result = fleet.solve(network, {"on_agent_loss": "degrade"})
    assert (result["status"], result["excluded_aps"]) == ("failed", [ap])
    assert f"UE {ap} has no channel" in result["message"]
    assert "no policy yet" in problem(fleet.api.get(f"/v1/networks/{network}/policy"), 404)


def test_network_on_an_unreachable_agent_is_not_made(fleet):
    fleet.agents["victim"].inbound.dropped = ("/",)
    assert "agent victim" in problem(fleet.api.post("/v1/networks", json=SMALL), 503)
    assert fleet.get("/v1/networks")["total"] == 0
    until(lambda: not fleet.call("steady", "holdings", {})["networks"], "the leftovers to go")


def test_cut_off_run_waits_for_agents_to_find_a_restarted_service(fleet):
    """The grace period here is shorter than the agents' pause between tries."""
    network = fleet.network()
    run, hold = fleet.in_mid_run("victim", network, DEGRADE)
    fleet.service.kill()
    hold.release()
    fleet.up()
    assert_right_answer(fleet.result(run))


def nested(content):
    return b"\x91" * 100 + content


BAD_REPORTS = {
    "truncated": (lambda content: content[:-9], "not valid msgpack"),
    "empty": (lambda _: b"", "not valid msgpack"),
    "nested": (nested, "nested more than"),
    "not a report": (lambda _: codec.encode({"aps": [{"ap": 0}]}), "malformed"),
    "no APs": (lambda _: codec.encode({"aps": []}), "for other APs"),
    "NaN": (altering("pi", lambda pi: pi * np.nan), "Π is not finite"),
    "infinite": (altering("pi", lambda pi: pi + np.inf), "Π is not finite"),
    "misshapen": (altering("pi", lambda pi: pi[:-1]), "Π has shape"),
    "real": (altering("pi", lambda pi: pi.real.copy()), "expected a complex128 array"),
    "above I": (altering("pi", lambda pi: pi + 1), "between 0 and I"),
    "negative": (altering("pi", lambda pi: -pi), "between 0 and I"),
    "not Hermitian": (altering("pi", lambda pi: pi + 0.01j), "between 0 and I"),
}


@pytest.mark.parametrize(("alter", "cause"), BAD_REPORTS.values(), ids=BAD_REPORTS)
def test_bad_report_is_refused_and_its_agent_named(fleet, alter, cause):
    network = fleet.network()
    fleet.agents["victim"].inbound.altered = {"/v1/statistics": alter}
    result = fleet.solve(network)
    assert result["status"] == "failed" and result["history"] == []
    assert "agent victim" in result["message"]
    assert any(w.startswith("Agent victim") and cause in w for w in result["warnings"])


def test_report_that_ends_early_is_refused(fleet):
    network = fleet.network()
    fleet.agents["victim"].inbound.cut_short = ("/v1/statistics",)
    result = fleet.solve(network)
    assert result["status"] == "failed" and "agent victim" in result["message"]
    assert "before the answer was complete" in result["warnings"][0]


def test_bad_moments_are_refused(fleet):
    network = fleet.network()
    negative = altering("variance", lambda variance: -1 - variance)
    fleet.agents["victim"].inbound.altered = {"/v1/moments": negative}
    result = fleet.solve(network, {"algorithm": "ao"})
    assert result["status"] == "failed" and "agent victim" in result["message"]
    assert "the variance is negative" in result["warnings"][0]
