"""What `cellfree control` prints."""

from collections.abc import Sequence

from cellfree.cli import output
from cellfree_base.flags import printable
from cellfree_base.names import named
from service.schema.control import Control, ControlledPolicy
from service.schema.feedback import ControlledAp, ControlledUe, NetworkEvent


def print_state(found: Control) -> None:
    decisions = f"{found.decisions:,}"
    if found.reaction_s is not None:
        decisions += f"; the last was in force {1000 * found.reaction_s:.0f} ms after its cause"
    rows = [("State", f"{found.state}. {found.message}"), ("Decisions", decisions)]
    if found.overridden_by:
        rows += [("Overridden by", found.overridden_by)]
    if found.retry_in_s is not None:
        rows += [("Failures", f"{found.failures} in a row; next try in {found.retry_in_s:.1f} s")]
    if found.waiting_ues:
        rows += [("Waiting", named("UE", found.waiting_ues))]
    rows += [(way.capitalize(), _policy_facts(policy)) for way, policy in found.policies.items()]
    output.print_facts(rows)
    output.warn(found.warnings)


def print_ues(ues: Sequence[ControlledUe]) -> None:
    def row(ue: ControlledUe) -> list[str]:
        rates = ue.promised_rate_bps_hz, ue.expected_rate_bps_hz, ue.measured_rate_bps_hz
        figures = [_cell(ue.power_mw, ".4g"), *(_cell(rate, ".3f") for rate in rates)]
        return [ue.id, ue.state, *figures, _cell(ue.measured_age_s, ".1f")]

    header = ["UE", "state", "power, mW", "promised", "expected", "measured", "its age, s"]
    output.print_table(header, map(row, ues), labels=2)
    print("\nRates are in bit/s/Hz.")


def print_aps(aps: Sequence[ControlledAp]) -> None:
    def row(ap: ControlledAp) -> list[str]:
        generations = _cell(ap.generation, "d"), _cell(ap.downlink_generation, "d")
        return [str(ap.ap), ap.name, ap.state, _cell(ap.csi_age_s, ".1f"), *generations]

    header = ["index", "AP", "state", "CSI age, s", "uplink generation", "downlink"]
    output.print_table(header, map(row, aps), labels=3)
    for ap in aps:
        if ap.reason:
            print(printable(f"AP {ap.name}: {ap.reason}."))


def event_line(event: NetworkEvent) -> str:
    if policy := event.policy:
        ues = output.counted(len(policy.ue_ids), "UE")
        return f"policy  {policy.direction} generation {policy.generation} for {ues}"
    state = f"{event.control.state}. {event.control.message}" if event.control else "no loop"
    return printable(f"state   {state}")


def _policy_facts(policy: ControlledPolicy) -> str:
    check = str(policy.rates)
    if policy.rates == "measured":
        check = (
            f"expected {policy.expected_min_rate_bps_hz:#.4g}, measured "
            f"{policy.measured_min_rate_bps_hz:#.4g} on {output.counted(policy.measured_ues, 'UE')}"
        )
    facts = [f"minimum rate {policy.min_rate_bps_hz:#.4g} bit/s/Hz, {check}"]
    facts += [f"generation {policy.generation}"]
    facts += [] if policy.age_s is None else [f"{policy.age_s:.1f} s old"]
    facts += ["stale"] * policy.stale
    if policy.pending_aps:
        facts += [f"not in force on {output.counted(len(policy.pending_aps), 'AP')}"]
    return "; ".join(facts)


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
