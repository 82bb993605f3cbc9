"""The dashboard in a real browser, against a live service and agents."""

import json
import os
import re
import signal
from typing import get_args

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

import cellfree
from fronthaul.messages import Direction, HoldOut
from service.beamforming.beamformers import BEAMFORMERS
from service.schema.presets import PRESETS
from service.schema.run_settings import Algorithm, Fusion, ObjectiveName, PowerControlName
from tests.integration.dashboard.browser import BLUE, SMALL, VERMILLION

RAMP_TOP = (253, 231, 37)


def solved(service, **settings):
    network = service.client.create_network(**SMALL | settings)
    return network, service.client.solve(network.id)


def test_files_come_with_a_strict_policy_and_are_revalidated(service):
    with httpx.Client(base_url=service.url, trust_env=False) as http:
        page, script = http.get("/"), http.get("/dashboard/main.js")
        again = http.get("/dashboard/main.js", headers={"if-none-match": script.headers["etag"]})
        assert "MIT" in http.get("/dashboard/vendor/uPlot.LICENSE.txt").text
        assert http.get("/dashboard/%2e%2e/config.py").status_code == 404
        assert "/" not in http.get("/openapi.json").json()["paths"]
    policy = page.headers["content-security-policy"]
    assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(policy.split("; "))
    assert "unsafe" not in policy
    assert script.headers["content-type"].startswith("text/javascript")
    assert script.headers["x-content-type-options"] == "nosniff"
    assert (again.status_code, again.content) == (304, b"")


def test_from_an_empty_service_to_a_tested_and_downloaded_result(tab, service):
    tab.open(service)
    expect(tab["#empty"]).to_be_visible()
    expect(tab["#agents"]).to_have_text("2 agents online")
    tab["#paper-network"].click()
    expect(tab["#run-status"]).to_have_text("No run")
    for button in ("#cancel", "#download", "#test"):
        expect(tab[button]).to_be_disabled()

    tab["#solve"].click()
    expect(tab["#run-status"]).to_have_text("Converged")
    run = service.client.run(service.client.runs()[-1].id)
    expect(tab["#tile-rate .value"]).to_have_text(f"{run.min_rate_bps_hz:.2f} bit/s/Hz")
    assert run.exact
    expect(tab["#tile-rate dt"]).to_have_text("Worst UE, exact")
    expect(tab["#tile-gap"]).to_contain_text(re.compile("Certified gap.*to the true optimum"))
    expect(tab.fact("Limited by")).to_have_text(f"UE {', '.join(run.limiting_ues)}")
    expect(tab["#tile-policy .value"]).to_have_text("1")
    expect(tab["#bounds .caption"]).to_contain_text(f"{10 * np.log10(run.sinr.min()):.2f}"[:3])
    expect(tab["#powers .caption"]).to_contain_text("to 20.0 dBm")
    expect(tab["#fronthaul"]).to_contain_text("the solve needs no CSI")
    expect(tab["#fronthaul"]).not_to_contain_text("Shipping")
    for chart in ("#bounds", "#gap", "#rates"):
        assert tab.pixels_of(f"{chart} canvas", BLUE) > 0

    tab["#blocks"].select_option("100")
    tab["#test"].click()
    expect(tab["#symbols .caption"]).to_contain_text("of the prediction over 100 blocks")
    assert tab.pixels_of("#symbols canvas", VERMILLION) > 0

    with tab.page.expect_download() as download:
        tab["#download"].click()
    assert json.loads(download.value.path().read_text()) == json.loads(run.model_dump_json())


def test_the_form_makes_a_network_or_says_why_not_and_delete_asks_first(tab, service):
    tab.tolerate("status of 409")
    tab.open(service)
    tab["#other-network"].click()
    exact = tab["[name=exact]"]
    for preset, applies in (("textbook", False), ("ngo", True), ("paper", True)):
        tab["[name=preset]"].select_option(preset)
        expect(exact).to_be_checked(checked=applies)
        expect(tab["[name=aps]"]).to_have_attribute("placeholder", str(PRESETS[preset].aps))
    tab["[name=fading]"].select_option("rician")
    expect(exact).to_be_disabled()
    for name, text in {"name": "Hall", "aps": "25", "ues": "6", "samples": "20"}.items():
        tab[f"[name={name}]"].fill(text)
    tab["#make-network"].click()
    expect(tab["#network-error"]).to_contain_text("needs agents for 25 APs")
    tab["[name=aps]"].fill("4")
    tab.press("Enter")
    expect(tab["#network-dialog"]).to_be_hidden()
    expect(tab["#networks"]).to_have_text("Hall · 4 APs, 6 UEs")
    expect(tab.fact("Channels")).to_contain_text("Rician")

    tab.tolerate("status of 404")
    tab["#delete-network"].click()
    tab.press("Enter")
    expect(tab["#delete-dialog"]).to_be_hidden()
    assert len(service.client.networks()) == 1
    tab["#delete-network"].click()
    tab["#confirm-delete"].click()
    expect(tab["#empty"]).to_be_visible()
    assert service.client.networks() == []


def test_pointing_describes_a_ue_and_an_ap_under_zoom_and_pan(tab, service):
    network, run = solved(service)
    tab.open(service, network)
    ue = tab.pixel(network.ue_positions_m[1])
    tab.page.mouse.move(*ue)
    expect(tab["#inspector-title"]).to_have_text("UE 1")
    expect(tab.fact("Cluster")).to_have_text("AP {}, {}".format(*run.clusters[1]))
    power = f"{10 * np.log10(run.power_mw[1]):.1f} dBm".replace("-", "−")
    expect(tab.fact("Power")).to_have_text(power)
    expect(tab.fact("Rate")).to_have_text(f"{run.rate_bps_hz[1]:#.3g} bit/s/Hz")

    ap = tab.pixel(network.ap_positions_m[2])
    tab.page.mouse.move(*ap)
    expect(tab.fact("State")).to_have_text("online")
    expect(tab.fact("Policy generation")).to_have_text("1")
    expect(tab.fact("Agent")).to_have_text(network.access_points[2].agent_id)

    tab.page.mouse.move(*ue)
    tab.page.mouse.wheel(0, -500)
    tab.settle()
    tab.drag((ue[0] + 40, ue[1]), (ue[0] + 90, ue[1] + 30))
    tab.settle()
    tab.page.mouse.move(*ap)
    expect(tab["#inspector-title"]).to_contain_text("Network")
    tab.page.mouse.move(ue[0] + 50, ue[1] + 30)
    expect(tab["#inspector-title"]).to_have_text("UE 1")


def test_dragging_a_ue_moves_it_and_solves_again(tab, service):
    network, _ = solved(service)
    tab.open(service, network)
    tab.drag(tab.pixel(network.ue_positions_m[0]), tab.pixel([700, 650]))
    expect(tab["#tile-policy .value"]).to_have_text("2")
    expect(tab["#run-status"]).to_have_text("Converged")
    moved = service.client.network(network.id)
    np.testing.assert_allclose(moved.ue_positions_m[0], [700, 650], atol=3)
    np.testing.assert_array_equal(moved.ue_positions_m[1:], network.ue_positions_m[1:])
    assert not moved.policy.stale


def test_on_a_crowded_map_only_the_selected_ue_is_dragged(tab, service):
    network = service.client.create_network(aps=16, ues=700, cluster_size=1, samples=2)
    tab.open(service, network)
    tab["#solve-after-move"].uncheck()
    start = tab.pixel(network.ue_positions_m[0])
    tab.drag(start, tab.pixel([900, 900]))
    tab.page.mouse.click(*start)
    expect(tab["#inspector-title"]).to_have_text("UE 0")
    tab.drag(start, tab.pixel([100, 100]))
    expect(tab.fact("Position")).to_have_text(re.compile(r"^(9.|10.), (9.|10.) m"))
    assert service.client.network(network.id).revision == 2


def test_a_refused_move_says_why_and_puts_the_ue_back(tab, service):
    places = {"ap_positions_m": [[0, 0], [1000, 1000]], "ue_positions_m": [[300, 600]]}
    network = service.client.create_network(gain_db=[[0], [-5]], samples=20, **places)
    tab.tolerate("status of 422")
    tab.open(service, network)
    tab.drag(tab.pixel([300, 600]), tab.pixel([700, 200]))
    expect(tab["#failure"]).to_contain_text("The UE was not moved")
    expect(tab.fact("Position")).to_have_text("300, 600 m")
    assert service.client.runs() == []
    tab["#dismiss"].click()
    expect(tab["#failure"]).to_be_hidden()


def test_keys_select_and_move(tab, service):
    network, _ = solved(service)
    tab.open(service, network)
    tab["#solve-after-move"].focus()
    tab.press("Space", "Tab")
    expect(tab["#map"]).to_be_focused()
    steps = {"a": "AP 0", "ArrowUp": "AP 2", "Shift+A": "AP 1", "u": "UE 0", "ArrowRight": "UE 4"}
    for key, title in steps.items():
        tab.press(key)
        expect(tab["#inspector-title"]).to_have_text(title)

    tab.press("Shift+ArrowLeft")
    expect(tab["#inspector-title"]).to_have_text("UE 4, on the move")
    tab.press("Escape", "Shift+ArrowUp", "Shift+ArrowUp", "Enter")
    expect(tab["#run-status"]).to_have_text("Out of date")
    expect(tab["#test"]).to_be_disabled()
    moved = service.client.network(network.id)
    assert moved.revision == 2
    assert moved.ue_positions_m[4, 0] == 550
    assert moved.ue_positions_m[4, 1] > 120

    tab["#find"].fill("ap 3")
    expect(tab["#inspector-title"]).to_have_text("AP 3")
    tab["#solve"].press("Enter")
    expect(tab["#run-status"]).to_have_text("Converged")
    expect(tab["#solve"]).to_be_focused()


def test_a_run_from_elsewhere_is_drawn_live_and_can_be_cancelled(tab, service):
    # Both SINRs are saturated, so the fixed point creeps on for thousands of iterations.
    gain_db = [[60, None], [None, 30]]
    network = service.client.create_network(gain_db=gain_db, antennas=1, cluster_size=1)
    service.client.solve(network.id, power_control="full")
    tab.open(service, network)
    expect(tab["#run-status"]).to_have_text("Evaluated")
    run = service.client.start_run(
        network.id, algorithm="fp", beamformer="mf", tol=1e-14, max_iterations=10_000
    )
    expect(tab["#run-status"]).to_have_text("Running")
    expect(tab["#gap .caption"]).to_contain_text("of fp with mf")
    expect(tab["#gap .caption"]).not_to_have_text(tab["#gap .caption"].inner_text())
    expect(tab["#solve"]).to_be_disabled()
    tab["#cancel"].click()
    expect(tab["#run-status"]).to_have_text("Cancelled")
    assert service.client.run(run.id).status == "cancelled"
    expect(tab["#tile-policy .value"]).to_have_text("1")
    expect(tab["#rates"]).to_have_class(re.compile("outdated"))


def test_the_choices_are_the_apis_and_lsfd_claims_no_certificate(tab, service):
    tab.open(service, service.client.create_network(**SMALL))

    def choices(name):
        return set(tab[f"[name={name}] option"].evaluate_all("(all) => all.map((o) => o.value)"))

    assert choices("direction") == set(get_args(Direction))
    assert choices("objective") == set(get_args(ObjectiveName))
    assert choices("power_control") == set(get_args(PowerControlName))
    assert choices("hold_out") == set(get_args(HoldOut))
    assert choices("algorithm") == set(get_args(Algorithm))
    assert choices("beamformer") == {name for name, own in BEAMFORMERS.items() if not own.pooled}
    assert choices("fusion") == set(get_args(Fusion))
    expect(tab["[name=fusion]"]).to_be_hidden()
    tab["[name=beamformer]"].select_option("lsfd")
    expect(tab["[name=objective] [value=sum-rate]"]).to_have_js_property("disabled", True)
    tab["[name=fusion]"].select_option("equal")
    tab["[name=tol]"].fill("1e-4")
    tab["#solve"].click()
    expect(tab["#run-status"]).to_have_text("Converged")
    expect(tab["#tile-gap dt"]).to_have_text("Imbalance")
    assert not re.search("certif|optimum", tab[".results"].inner_text(), re.IGNORECASE)
    run = service.client.run(service.client.runs()[-1].id)
    assert (run.settings.tol, run.settings.fusion) == (1e-4, "equal")
    expect(tab["#fronthaul"]).to_contain_text(f"{run.fronthaul.csi_bytes / 1e3:#.3g} kB")


def test_a_network_without_positions_gets_a_heat_map(tab, service):
    placed, _ = solved(service)
    table = service.client.create_network(gain_db=[[-3, -20], [-25, None]], samples=20)
    tab.open(service, placed)
    tab["#networks"].select_option(table.id)
    expect(tab["#map-title"]).to_have_text("Gains over the noise")
    expect(tab["#run-status"]).to_have_text("No run")
    expect(tab["#ramp"]).to_have_text("−25.0−3.0 dB")
    box = tab["#map"].bounding_box()
    assert tab.pixels_of("#map", RAMP_TOP) > box["width"] * box["height"] / 8
    for share, gain in ((0.3, "−25.0 dB"), (0.8, "no link")):
        tab["#map"].hover(position={"x": share * box["width"], "y": 0.7 * box["height"]})
        expect(tab.fact("Gain to AP 1")).to_have_text(gain)
    tab.page.reload()
    expect(tab["#map-title"]).to_have_text("Gains over the noise")


def test_names_stay_text(tab, service):
    markup = '<img src=x onerror="alert(1)">/../#?%'
    ue_ids = [markup, "__proto__", "</script>", "ü😀", "x" * 200]
    network, run = solved(service, name=markup, ue_ids=ue_ids, ap_names=ue_ids[:4])
    tab.open(service, network)
    expect(tab["#inspector-title"]).to_have_text(markup)
    tab["#map"].press("a")
    expect(tab["#inspector-title"]).to_have_text(f"AP {markup}")
    tab.press("u", "Shift+ArrowUp", "Enter")
    expect(tab["#tile-policy .value"]).to_have_text("2")
    expect(tab["#run-status"]).to_have_text("Converged")
    expect(tab["#inspector-title"]).to_have_text(f"UE {markup}")
    expect(tab["img[src=x]"]).to_have_count(0)
    with tab.page.expect_download() as download:
        tab["#download"].click()
    assert re.fullmatch(r"img-src-x-[\w-]+\.json", download.value.suggested_filename)
    assert run.id not in download.value.suggested_filename


@pytest.mark.parametrize(("width", "scrolls"), [(360, True), (1440, False)])
def test_the_page_fits_the_window(tab, service, width, scrolls):
    network, _ = solved(service, name="x" * 200)
    tab.page.set_viewport_size({"width": width, "height": 900})
    tab.open(service, network)
    extent = tab["html"].evaluate("(page) => [page.scrollWidth, page.scrollHeight]")
    assert extent[0] == width
    assert (extent[1] > 900) == scrolls


def test_a_guarded_service_with_an_agent_and_then_itself_lost(tab):
    tab.tolerate("status of 401")
    with cellfree.launch(4, agent_processes=2, api_token="sesame", lease_s=1) as guarded:
        network = guarded.client.create_network(**SMALL)
        tab.open(guarded)
        expect(tab["#token"]).to_be_focused()
        tab["#token"].fill("wrong")
        tab.press("Enter")
        expect(tab["#token-error"]).to_contain_text("does not accept")
        tab["#token"].fill("sesame")
        tab.press("Enter")
        tab["#solve"].click()
        expect(tab["#run-status"]).to_have_text("Converged")
        tab.page.reload()
        expect(tab["#agents"]).to_have_text("2 agents online")
        expect(tab["#tile-policy .note"]).to_have_text("in force at its APs")
        assert not any("sesame" in url for url in tab.requests)

        os.kill(guarded.agent_pids[0], signal.SIGKILL)
        expect(tab["#agents"]).to_have_text("1 agent online, 1 lost")
        expect(tab["#tile-policy .note"]).to_have_text("missing at 2 APs")
        assert tab.pixels_of("#map", VERMILLION) > 0
        tab["#find"].fill(f"AP {guarded.client.network(network.id).policy.pending_aps[0]}")
        expect(tab.fact("State")).to_have_text("lost")
        tab.tolerate("net::ERR_")
    expect(tab["#outage"]).to_contain_text("This page is not up to date")
    expect(tab["#agents"]).to_be_hidden()


def test_the_page_loads_and_catches_up_after_an_outage(tab, service):
    network = service.client.create_network(**SMALL)
    tab.tolerate("net::ERR_FAILED")
    tab.page.route("**/v1/**", lambda route: route.abort())
    tab.open(service)
    expect(tab["#loading"]).to_be_visible()
    expect(tab["#outage"]).to_contain_text("the service does not answer")
    service.client.solve(network.id)
    tab.page.unroute("**/v1/**")
    expect(tab["#run-status"]).to_have_text("Converged")
    expect(tab["#outage"]).to_be_hidden()
