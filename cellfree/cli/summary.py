"""A result in a dozen lines."""

from collections.abc import Iterable, Sequence

import numpy as np

from cellfree.backends.needs import balances, pools_csi
from cellfree.cli.output import counted, size
from cellfree.results.result import Result
from cellfree_base.names import named
from cellfree_base.units import sinr_of, to_db
from service.schema.responses import DownlinkTest, UplinkTest

Fact = tuple[str, str]

_MOST_NAMES, _AT_BUDGET = 12, 0.99
# A test's sampling error is shown only if it exceeds this.
_NOISY_DB = 0.25
_DECODER_KNOWS = {
    "effective-channel": "the effective channel",
    "estimates": "only the estimates",
    None: "its channel",
}


def facts(result: Result, test: UplinkTest | None, remote: bool) -> list[Fact]:
    network = result.network
    antennas = _span(ap.antennas for ap in network.access_points)
    unit = "antenna" if antennas == "1" else "antennas"
    clusters = _span(map(len, result.clusters or network.clusters))
    shape = f"{counted(network.aps, 'AP')} × {antennas} {unit}, {counted(network.ues, 'UE')}"
    rows = [
        ("Network", f"{shape}, clusters of {clusters}" + f" ({network.id})" * remote),
        ("CSI", network.csi_model),
        ("Status", f"{result.status}. {result.message}"),
    ]
    rows += _structure(result)
    if len(result.sinr):
        rows += _objective(result) + _rates(result) + _weighted(result)
        rows += _guarantees(result) + _limits(result) + _powers(result) + _effort(result)
    if test:
        rows.append((f"{result.direction.capitalize()} test", _tested(test)))
    if result.solved and has_closed_form(result):
        rows.append(("Tip", "--exact solves this model for its true optimum, and far faster"))
    return rows + [("Assumed", text) for text in result.assumptions if text not in result.warnings]


def has_closed_form(result: Result) -> bool:
    """Whether this sampled result could have been exact."""
    settings = result.network.settings
    return not (result.exact or settings.not_exact_with or pools_csi(result.beamformer))


def _structure(result: Result) -> list[Fact]:
    planning = result.planning
    rows = [("Planning", planning.message)] if planning and planning.message else []
    if result.sleeping_aps:
        rows.append(("Asleep", _listed("AP", _ap_names(result, result.sleeping_aps))))
    return rows


def _objective(result: Result) -> list[Fact]:
    if balances(result.objective) or result.objective_value is None:
        return []
    total = _rate(result.rate_bps_hz.sum())
    if delivered := result.replay or result.validation:
        where = "replayed" if result.replay else "on fresh samples"
        total = f"{_rate(delivered.rate_bps_hz.sum())} {where}, {total} promised"
    if len(result.full_power_rate_bps_hz) and result.power_control != "full":
        total += f", {result.full_power_rate_bps_hz.sum():#.4g} at full power"
    rows = [
        ("Objective", f"{result.objective}: {result.objective_value:#.6g}"),
        ("Sum rate", total),
    ]
    if off := result.switched_off_ues:
        rows.append(("Switched off", _listed("UE", off)))
    return rows


def _rates(result: Result) -> list[Fact]:
    """A recording's delivered rates come first, since they are the ones to quote."""
    rows = [("Minimum rate", _scope(result)), *_delivered(result)]
    full = []
    if result.full_power_min_rate_bps_hz is not None and result.power_control != "full":
        note = " (promised)" if result.replay and not result.settings.calibrate else ""
        full.append(("  at full power", _rate(result.full_power_min_rate_bps_hz) + note))
    net = f"{result.net_rate_mbps.min():.3g} Mbit/s"
    if (result.net_rate_bps_hz < result.rate_bps_hz).any():
        net = f"net of pilots {_rate(result.net_rate_bps_hz.min())}, {net}"
    own = (f"  {_label(result)}", f"{_rate(result.rate_bps_hz.min())} ({net})")
    rows += [own, *full] if result.replay else [*full, own]
    if fresh := result.validation:
        text = f"{_rate(fresh.min_rate_bps_hz)} ({counted(fresh.samples, 'sample')})"
        rows.append(("  on fresh samples", text))
    elif not (result.replay or result.exact) and result.solved:
        rows.append(("  delivered", "unchecked"))
    checked = result.replay or result.validation
    if checked and checked.ergodic_rate_bps_hz is not None:
        bound = f"if the decoder knows {_DECODER_KNOWS[checked.ergodic_bound]}"
        rows.append(("  ergodic", f"{_rate(checked.ergodic_rate_bps_hz.min())} ({bound})"))
    return rows


def _scope(result: Result) -> str:
    """What the rates below it hold for."""
    text = f"with {result.beamformer}"
    text += " and equal fusion" * (result.settings.fusion == "equal")
    text += " in the downlink" * (result.direction == "downlink")
    if result.unserved_ues:
        text += f", of the {counted(len(result.ue_ids), 'UE')} served"
    text += ", on the planned structure" * bool(result.planning and result.planning.changed)
    return text + ", exact" * result.exact


def _delivered(result: Result) -> list[Fact]:
    rows = []
    if replay := result.replay:
        samples = f"replayed on {counted(replay.samples, 'joint sample')}"
        rows.append(("  delivered", f"{_rate(replay.min_rate_bps_hz)} ({samples})"))
    if held := result.held_out:
        promise = f"the other samples promised {held.promised_min_rate_bps_hz:#.4g}"
        text = f"{_rate(held.min_rate_bps_hz)} (on {counted(held.samples, 'sample')}; {promise})"
        rows.append(("  held out", text))
    return rows


def _label(result: Result) -> str:
    """It names an optimum only if the result is proven to be one."""
    settings = result.settings
    if result.replay:
        return "calibrated" if settings.calibrate else "promised"
    if result.power_control == "full":
        return "at full power"
    if settings.power_mw is not None:
        return "at given powers"
    closed = result.gap is not None and result.gap <= settings.tol
    if not (result.solved and result.certified and closed) or result.power_control == "frozen":
        return "reached"
    if settings.target_rate_bps_hz is not None:
        return "at least power"
    return "best in steps" if settings.power_step_db else "at the optimum"


def _guarantees(result: Result) -> list[Fact]:
    settings = result.settings
    owed = np.broadcast_to(settings.guaranteed_rate_bps_hz or 0, len(result.ue_ids))
    if not len(ues := np.flatnonzero(owed)):
        return []
    rates = result.net_rate_bps_hz if settings.net_targets else result.rate_bps_hz
    ue = ues[(rates[ues] / owed[ues]).argmin()]
    tightest = f"UE {result.ue_ids[ue]} has {_rate(rates[ue])}{' net' * settings.net_targets}"
    others = f", the tightest of {len(ues):,}" * (len(ues) > 1)
    return [("Guarantees", f"{tightest} for its {owed[ue]:g}{others}")]


def _limits(result: Result) -> list[Fact]:
    aps = _ap_names(result, result.limiting_aps)
    limiting = named("UE", result.limiting_ues) or named("AP", aps)
    rows = [("Limited by", limiting)] if limiting else []
    if result.unserved_ues:
        rows.append(("Left out", _listed("UE", result.unserved_ues)))
    return rows


def _powers(result: Result) -> list[Fact]:
    dbm = to_db(result.power_mw[result.power_mw > 0])
    each = f"{dbm.min():.1f} to {dbm.max():.1f} dBm" + " per UE" * (result.direction == "downlink")
    if step_db := result.settings.power_step_db:
        each += f" in steps of {step_db:g} dB"
    rows = [("Powers", f"{each}, {result.power_mw.sum():.4g} mW in all")]
    if result.ap_power_mw is not None and result.ap_budget_mw is not None:
        used = result.ap_budget_mw > 0
        loads = result.ap_power_mw[used] / result.ap_budget_mw[used]
        full = f"{(loads > _AT_BUDGET).sum()} of {counted(len(loads), 'AP')} at the limit"
        rows.append(
            ("AP loads", f"{_span(round(100 * load) for load in loads)}% of the budget; {full}")
        )
    if energy := result.energy:
        rows.append(("Energy", f"{energy.total_w:.4g} W, {energy.efficiency_mbit_j:.4g} Mbit/J"))
    return rows


def _tested(test: UplinkTest) -> str:
    text = f"{counted(test.blocks, 'block')}: every SINR within {test.max_deviation_db:.2f} dB"
    errors = test.symbol_error_rate[test.predicted_sinr > 0].mean()
    text += " of the prediction"
    if (noise_db := test.sampling_error_db or 0) > _NOISY_DB:
        text += f" (so few blocks measure the weakest only to ±{noise_db:.1f} dB)"
    text += f"; QPSK symbol errors {errors:.2%}"
    if isinstance(test, DownlinkTest):
        used = test.predicted_ap_power_mw > 0
        ratios = test.measured_ap_power_mw[used] / test.predicted_ap_power_mw[used]
        text += f"; every AP's power within {np.abs(ratios - 1).max():.1%}"
    return text


def _weighted(result: Result) -> list[Fact]:
    """The least SINR/weight. It is what rises under unequal weights. The least rate may fall."""
    # A run's own lists follow the UEs that it serves, and the network's follow all.
    by_id = dict(zip(result.network.ue_ids, result.network.weights, strict=True))
    weights = np.array(result.settings.weights or [by_id.get(ue, 1) for ue in result.ue_ids])
    if not balances(result.objective):
        return []
    if not np.ptp(weights) or result.settings.target_rate_bps_hz is not None:
        return []
    text = f"{(result.sinr / weights).min():#.4g}"
    if len(result.full_power_rate_bps_hz) and result.power_control != "full":
        full = sinr_of(result.full_power_rate_bps_hz)
        text += f", from {(full / weights).min():#.4g} at full power"
    return [("Least SINR/weight", text)]


def _effort(result: Result) -> list[Fact]:
    traffic, rows = result.fronthaul, []
    if result.status != "evaluated":
        steps = f"{counted(result.iterations, 'iteration')} of {result.algorithm}"
        rows.append(
            (
                "Gap" if balances(result.objective) else "Residual",
                f"{result.gap:.2g} after {steps}",
            )
        )
    rows.append(("Time", f"{result.solve_seconds:.3g} s"))
    if pools_csi(result.beamformer):
        shared = f"{traffic.csi_per_block:,g} channel entries per coherence block"
        return [
            *rows,
            ("Fronthaul", f"needs the CSI itself: {size(traffic.csi_bytes)}, or {shared}"),
        ]
    sent = f"{size(traffic.bytes_up + traffic.bytes_down)} in {counted(traffic.rounds, 'round')}"
    if result.exact:
        return [*rows, ("Fronthaul", f"{sent}, for the policy alone")]
    return [*rows, ("Fronthaul", f"{sent}; shipping the CSI would take {size(traffic.csi_bytes)}")]


def _ap_names(result: Result, aps: Iterable[int]) -> list[str]:
    return [result.network.access_points[ap].name for ap in aps]


def _listed(kind: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return f"{counted(len(names), kind)}: {', '.join(names[:_MOST_NAMES])}{more}"


def _rate(rate_bps_hz: float) -> str:
    return f"{rate_bps_hz:#.4g} bit/s/Hz"


def _span(values: Iterable[int]) -> str:
    low, *rest = sorted(set(values))
    return f"{low} to {rest[-1]}" if rest else str(low)
