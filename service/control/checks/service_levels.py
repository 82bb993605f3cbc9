"""Warnings about service levels: who was left out, who costs the others, and what was missed."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cellfree_base.errors import CellfreeError
from cellfree_base.names import named
from cellfree_base.units import rate_of, sinr_of, to_db
from service.beamforming.design import Design
from service.control.network_solve import NetworkSolve
from service.power.limits import heavy_cost
from service.power.scheme import PROMISES, promised_sinr
from service.power.solver import Solved
from service.schema.responses import Checks

_ROUNDING = 1e-9


def remarks(solve: NetworkSolve, solved: Solved, left_out: Sequence[str]) -> Iterator[str]:
    """For any run, the loop's too. Only a UE that seems to cost the others much takes rounds."""
    if left_out:
        yield (
            f"Admission left out {named('UE', left_out)}, so that the others reach "
            f"{solve.settings.admission_rate_bps_hz:g} bit/s/Hz."
        )
    if solve.problem.given_mw is not None:
        yield from _over_budget(solve, solved.iterate.design)
    if solve.problem.admission_sinr is None:
        yield from _heavy_cost(solve, solved)


def missed_promises(solve: NetworkSolve, checks: Checks) -> Iterator[str]:
    """Warns of the check that misses a target or a guarantee by most."""
    found = {
        "On fresh samples": None if solve.network.settings.exact else checks.validation,
        "On the recording's joint samples": checks.replay,
        "On held-out samples": checks.held_out,
    }
    rates = {where: check.rate_bps_hz for where, check in found.items() if check}
    settings, network = solve.settings, solve.network
    for name, noun in PROMISES.items():
        if not rates or (wanted := promised_sinr(settings, network, name)) is None:
            continue
        lacking = {where: wanted / sinr_of(got).clip(1e-300) for where, got in rates.items()}
        where = max(lacking, key=lambda where: lacking[where].max())
        # A solve meets its targets only within its tolerance.
        if not (missed := lacking[where] > 1 + 2 * settings.tol + _ROUNDING).any():
            continue
        ue, share = int(lacking[where].argmax()), network.data_share if settings.net_targets else 1
        margin_db = math.ceil(10 * (settings.margin_db + to_db(float(lacking[where][ue])))) / 10
        yield (
            f"{where}, the {noun} is missed for {missed.sum()} of {(wanted > 0).sum()} UEs. UE "
            f"{network.ue_ids[ue]} gets {share * rates[where][ue]:#.4g} of "
            f"{share * rate_of(wanted)[ue]:#.4g} bit/s/Hz. A margin_db of {margin_db:g} would "
            "have covered that."
        )


def _heavy_cost(solve: NetworkSolve, solved: Solved) -> Iterator[str]:
    try:
        cost = heavy_cost(solve.optimizer, solved)
    except CellfreeError as error:
        yield f"It is unchecked whether one UE costs the others much: {error}."
        return
    if cost:
        names = named("UE", [solve.network.ue_ids[ue] for ue in cost.ues.tolist()])
        costs, it = ("costs", "it") if len(cost.ues) == 1 else ("cost", "them")
        guarantees = solve.problem.guarantees
        promised = guarantees is not None and guarantees[cost.ues].any()
        remedy = (
            "Guarantee less."
            if promised
            else f"Set admission_rate_bps_hz to leave {it} out, or use objective proportional-fair."
        )
        yield (
            f"{names} {costs} the others more than half their rate: they get "
            f"{cost.rate_bps_hz:#.3g} bit/s/Hz, and about {cost.without_bps_hz:#.3g} without "
            f"{it}. {remedy}"
        )


def _over_budget(solve: NetworkSolve, design: Design) -> Iterator[str]:
    problem, network = solve.problem, solve.network
    if design.precoding:
        kind, names = "AP", [network.ap_names[ap] for ap in problem.structure.awake.tolist()]
        loads = design.ap_power_on(design.coupling()) / problem.ap_budget_mw
    else:
        kind, names, loads = "UE", network.ue_ids, design.power_mw / problem.budget.per_ue_mw
        if (total := design.power_mw.sum() / problem.budget.sum_mw) > 1 + _ROUNDING:
            yield f"power_mw exceeds sum_power_dbm by {to_db(total):.3g} dB, and was not clipped."
    if over := [names[at] for at in np.flatnonzero(loads > 1 + _ROUNDING).tolist()]:
        yield (
            f"power_mw exceeds the budget of {named(kind, over)}, by up to "
            f"{to_db(loads.max()):.3g} dB, and was not clipped."
        )
