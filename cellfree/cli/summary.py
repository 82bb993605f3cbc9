"""A result in a dozen lines."""

from collections.abc import Iterable

import numpy as np

from cellfree.backends.needs import pools_csi
from cellfree.cli.output import counted, size
from cellfree.results.result import Result
from fronthaul.units import sinr_of, to_db
from service.schema.responses import UplinkTest

Fact = tuple[str, str]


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
    if len(result.sinr):
        rows += _rates(result) + _effort(result)
    if test:
        text = f"{counted(test.blocks, 'block')}: every SINR within {test.max_deviation_db:.2f} dB"
        errors = f"QPSK symbol errors {test.symbol_error_rate.mean():.2%}"
        rows.append(("Uplink test", f"{text} of the prediction; {errors}"))
    return rows + [("Assumed", text) for text in result.assumptions if text not in result.warnings]


def _rates(result: Result) -> list[Fact]:
    rows = []
    if result.full_power_min_rate_bps_hz is not None and result.power_control != "full":
        rows.append(("  at full power", _rate(result.full_power_min_rate_bps_hz)))
    if result.power_control == "full":
        label = "at full power"
    elif result.settings.target_rate_bps_hz is not None and result.solved:
        label = "at least power"
    else:
        label = "at the optimum" if result.certified and result.solved else "reached"
    net = f"{result.net_rate_mbps.min():.3g} Mbit/s"
    if result.network.settings.pilots:
        net = f"net of pilots {_rate(result.net_rate_bps_hz.min())}, {net}"
    rows.append((f"  {label}", f"{_rate(result.rate_bps_hz.min())} ({net})"))
    if fresh := result.validation:
        text = f"{_rate(fresh.min_rate_bps_hz)} ({counted(fresh.samples, 'sample')})"
        rows.append(("  on fresh samples", text))
    dbm = to_db(result.power_mw)
    powers = f"{dbm.min():.1f} to {dbm.max():.1f} dBm, {result.power_mw.sum():.4g} mW in all"
    heading = ("Minimum rate", f"with {result.beamformer}")
    return [heading, *rows, *_weighted(result), ("Powers", powers)]


def _weighted(result: Result) -> list[Fact]:
    """With unequal weights the minimum rate may well fall, so this shows what did rise."""
    weights = np.array(result.settings.weights or result.network.weights)
    if not np.ptp(weights) or result.settings.target_rate_bps_hz is not None:
        return []
    text = f"{(result.sinr / weights).min():#.4g}"
    if len(result.full_power_rate_bps_hz) and result.power_control != "full":
        full = sinr_of(result.full_power_rate_bps_hz)
        text += f", from {(full / weights).min():#.4g} at full power"
    return [("Least SINR/weight", text)]


def _effort(result: Result) -> list[Fact]:
    traffic, rows = result.fronthaul, []
    if result.power_control != "full":
        steps = f"{counted(result.iterations, 'iteration')} of {result.algorithm}"
        rows.append(("Gap", f"{result.gap:.2g} after {steps}"))
    rows.append(("Time", f"{result.solve_seconds:.3g} s"))
    if pools_csi(result.beamformer):
        return [*rows, ("Fronthaul", f"needs the CSI itself: {size(traffic.csi_bytes)}")]
    sent = f"{size(traffic.bytes_up + traffic.bytes_down)} in {counted(traffic.rounds, 'round')}"
    return [*rows, ("Fronthaul", f"{sent}; shipping the CSI would take {size(traffic.csi_bytes)}")]


def _rate(rate_bps_hz: float) -> str:
    return f"{rate_bps_hz:#.4g} bit/s/Hz"


def _span(values: Iterable[int]) -> str:
    low, *rest = sorted(set(values))
    return f"{low} to {rest[-1]}" if rest else str(low)
