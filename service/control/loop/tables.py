"""A controlled network with a row per UE, and with a row per AP."""

import time
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cellfree_base.errors import NotFound
from cellfree_base.units import from_db, rate_of
from fronthaul.messages import Direction
from service.control.live_network import LiveNetwork
from service.control.runs.corrections import corrections_of, factors
from service.fleet.registry import Member
from service.schema.control import Control
from service.schema.feedback import ControlledAp, ControlledUe
from service.storage.control import Correction, StoredControl
from service.storage.policy import StoredPolicy
from service.storage.store import Store


def ue_rows(
    live: LiveNetwork, control: StoredControl, state: Control, direction: Direction, store: Store
) -> list[ControlledUe]:
    """The network's UEs, and then those that wait to join it."""
    if direction not in (run.direction for run in control.settings.runs):
        raise NotFound(f"the loop does not control the {direction}")
    network, policy = live.network, live.policies.get(direction)
    known = corrections_of(control, direction, network)
    rows = _under(policy, known, store) if policy else {}
    return [
        ControlledUe(id=ue, **rows.get(ue, {"state": "waiting"}), **_measurement(known.get(ue)))
        for ue in dict.fromkeys([*network.ue_ids, *state.waiting_ues])
    ]


def ap_rows(
    live: LiveNetwork,
    control: StoredControl,
    excluded: Collection[int],
    ages_s: Mapping[str, float],
) -> list[ControlledAp]:
    """excluded: the APs that the loop does without now. ages_s: of the live windows, by name."""
    states = dict.fromkeys(excluded, "lost") | dict.fromkeys(
        control.out_of_service_aps, "out-of-service"
    )
    states |= dict.fromkeys(live.network.sleeping_aps, "sleeping")
    lost = [ap for ap, state in states.items() if state == "lost"]
    faults = live.hosting.window_faults(lost)
    hosted = {ap for aps in live.hosting.preview().values() for ap in aps} if lost else set()
    reasons = {ap: faults.get(ap) or _absence(live.hosting.host(ap), ap in hosted) for ap in lost}
    return [
        ControlledAp.model_validate(
            dict(status)
            | {"ap": ap, "state": states.get(ap, "in-service"), "reason": reasons.get(ap)}
            | {"csi_age_s": ages_s.get(status.name) if live.network.digests else None}
        )
        for ap, status in enumerate(live.view().access_points)
    ]


def _under(
    policy: StoredPolicy, known: Mapping[str, Correction], store: Store
) -> dict[str, dict[str, Any]]:
    # A user may have deleted the run, which alone knows the limiting UEs.
    limiting = set(run.limiting_ues if (run := store.run(policy.run_id)) else ())
    promised, expected = rate_of(policy.sinr), rate_of(policy.sinr / factors(known, policy.ue_ids))
    rows: dict[str, dict[str, Any]] = {ue: {"state": "unserved"} for ue in policy.unserved_ues}
    for column, ue in enumerate(policy.ue_ids):
        rows[ue] = {
            "state": "limiting" if ue in limiting else "served",
            "power_mw": policy.power_mw[column],
            "promised_rate_bps_hz": promised[column],
            "expected_rate_bps_hz": expected[column],
        }
    return rows


def _measurement(correction: Correction | None) -> dict[str, Any]:
    if not correction:
        return {}
    return {
        "measured_rate_bps_hz": float(rate_of(from_db(np.array(correction.sinr_db)))),
        "measured_generation": correction.generation,
        "measured_age_s": max(time.time() - correction.measured_at, 0),
        "correction": correction.factor,
    }


def _absence(host: Member | None, hosted: bool) -> str:
    if not host:
        return "no agent hosts it"
    if not host.online or host.doubted:
        return f"agent {host.id} does not answer"
    if hosted:
        return "it was lost again soon after a return, so it has to stay a while first"
    return f"agent {host.id} no longer has its data, or room for it"
