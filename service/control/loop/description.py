"""The loop's state as users see it. It is polled, so it has no row per UE or AP."""

import contextlib
from collections.abc import Collection, Iterator
from itertools import permutations

import numpy as np

from cellfree_base.errors import InvalidInput
from cellfree_base.names import named
from cellfree_base.units import from_db, rate_of
from service.control.live_network import LiveNetwork
from service.control.loop import next_action
from service.control.loop.next_action import Snapshot
from service.control.loop.observation import policies_of
from service.control.runs import corrections
from service.control.runs.terms import fitted
from service.network import radios
from service.schema.control import Control, ControlledPolicy, ControlSettings, RateCheck
from service.storage.control import StoredControl
from service.storage.policy import StoredPolicy


def describe(
    live: LiveNetwork, control: StoredControl, snapshot: Snapshot, deciding: bool
) -> Control:
    network, failure, unused = live.network, snapshot.failure, snapshot.wanted.excluded
    # The last policies of a network with no UE left say nothing about it any more.
    policies = [p for p in policies_of(live, control) if p and not snapshot.idle]
    left_out = unused if snapshot.idle else {ap for p in policies for ap in p.excluded_aps}
    excluded = sorted(left_out)
    unserved = list(dict.fromkeys(ue for policy in policies for ue in policy.unserved_ues))
    overriding = [policy for policy in policies if policy.overrides]
    overridden_by = max(overriding, key=lambda p: p.decided_at or 0).run_id if overriding else None
    up_to_date = next_action.is_up_to_date(snapshot) and not deciding
    retry_at = None if deciding or not snapshot.aps_known else next_action.retry_at(snapshot)
    state = next_action.state_of(
        bool(failure), up_to_date, bool(overridden_by), bool(excluded or unserved), snapshot.idle
    )
    lacking = {
        "Serving without": named("AP", [network.ap_names[ap] for ap in excluded]),
        "Not serving": named("UE", unserved),
    }
    degraded = " ".join(f"{words} {names}." for words, names in lacking.items() if names)
    faults = list(_window_faults(live, unused.difference(control.out_of_service_aps)))
    messages = {
        "failing": f"The last decision failed: {failure and failure.message.rstrip('.')}.",
        "idle": "The radios have no UE with enough samples.",
        "overridden": f"Run {overridden_by} has put a policy with other settings in force, until "
        f"the next decision. {degraded}".rstrip(),
        "degraded": degraded,
        "solving": "A decision is due, under way, or on its way to the APs.",
        "steady": "Nothing has changed since the last decision.",
    }
    announced = live.hosting.announced(unused) if radios.is_radios(network) else {}
    apart = (text for policy in policies for text in _rates_apart(live, control, policy))
    outdated = (
        [t for policy in policies for t in _counts_on(live, policy, unused)] if failure else []
    )
    return Control(
        network_id=network.id,
        revision=snapshot.wanted.revision,
        state=state,
        message=" ".join([messages[state], *faults]),
        up_to_date=up_to_date,
        overridden_by=overridden_by,
        decisions=control.decisions,
        last_run_id=control.last_run_id,
        reaction_s=control.reaction_s,
        failures=failure.number if failure else 0,
        retry_in_s=None if retry_at is None else max(retry_at - snapshot.now, 0),
        excluded_aps=excluded,
        unserved_ues=unserved,
        waiting_ues=radios.waiting_ues(network, announced),
        warnings=[
            *outdated,
            *_pilots_of_unserved(live, policies),
            *radios.doubts(network, announced),
            *apart,
        ],
        policies={policy.direction: _policy_view(live, control, policy) for policy in policies},
        settings=_for_present_ues(live, control),
    )


def _for_present_ues(live: LiveNetwork, control: StoredControl) -> ControlSettings:
    """The settings as they would be given now, so that sending them back changes nothing."""
    network, settings = live.network, control.settings
    if control.ue_ids != network.ue_ids:
        with contextlib.suppress(InvalidInput):
            runs = [fitted(run, control.ue_ids, network) for run in settings.runs]
            return settings.model_copy(update={"runs": runs})
    return settings


def _window_faults(live: LiveNetwork, aps: Collection[int], most: int = 3) -> Iterator[str]:
    by_fault: dict[str, list[str]] = {}
    for ap, fault in sorted(live.hosting.window_faults(aps).items()):
        by_fault.setdefault(fault, []).append(live.network.ap_names[ap])
    for fault, names in list(by_fault.items())[:most]:
        yield f"{named('AP', names)}: {fault}."


def _counts_on(live: LiveNetwork, policy: StoredPolicy, unused: Collection[int]) -> Iterator[str]:
    if gone := [live.network.ap_names[stage.ap] for stage in policy.aps if stage.ap in unused]:
        yield (
            f"The {policy.direction} policy in force counts on {named('AP', gone)}, so its rates "
            "no longer hold."
        )


def _pilots_of_unserved(live: LiveNetwork, policies: list[StoredPolicy]) -> Iterator[str]:
    """A UE that one direction serves sends its pilot, which the other takes to be silent."""
    for policy, other in permutations(policies if live.network.settings.pilots else (), 2):
        if sending := sorted(set(policy.unserved_ues).intersection(other.ue_ids)):
            yield (
                f"The {policy.direction}'s rates are too high: they leave out the pilots of "
                f"{named('UE', sending)}, which the {other.direction} serves."
            )


def _rates_apart(live: LiveNetwork, control: StoredControl, policy: StoredPolicy) -> Iterator[str]:
    measured = corrections.corrections_of(control, policy.direction, live.network)
    apart = [
        ue for ue in policy.ue_ids if ue in measured and measured[ue].misses >= corrections.MISSES
    ]
    if not apart:
        return
    yield (
        f"The last {corrections.MISSES} {policy.direction} measurements of {named('UE', apart)} "
        f"were more than {corrections.MISS_DB:g} dB from the promise."
    )
    limits = (1 / corrections.LARGEST_FACTOR, corrections.LARGEST_FACTOR)
    if beyond := [ue for ue in apart if measured[ue].factor in limits]:
        yield (
            f"The {policy.direction} correction of {named('UE', beyond)} is at its limit, so the "
            "expected rate may be wrong. Check the transmit power, noise_power and error_var."
        )


def _policy_view(
    live: LiveNetwork, control: StoredControl, policy: StoredPolicy
) -> ControlledPolicy:
    network = live.network
    known = corrections.corrections_of(control, policy.direction, network)
    measured_db = np.array([known[ue].sinr_db for ue in policy.ue_ids if ue in known])
    expected = policy.sinr / corrections.factors(known, policy.ue_ids) if known else policy.sinr
    unmeasured: RateCheck = "exact" if network.settings.exact else "unchecked"
    return ControlledPolicy(
        age_s=policy.age_s,
        min_rate_bps_hz=float(rate_of(policy.sinr.min())),
        rates="measured" if measured_db.size else unmeasured,
        expected_min_rate_bps_hz=float(rate_of(expected.min())),
        measured_min_rate_bps_hz=rate_of(from_db(measured_db)).min() if measured_db.size else None,
        measured_ues=measured_db.size,
        **dict(live.policy_status(policy)),
    )
