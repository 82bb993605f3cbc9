"""The dashboard's service levels, the loop's tables, radios and planning."""

import re

import numpy as np
from playwright.sync_api import expect

import cellfree
from tests.commands import until
from tests.integration.dashboard.browser import (
    MARKUP,
    ORANGE,
    SMALL,
    assert_only_numbers,
    newest,
    solve,
)
from tests.networks import normal

WITH_PILOTS = {"aps": 4, "ues": 8, "antennas": 4, "area_m": 400, "pilots": 3, "exact": True}


def cells(tab, table, name):
    return (
        tab[f"#{table} tbody tr"].filter(has=tab.page.get_by_text(name, exact=True)).locator("td")
    )


def test_service_levels_and_given_powers_claim_only_what_they_prove(tab, service):
    places = {"ap_positions_m": [[0, 0], [900, 0]], "ue_positions_m": [[0, 99], [800, 0], [9, 900]]}
    network = service.client.create_network(
        gain_db=[[0, -15, -70], [-15, 0, -70]], ue_ids=["a", "b", MARKUP], exact=True, **places
    )
    tab.open(service, network)
    tab["#show-levels"].click()
    tab["[name=guaranteed_rate_bps_hz]"].fill("9, 0, 0")
    tab["[name=admission_rate_bps_hz]"].fill("1")
    tab["[name=power_step_db]"].fill("2")
    tab["#show-levels"].click()
    expect(tab["#show-levels"]).to_have_text("Service levels (3)")
    solve(tab, 1)
    run = newest(service)
    assert (run.settings.guaranteed_rate_bps_hz, run.unserved_ues) == ([9, 0], [MARKUP])
    expect(tab.fact("UEs not served")).to_have_text(MARKUP)
    expect(tab["#tile-rate .note"]).to_have_text("1 UE left out")
    expect(tab["#tile-gap .note"]).to_have_text("for powers in steps")
    assert tab.pixels_of("#map", ORANGE) > 0
    tab["#find"].fill("UE <img")
    expect(tab.fact("Cluster")).to_have_text("left out")
    assert_only_numbers(tab)

    tab["[name=power_control]"].select_option("given")
    expect(tab["#show-levels"]).to_be_hidden()
    tab["[name=power_mw]"].fill("1,2.5,0")
    solve(tab, 2)
    assert newest(service).power_mw.tolist() == [1, 2.5, 0]
    expect(tab["#run-status"]).to_have_text("Evaluated")
    assert not re.search("certif|optimum", tab[".results"].inner_text(), re.IGNORECASE)


def test_the_tables_page_filter_and_sort_and_keys_switch_an_ap(tab, service):
    client, ue_ids = service.client, [MARKUP, *map(str, range(1, 60))]
    network = client.create_network(
        aps=4, ue_ids=ue_ids, ues=60, ap_names=["a", MARKUP, "c", "d"], exact=True
    )
    tab.open(service, network)
    tab["#views [value=ues]"].click()
    expect(tab["#no-table"]).to_be_visible()
    client.start_control(network.id, keep_runs=77)
    policy = client.wait_for_control(network.id).policies["uplink"]
    expect(tab["#loop-rates"]).to_have_text("Its rates are exact")
    expect(tab["#ues .range"]).to_have_text("1 to 50 of 60")
    limiting = client.run(policy.run_id).limiting_ues[0]
    expect(tab["#ues tbody tr"].first).to_contain_text(f"{limiting}limiting20.0")
    tab["#ues .forth"].press("Enter")
    expect(tab["#ues tbody tr"]).to_have_count(10)

    client.report_measurements(network.id, generation=policy.generation, sinr_db={MARKUP: -3})
    tab["#ues thead"].get_by_text("Measured").press("Enter")
    expect(tab["#ues tbody th"].first).to_have_text(MARKUP)
    client.wait_for_control(network.id)
    own = client.control_ues(network.id)[0]
    rates = own.promised_rate_bps_hz, own.expected_rate_bps_hz, np.log2(1 + 10**-0.3)
    for column, rate in enumerate(rates, 2):
        expect(cells(tab, "ues", MARKUP).nth(column)).to_have_text(f"{rate:#.3g}")
    tab["#ues input"].fill("<IMG")
    expect(tab["#ues .range"]).to_have_text("1 to 1 of 1")

    tab["#views [value=aps]"].press("Enter")
    switch = tab.page.get_by_role("switch", name=f"AP {MARKUP} in service")
    switch.focus()
    tab.press("Space", "Tab", "Space")
    expect(cells(tab, "aps", "c").first).to_have_text("out of service")
    settings = client.control(network.id).settings
    assert (settings.out_of_service_aps, settings.keep_runs) == ([1, 2], 77)
    expect(tab["#loop-state"]).to_have_text("Degraded")
    tab.press("Shift+Tab", "Space")
    expect(cells(tab, "aps", MARKUP).first).to_have_text("in service")
    expect(switch).to_be_focused()
    expect(switch).to_be_checked()
    assert client.control(network.id).settings.out_of_service_aps == [2]
    expect(tab["img[src=x]"]).to_have_count(0)
    assert_only_numbers(tab)


def test_a_network_of_radios_idles_until_a_ue_has_waited_for_its_samples(tab):
    rng = np.random.default_rng(0)
    with cellfree.launch(1, lease_s=3) as service:
        url, token = service.client.agents()[0].url, service.fronthaul_token
        with cellfree.Radio(url, "roof", noise_power=1, error_var=0.01, token=token) as radio:
            radio.append(normal(rng, 8, 2, 1), [17921])
            until(lambda: service.client.agents()[0].owns)
            tab.open(service)
            tab["#other-network"].click()
            tab["[name=source]"].select_option("radios")
            expect(tab["[name=exact]"]).not_to_be_checked()
            tab["#make-network"].click()
            expect(tab["#workspace"]).to_be_visible()
            service.client.start_control(service.client.networks()[0].id, max_csi_age_s=600)
            expect(tab["#loop-state"]).to_have_text("Idle")
            tab["#map"].press("u")
            tab["#views [value=ues]"].click()
            expect(cells(tab, "ues", "17921").first).to_have_text("waiting")
            assert_only_numbers(tab)

            radio.append(normal(rng, 100, 2, 1), [17921])
            expect(cells(tab, "ues", "17921").first).to_have_text("limiting")
            expect(tab["#loop-rates"]).to_have_text("Its rates are unchecked")
            tab["#views [value=aps]"].click()
            expect(cells(tab, "aps", "roof").nth(1)).to_have_text(re.compile(r"\d m?s$"))
        tab.page.goto("about:blank")


def test_a_plan_shows_its_progress_can_be_cancelled_and_puts_pilots_on_the_map(tab, service):
    network = service.client.create_network(**WITH_PILOTS)
    tab.open(service, network)
    tab["#plan"].click()
    expect(tab["#plan-choices [value=active-aps]"]).to_be_disabled()
    tab["#start-plan"].click()
    expect(tab["#plan-error"]).to_have_text("Choose at least one.")
    tab["#plan-choices [value=pilots]"].check()
    tab["#plan-choices [value=clusters]"].check()
    tab["[name=planning_tries]"].fill("10000000")
    tab["#start-plan"].click()
    expect(tab["#run-message"]).to_contain_text(re.compile(r"Try [\d,]+ of 10,000,000"))
    expect(tab["#search"]).to_be_visible()
    tab["#cancel"].click()
    expect(tab["#run-status"]).to_have_text("Cancelled")
    assert service.client.network(network.id).revision == 1

    tab["#plan"].click()
    tab["[name=planning_tries]"].fill("100")
    tab["#start-plan"].click()
    expect(tab["#run-status"]).to_have_text("Converged")
    run = newest(service)
    assert run.planning.changed
    expect(tab["#run-message"]).to_contain_text(run.planning.message)
    expect(tab.fact("Gain of the plan")).to_have_text(f"{run.planning.gain:.1%}")
    expect(tab.fact("Energy")).to_contain_text(f"{run.energy.total_w:#.3g} W")
    expect(tab["#pilot-key"]).to_be_visible()
    tab["#find"].fill("UE 5")
    expect(tab.fact("Pilot")).to_have_text(str(run.pilot_index[5]))


def test_the_loop_plans_which_aps_sleep_and_keeps_its_other_settings(tab, service):
    client = service.client
    network = client.create_network(**SMALL | {"exact": True, "antennas": 8})
    client.start_control(network.id, runs=[{"target_rate_bps_hz": 0.01}], keep_runs=77)
    tab.open(service, network)
    expect(tab["#loop-state"]).to_have_text("Steady")
    tab["#plan"].click()
    expect(tab["#plan-choices [value=pilots]"]).to_be_disabled()
    tab["#plan-choices [value=active-aps]"].check()
    tab["#start-plan"].click()
    expect(tab["#loop-planning"]).to_contain_text("1 of 1 adopted")
    asleep = client.network(network.id).sleeping_aps
    expect(tab.fact("Asleep")).to_have_text(f"AP {', '.join(map(str, asleep))}")
    expect(tab["#asleep-key"]).to_be_visible()
    tab["#find"].fill(f"AP {asleep[0]}")
    expect(tab.fact("State")).to_have_text("asleep")

    tab["#plan"].click()
    expect(tab["#loop-planning"]).to_be_hidden()
    settings = client.control(network.id).settings
    assert (settings.runs[0].optimize, settings.runs[0].target_rate_bps_hz) == ([], 0.01)
    assert settings.keep_runs == 77
