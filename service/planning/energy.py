"""The power that a network draws, in the model of Ngo, Tran, Duong, Matthaiou and Larsson, 2018."""

from cellfree_base.arrays import Reals
from service.beamforming.structure import Structure
from service.schema.planning import Energy
from service.schema.run_settings import RunSettings


def energy_of(
    settings: RunSettings, structure: Structure, power_mw: Reals, net_rate_mbps: Reals
) -> Energy:
    """total = Σ_k p_k / η + Σ_{awake l} (N_l P_antenna + P_fixed + P_traffic Σ_{k served} rate_k).

    power_mw: (K,), what each UE sends, or all APs send to it. net_rate_mbps: (K,).
    """
    amplifiers_w = float(power_mw.sum()) / 1e3 / settings.amplifier_efficiency
    aps_w = standing_w(settings, structure)
    carried_gbps = float(net_rate_mbps[structure.links[1]].sum()) / 1e3
    traffic_w = settings.traffic_w_per_gbps * carried_gbps
    total_w = amplifiers_w + aps_w + traffic_w
    return Energy(
        total_w=total_w,
        efficiency_mbit_j=float(net_rate_mbps.sum()) / total_w,
        amplifiers_w=amplifiers_w,
        aps_w=aps_w,
        traffic_w=traffic_w,
    )


def standing_w(settings: RunSettings, structure: Structure) -> float:
    """What the awake APs draw with no traffic."""
    antennas = int(structure.antennas[structure.awake].sum())
    return settings.antenna_w * antennas + settings.ap_fixed_w * len(structure.awake)
