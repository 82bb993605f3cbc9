"""Checks a promise on a recording: on its joint samples, and on samples that were held out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import CellfreeError
from cellfree_base.units import rate_of
from fronthaul.hold_out import EVERY
from service.beamforming.design import Design, Span
from service.beamforming.replay import Delivered
from service.control.checks.sizes import too_large_to_replay
from service.control.network_solve import NetworkSolve
from service.network import memory
from service.power.combinations import check_combination
from service.schema.responses import SOLVED, HeldOut, Replay

# A rate falls well short if it loses more than this share, and more than sampling explains.
_SHORTFALL = 0.03
# The largest of K sampling errors is about √(2 ln K) standard errors. This many more are allowed.
_MARGIN = 1.5
# With fewer held-out samples than this, sampling explains too much to excuse a large shortfall.
_AMPLE, _LARGE_SHORTFALL = 100, 0.1
# One sample has no variance, so its SINR would be that of a channel that never fades.
_LEAST_HELD_OUT = 2
# Fewer than this cannot confirm a rate, whatever they show.
_TELLING = 16


class _Shortfall(NamedTuple):
    """The UE that falls furthest short of its promise, among those that fall well short."""

    ue: int
    share: float


def replayed(solve: NetworkSolve, design: Design, warnings: list[str]) -> Replay | None:
    if not solve.replayable:
        fewest = int(solve.network.samples.min())
        if solve.network.settings.source == "radios":
            warnings.append(
                "The rates are unchecked: radios' samples cannot be replayed together. Report "
                "measured SINRs to the control loop to check them."
            )
        elif solve.settings.replay:
            warnings.append(
                "The rates are unchecked: the APs' samples differ in number or are out of step, so "
                "they cannot be replayed together. They hold if the APs fade independently."
            )
        elif fewest < _TELLING * EVERY:
            warnings.append(f"The rates are unchecked, and rest on few samples: {fewest}.")
        return None
    span = solve.training
    if excess := too_large_to_replay(solve.network, span.size):
        raise CellfreeError(f"replay and hold-out were skipped, since {excess}")
    delivered = solve.replay(design, span)
    promised, rates = rate_of(design.sinr), rate_of(delivered.sinr)
    # Both figures come from the same samples, so most of the sampling error is common to them.
    if short := _shortfall(promised, delivered, 4 * span.size):
        advice = "--calibrate fits the policy to them" if _can_calibrate(solve) else "allow for it"
        warnings.append(
            "On the recording's joint samples the policy delivers "
            f"{_both(solve, promised, rates, short)}. "
            "The promise takes the APs to fade independently, with the channels that the CSI model "
            f"gives them, and these samples do not. Quote the replayed rate, or {advice}."
        )
    return Replay(
        samples=span.size,
        sinr=delivered.sinr,
        rate_bps_hz=rates,
        min_rate_bps_hz=float(rates.min()),
        ergodic_rate_bps_hz=delivered.ergodic_rate_bps_hz,
        ergodic_bound=delivered.ergodic_bound,
    )


def hold_out(
    solve: NetworkSolve, design: Design, max_memory_gb: float, warnings: list[str]
) -> HeldOut | None:
    """Solves again without a quarter of the samples, and replays that policy on them."""
    samples = solve.training.size
    if (held := samples // EVERY) < _LEAST_HELD_OUT:
        warnings.append(
            f"Too few samples to hold any out: {samples}. The policy is fitted to them, so on new "
            "samples it may deliver far less than it promises. Record some hundreds."
        )
        return None
    memory.require_room(memory.network_bytes(solve.network), max_memory_gb, "it")
    with solve.fleet.trial(solve.settings.hold_out) as fleet:
        trial = solve.on(fleet)
        # The UEs have been admitted already, on all samples.
        optimizer = trial.optimizer.posing(replace(trial.problem, admission_sinr=None))
        solved = optimizer.solve(design.stages.point if design.stages else None)
        if solved.termination.status not in SOLVED:
            raise CellfreeError(f"its solve ended as {solved.termination.status}")
        delivered = trial.replay(solved.iterate.design, Span("held-out", held))
    promised, rates = rate_of(solved.iterate.design.sinr), rate_of(delivered.sinr)
    # The promise has a sampling error too, from three times as many samples.
    short = _shortfall(promised, delivered, held * (EVERY - 1) / EVERY)
    advice = _held_out_advice(solve, held)
    if not short and held < _AMPLE and rates.min() < (1 - _LARGE_SHORTFALL) * promised.min():
        short = _Shortfall(int(rates.argmin()), 1 - rates.min() / promised.min())
        advice = "So few cannot tell overfitting from sampling error. Record more samples."
    if short:
        warnings.append(
            f"Solved on three quarters of the samples and replayed on the other {held}, the "
            f"policy delivers {_both(solve, promised, rates, short)}. {advice}"
        )
    elif held < _TELLING:
        warnings.append(
            f"Too few samples to check the promise: {samples}, of which {held} were held out. On "
            "new samples the policy may deliver far less. Record some hundreds."
        )
    return HeldOut(
        samples=held,
        promised_min_rate_bps_hz=float(promised.min()),
        min_rate_bps_hz=float(rates.min()),
        rate_bps_hz=rates,
    )


def _shortfall(promised: Reals, delivered: Delivered, samples: float) -> _Shortfall | None:
    errors = np.sqrt(2 * np.log(len(promised))) + _MARGIN
    at_best = rate_of(
        delivered.sinr * np.exp(np.minimum(errors * delivered.spread / samples**0.5, 50))
    )
    rates = rate_of(delivered.sinr)
    short = np.flatnonzero((at_best < promised) & (rates < (1 - _SHORTFALL) * promised))
    if not len(short):
        return None
    shares = 1 - rates[short] / promised[short]
    return _Shortfall(int(short[shares.argmax()]), float(shares.max()))


def _both(solve: NetworkSolve, promised: Reals, rates: Reals, short: _Shortfall) -> str:
    """The delivered and promised rate in words: the minimum rates, or else those of `short.ue`."""
    got, wanted, whom = rates.min(), promised.min(), "the worst UE"
    if got >= (1 - _SHORTFALL) * wanted:
        got, wanted = rates[short.ue], promised[short.ue]
        whom = f"UE {solve.network.ue_ids[short.ue]}"
    return f"{got:#.4g} bit/s/Hz to {whom}, {1 - got / wanted:.1%} below the promised {wanted:#.4g}"


def _can_calibrate(solve: NetworkSolve) -> bool:
    try:
        check_combination(solve.settings.model_copy(update={"calibrate": True}))
    except CellfreeError:
        return False
    return not solve.settings.calibrate


def _held_out_advice(solve: NetworkSolve, held: int) -> str:
    if solve.settings.hold_out == "tail":
        return "The channels may drift along the recording: solve on its latest part, and often."
    if solve.settings.calibrate:
        return "The calibration overfits: record more samples, or leave out --calibrate."
    more = ", and record more samples" if held < _AMPLE else ""
    return f"Quote that rate for new samples{more}."
