"""The dashboard on recordings, in the downlink, under other objectives, and under the loop."""

import os
import re
import signal
from contextlib import closing

import numpy as np
from playwright.sync_api import expect

import cellfree
from cellfree.inputs.gathering import gather
from fronthaul.peer import Peer
from tests.commands import cli, until
from tests.integration.dashboard.browser import (
    GREEN,
    MARKUP,
    SMALL,
    VERMILLION,
    assert_only_numbers,
    newest,
    solve,
)
from tests.networks import normal


def test_a_recording_shows_what_is_delivered_and_can_be_calibrated(tab):
    rng = np.random.default_rng(0)
    # The APs fade together, which the promise does not know.
    common = normal(rng, 200, 2, 3)
    inputs = gather({"H": [common + 0.3 * normal(rng, 200, 2, 3) for _ in range(2)]}, {})
    with cellfree.launch(2, agent_processes=1, lease_s=60) as service:
        upload = {"recordings": list(inputs.recordings)}
        with closing(Peer(service.client.agents()[0].url, service.fronthaul_token)) as agent:
            agent.call("/v1/csi", upload, 60)
        until(lambda: service.client.agents()[0].owns)
        tab.open(service, service.client.create_network(**inputs.network))
        solve(tab, 1)
        run = newest(service)
        promised, replayed, held = (
            f"{x.min_rate_bps_hz:#.3g}" for x in (run, run.replay, run.held_out)
        )
        caption = f"Worst UE: {promised} promised, {replayed} replayed, {held} held out"
        expect(tab["#rates .caption"]).to_have_text(caption)
        legend = ["Full power", "Promised", "Replayed", "Held out"]
        expect(tab["#rates .legend li:visible"]).to_have_text(legend)
        expect(tab["#tile-rate"]).to_contain_text(f"replayed{replayed} bit/s/Hz{promised} promised")
        assert run.warnings
        expect(tab["#warnings li"]).to_have_text(run.warnings)
        tab["#find"].fill("UE 1")
        expect(tab.fact("Replayed")).to_have_text(f"{run.replay.rate_bps_hz[1]:#.3g} bit/s/Hz")

        tab["[name=calibrate]"].check()
        tab["[name=hold_out]"].select_option("tail")
        solve(tab, 2)
        expect(tab["#tile-gap dt"]).to_have_text("Imbalance")
        settings = newest(service).settings
        assert (settings.calibrate, settings.hold_out) == (True, "tail")
        tab.page.goto("about:blank")


def test_the_downlink_shows_each_aps_load_and_keeps_its_own_policy(tab, service):
    network = service.client.create_network(**SMALL, ap_names=["a", MARKUP, "c", "d"])
    uplink = service.client.solve(network.id)
    tab.open(service, network)
    expect(tab["[name=calibrate]"]).to_be_hidden()
    tab["[name=power_control]"].select_option("fractional")
    tab["[name=direction]"].select_option("downlink")
    expect(tab["#run-status"]).to_have_text("No run")
    expect(tab["#test"]).to_be_disabled()
    tab["[name=ap_power_dbm]"].fill("10")
    solve(tab, 1)
    run = newest(service)
    assert (run.direction, run.power_control) == ("downlink", "optimal")
    assert run.settings.ap_power_dbm == 10
    full = (run.ap_power_mw >= 9.9).sum()
    expect(tab["#loads .caption"]).to_contain_text(f"{full} of 4 APs at the budget")
    expect(tab["#powers"]).to_be_hidden()
    tab["#find"].fill("AP <img")
    expect(tab.fact("Power")).to_have_text(f"{run.ap_power_mw[1]:#.3g} of 10.0 mW")

    assert tab.pixels_of("#loads canvas", VERMILLION) == 0
    tab["#blocks"].select_option("100")
    tab["#test"].click()
    expect(tab["#symbols"]).to_contain_text(re.compile("Downlink test.*over 100 blocks", re.DOTALL))
    assert tab.pixels_of("#loads canvas", VERMILLION) > 0
    tab["#loads .plot"].hover(position={"x": 150, "y": 30})
    expect(tab["#loads .caption"]).to_contain_text(f"mW at AP {MARKUP}")
    assert_only_numbers(tab)

    tab["[name=direction]"].select_option("uplink")
    expect(tab["#tile-rate .value"]).to_contain_text(f"{uplink.min_rate_bps_hz:#.3g}")
    expect(tab["#symbols"]).to_contain_text("Send symbols")
    service.client.solve(network.id, direction="downlink", beamformer="mf")
    expect(tab["[name=direction]"]).to_have_value("downlink")
    expect(tab["#gap .caption"]).to_contain_text("with mf")


def test_a_residual_is_called_one_and_a_ue_that_is_off_breaks_nothing(tab, service):
    places = {"ap_positions_m": [[500, 500]], "ue_positions_m": [[400, 500], [700, 500]]}
    network = service.client.create_network(
        gain_db=[[10, -5]],
        antennas=2,
        samples=200,
        ue_ids=["near", MARKUP],
        weights=[9, 1],
        **places,
    )
    tab.open(service, network)
    tab["[name=objective]"].select_option("sum-rate")
    expect(tab["[name=algorithm]"]).to_be_hidden()
    solve(tab, 1)
    run = newest(service)
    assert run.switched_off_ues == [MARKUP]
    expect(tab["#tile-gap dt"]).to_have_text("Residual")
    expect(tab["#tile-rate"]).to_contain_text(
        f"{run.sum_rate_bps_hz:#.3g} bit/s/Hz1 UE switched off"
    )
    expect(tab["#objective .caption"]).to_contain_text(f"{run.objective_value:.2f} at a stationary")
    assert not re.search("certif|optimum", tab[".results"].inner_text(), re.IGNORECASE)
    expect(tab.fact("UEs switched off")).to_have_text(MARKUP)
    expect(tab["#silent-key"]).to_be_visible()
    tab["#blocks"].select_option("100")
    tab["#test"].click()
    expect(tab["#symbols .caption"]).to_contain_text("over 100 blocks")
    tab["#find"].fill("UE <img")
    expect(tab.fact("Power")).to_have_text("switched off")
    for chart, text in (("#powers", "No power for UE"), ("#symbols", "dB measured")):
        tab[f"{chart} .plot"].hover(position={"x": 90 if chart == "#powers" else 270, "y": 30})
        expect(tab[f"{chart} .caption"]).to_contain_text(text)
        assert_only_numbers(tab)

    tab["[name=power_control]"].select_option("fractional")
    tab["[name=fractional_exponent]"].fill("-1")
    solve(tab, 2)
    assert newest(service).settings.fractional_exponent == -1
    expect(tab["#tile-gap dt"]).to_have_text("Imbalance")
    expect(tab["#silent-key"]).to_be_hidden()


def test_the_timeline_follows_the_loop_through_a_lost_ap_and_its_return(tab):
    # Only AP 1 hears the last UE.
    gain_db, ue_ids = [[0, -9, None], [-9, 0, -3]], ["a", "b", MARKUP]
    with cellfree.launch(2, agent_processes=2, lease_s=2) as service:
        client = service.client
        network = client.create_network(gain_db=gain_db, ue_ids=ue_ids, antennas=2, samples=50)
        causes = tab["#decisions tbody td:nth-child(2)"]
        tab.open(service, network)
        expect(tab["#loop-state"]).to_have_text("Off")
        tab["[name=beamformer]"].select_option("mf")
        tab["#loop"].click()
        expect(tab["#loop-state"]).to_have_text("Steady")
        assert [run.beamformer for run in client.control(network.id).settings.runs] == ["mf"]
        expect(causes.last).to_have_text("Change")

        hosts = sorted(agent.id for agent in client.agents())
        pid = service.agent_pids[hosts.index(network.access_points[1].agent_id)]
        os.kill(pid, signal.SIGSTOP)
        try:
            expect(tab["#loop-state"]).to_have_text("Degraded")
            expect(causes.first).to_have_text("AP lost")
            expect(tab.fact("UEs not served")).to_have_text(MARKUP)
            rate = client.wait_for_control(network.id).policies["uplink"].min_rate_bps_hz
            expect(tab["#decisions tbody td"].nth(3)).to_have_text(f"{rate:#.3g}")
            assert tab.pixels_of("#timeline canvas", VERMILLION) > 0
            tab["#find"].fill("UE <img")
            expect(tab.fact("Cluster")).to_have_text("no AP can serve it")
            assert_only_numbers(tab)
        finally:
            os.kill(pid, signal.SIGCONT)
        expect(causes.first).to_have_text("AP back")
        expect(tab["#loop-state"]).to_have_text("Steady")
        expect(tab.fact("Cluster")).to_have_text("AP 0, 1")
        assert tab.pixels_of("#timeline canvas", GREEN) > 0

        own = client.solve(network.id, weights=[1, 2, 1])
        expect(tab["#loop-state"]).to_have_text("Overridden")
        expect(tab["#loop-message"]).to_contain_text(own.id)
        status = cli("control", "status", network.id, f"--service={service.url}")
        assert status.status == 0 and f"Overridden by {own.id}" in " ".join(status.out.split())

        tab["#loop"].click()
        expect(tab["#loop-state"]).to_have_text("Off")
        expect(causes).to_have_count(len(client.runs()))
        tab.page.goto("about:blank")


def test_a_poll_reads_only_what_has_changed(tab, service):
    network = service.client.create_network(**SMALL)
    tab.open(service, network)
    tab["#loop-both"].check()
    tab["#loop"].click()
    expect(tab["#loop-message"]).to_contain_text("1 decision for the uplink and downlink")
    expect(tab["#decisions tbody td:nth-child(3)"]).to_have_text(["downlink", "uplink"])
    expect(tab["#decisions"]).not_to_contain_text(re.compile("running|queued"))

    def routes_of_polls(count):
        for _ in range(count):
            tab.page.wait_for_event("response", lambda response: response.url.endswith("/status"))
        routes = {url.partition("/v1/")[2].replace(network.id, "ID") for url in tab.requests}
        tab.requests.clear()
        return {re.sub(r"run_\w+", "RUN", route) for route in routes}

    routes_of_polls(2)
    idle = {"fleet", "networks?limit=10000&offset=0", "networks/ID/status"}
    assert routes_of_polls(2) == idle
    run = service.client.solve(network.id, beamformer="mf")
    expect(tab["#tile-policy .value"]).to_have_text(str(run.generation))
    read = routes_of_polls(1) - idle - {"runs/RUN/events"}
    assert read == {"networks/ID/runs?order=newest&limit=100&after=RUN", "runs/RUN"}

    tab.tolerate("status of 404")
    service.client.delete_run(run.id)
    expect(tab["#decisions tbody tr"]).to_have_count(2)
