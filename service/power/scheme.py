"""Resolves a run's settings, once, into rows of the tables and into arrays.

Nothing else in `power` or `beamforming` reads a setting while it solves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.units import from_db, sinr_of
from service.beamforming.beamformers import Beamformer, beamformer_of
from service.beamforming.structure import Structure
from service.network import clustering
from service.network.builder import per_ap, per_ue
from service.network.model import NetworkModel
from service.power.budget import Budget
from service.power.objectives import OBJECTIVES, POWER_CONTROLS, Objective, PowerControl
from service.power.problem import Problem
from service.schema.run_settings import RunSettings

PROMISES = {"target_rate_bps_hz": "target", "guaranteed_rate_bps_hz": "guarantee"}
"""The settings that `margin_db` and `net_targets` apply to, each with its noun."""

_CALIBRATED = "It is calibrated on the recording's joint samples, and not proven optimal."


@dataclass(frozen=True)
class Scheme:
    """How a problem is solved.

    full_power: the baseline of this direction that does no power control.
    algorithm: the one that was asked for, or None for the fastest.
    calibrated: the statistical stage is fitted on a recording's joint samples.
    """

    beamformer: Beamformer
    objective: Objective
    power_control: PowerControl
    full_power: PowerControl
    algorithm: str | None
    max_iterations: int
    calibrated: bool

    @property
    def searches(self) -> bool:
        return self.power_control.rule is None

    @property
    def caveat(self) -> str:
        """Why a small gap does not prove the result optimal, if it does not."""
        if self.power_control.frozen:
            return ""
        return _CALIBRATED if self.calibrated else self.beamformer.caveat


def scheme_of(settings: RunSettings) -> Scheme:
    """The settings must have passed `combinations.check_combination`."""
    controls = POWER_CONTROLS[settings.direction]
    return Scheme(
        beamformer=beamformer_of(settings),
        objective=OBJECTIVES[settings.direction][settings.objective],
        power_control=controls[settings.power_control],
        full_power=controls["full"],
        algorithm=None if settings.algorithm == "auto" else settings.algorithm,
        max_iterations=settings.max_iterations,
        calibrated=settings.calibrate,
    )


def structure_of(
    network: NetworkModel, excluded: Sequence[int] = (), serving: Flags | None = None
) -> Structure:
    """The network without the APs in `excluded`. serving: its clusters then, if they are known."""
    settings = network.settings
    return Structure(
        gain=network.gain,
        serving=clustering.serving_without(network, excluded) if serving is None else serving,
        antennas=network.antennas,
        awake=network.awake(excluded),
        pilot_index=network.pilot_index,
        pilot_energy_mw=(settings.pilots or 0) * from_db(settings.pilot_power_dbm),
    )


def problem_of(settings: RunSettings, network: NetworkModel, structure: Structure) -> Problem:
    """The run's weights and budgets, or else the network's. Rate targets act as weights."""

    def limit(name: str) -> Any:
        return getattr(network if getattr(settings, name) is None else settings, name)

    def with_margin(name: str) -> Reals | None:
        sinr = promised_sinr(settings, network, name)
        return None if sinr is None else sinr * from_db(settings.margin_db)

    ues, targets = len(network.ue_ids), with_margin("target_rate_bps_hz")
    weights = per_ue("weights", limit("weights"), ues) if targets is None else targets
    each_mw = from_db(per_ue("max_power_dbm", limit("max_power_dbm"), ues))
    sum_dbm, least_dbm = limit("sum_power_dbm"), settings.min_power_dbm
    admission, given_mw = settings.admission_rate_bps_hz, settings.power_mw
    return Problem(
        structure=structure,
        weights=weights,
        budget=Budget(
            each_mw,
            np.inf if sum_dbm is None else from_db(sum_dbm),
            0.0 if least_dbm is None else min(from_db(least_dbm), float(each_mw.min())),
        ),
        every_ap_budget_mw=from_db(
            per_ap("ap_power_dbm", limit("ap_power_dbm"), len(network.ap_names))
        ),
        targets=targets is not None,
        algorithm=settings.algorithm,
        tol=settings.tol,
        fixed_set=not scheme_of(settings).caveat,
        fractional_exponent=settings.fractional_exponent,
        guarantees=with_margin("guaranteed_rate_bps_hz"),
        admission_sinr=None if admission is None else float(sinr_of(np.array(admission))),
        step_db=settings.power_step_db,
        given_mw=None if given_mw is None else per_ue("power_mw", given_mw, ues),
    )


def promised_sinr(settings: RunSettings, network: NetworkModel, name: str) -> Reals | None:
    """The SINRs that the rates of this setting need, before the margin, if it asks for any."""
    if (given := getattr(settings, name)) is None:
        return None
    rates = per_ue(name, given, len(network.ue_ids))
    share = network.data_share if settings.net_targets else 1
    return sinr_of(rates / share) if rates.any() else None
