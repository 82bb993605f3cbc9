"""The settings as typed keywords, for editors. None counts as not given.

`python -m tests.cellfree.keywords` writes this file from their declarations. Do not edit it.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike, NDArray

from cellfree.drops.drop import Drop

Values = Sequence[Any] | NDArray[Any]
File = str | os.PathLike[str]
Rule = Callable[[Drop], ArrayLike | Values]
Combiner = Callable[[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]], ArrayLike]


class DropKeywords(TypedDict, total=False):
    name: str | None
    """A label for the network."""
    source: Literal["simulated", "agents", "radios"] | None
    """'agents' builds the network from the channel data that agents own, and 'radios' from the
    noisy estimates that radios stream to them."""
    preset: Literal["paper", "textbook", "ngo"] | None
    """The defaults of a known scenario: 'textbook' is Demir et al. (2021), and 'ngo' is Ngo et
    al. (2017). Any other setting overrides it."""
    aps: int | None
    """Number of APs: 16, or as the data has them."""
    ues: int | None
    """Number of UEs: 64, or as the data has them."""
    antennas: int | Values | None
    """Antennas per AP: one number, or one per AP."""
    samples: int | None
    """Training realizations that each AP draws."""
    exact: bool | None
    """True expectations in place of training samples, for uncorrelated Rayleigh fading."""
    seed: int | None
    """Seeds positions, shadowing and fading."""
    ap_names: Values | None
    """One name per AP."""
    ue_ids: Values | None
    """One stable id per UE; by default 0, 1, 2 and so on."""
    area_m: float | None
    """Side of the square area, m."""
    ap_placement: Literal["grid", "random"] | None
    """Where the APs stand."""
    ap_positions_m: Values | File | None
    """(x, y) of each AP, m."""
    ue_positions_m: Values | File | None
    """(x, y) of each UE, m; by default uniform in the area."""
    wrap_around: bool | None
    """Measure distances on a torus."""
    height_m: float | None
    """Height of the APs above the UEs, m."""
    path_loss_at_1m_db: float | None
    """Path loss at 1 m, dB."""
    path_loss_exponent: float | None
    """Path loss exponent."""
    path_loss_model: Literal["one-slope", "three-slope"] | None
    """'three-slope' has the exponent 2 between the breakpoints and 0 within, and shadowing only
    beyond them."""
    breakpoints_m: Values | None
    """Of the three slopes, m: by default 10, 50."""
    shadowing_db: float | None
    """Standard deviation of shadowing, dB."""
    shadowing_distance_m: float | None
    """UE distance that halves the shadowing's correlation, m. 0 is independent."""
    bandwidth_mhz: float | None
    """Bandwidth, MHz."""
    noise_figure_db: float | None
    """Noise figure, dB."""
    noise_density_dbm_hz: float | None
    """Thermal noise density, dBm/Hz."""
    gain_db: Values | None
    """Gains over the noise in dB (the SNR at 1 mW), one row per AP and one column per UE, in
    place of the path loss model. null is no link."""
    fading: Literal["rayleigh", "rician"] | None
    """Small-scale fading."""
    rician_k_db: float | None
    """Rician K-factor, dB; by default 13 − 0.03·distance/m."""
    angular_spread_deg: float | None
    """Correlate antennas by local scattering with this standard deviation, degrees."""
    elevation_spread_deg: float | None
    """Scatter in elevation too, with this deviation, degrees."""
    uncorrelated: bool | None
    """Leave out the preset's local scattering."""
    perfect_csi: bool | None
    """Leave out the preset's pilots."""
    pilots: int | None
    """Estimate channels from this many pilots (τ_p)."""
    pilot_power_dbm: float | None
    """Pilot power of every UE, dBm."""
    pilot_index: Values | Rule | None
    """Each UE's pilot; by default the one least used at its strongest AP."""
    coherence_symbols: int | None
    """Symbols per coherence block (τ_c), for net rates."""
    pilot_symbols: int | None
    """Symbols per block that the pilots of recorded channels took, for net rates."""
    cluster_size: int | None
    """Serve each UE by this many strongest APs: 4, or all if fewer."""
    cluster_threshold_db: float | None
    """Serve each UE by the APs within this of its best, dB."""
    cluster_rule: Literal["strongest", "dcc", "all"] | None
    """With 'dcc', each UE's strongest AP serves it, and each AP serves its strongest UE on each
    pilot. With 'all', every AP serves every UE."""
    clusters: Values | Rule | None
    """For each UE, the indices or names of the APs that serve it. Booleans are a mask, with a
    row per AP and a column per UE."""
    max_ues_per_ap: int | None
    """No AP serves more UEs than this, and every UE keeps an AP."""
    sleeping_aps: Values | None
    """The APs that are off, by index or by name."""
    weights: Values | File | None
    """SINR weight of each UE; by default all 1."""
    max_power_dbm: float | Values | File | None
    """Power budget, dBm: one number, or one per UE."""
    sum_power_dbm: float | None
    """A further budget on the sum of all powers, dBm."""
    ap_power_dbm: float | Values | File | None
    """The downlink's budget, dBm: one number, or one per AP."""
    use: Any | None
    """What a variable holds, as ROLE=VARIABLE[:AXES], such as gain=beta:setup,ap,ue. Repeat it
    for each. cellfree inspect prints a line to edit."""
    layout: Literal["native", "textbook", "sionna", "deepmimo", "wide", "long"] | None
    """How the data is arranged; wide and long are for gain tables."""
    noise_dbm: float | None
    """The file is not yet divided by the noise, which is this."""
    gain_unit: Literal["db", "linear", "amplitude"] | None
    """Unit of the gains; an amplitude is the square root of a linear gain."""
    includes_power_dbm: float | None
    """The gains or channels include this transmit power."""
    variable: str | None
    """The array to read, or the column of gains in a long table."""
    axes: str | None
    """The array's axes, such as ap,sample,antenna,ue. Those of cells and files come first."""
    transpose: bool | None
    """The gain table has one row per UE, or Sionna's transmitters are the APs."""
    path_loss: bool | None
    """The table holds path loss as positive dB."""
    setup: int | None
    """Which of several setups, or which batch entry, from 0."""
    ue_antenna: int | None
    """Which antenna of multi-antenna UEs transmits, from 0."""
    fft_size: int | None
    """The total number of subcarriers set in DeepMIMO, or how many to build from an impulse
    response."""
    drop_unreachable: bool | None
    """Leave out UEs that have no path, or only a floor value."""
    drop_nan: bool | None
    """Leave out, per AP, the samples that hold NaN."""
    drop_blank: bool | None
    """Leave out the samples in which some UE is zero at every AP."""
    sheet: str | None
    """The worksheet to read, by name."""
    labels: Literal["none", "rows", "columns", "both"] | None
    """Which of a table's rows and columns carry labels, if they are numbers."""
    decimal: Literal["point", "comma"] | None
    """A table's decimal mark, where the file does not show it."""
    encoding: str | None
    """A text file's code page, such as cp1250."""
    unpack_limit_mb: int | None
    """Refuse a file that unpacks to more than this, MiB."""


class SweepKeywords(DropKeywords, total=False):
    direction: Literal["uplink", "downlink"] | None
    """Who sends: the UEs, or the APs."""
    objective: Literal["max-min", "sum-rate", "proportional-fair"] | None
    """The least SINR/weight, Σ weight·rate, or Σ weight·ln(rate)."""
    algorithm: Literal["auto", "fp", "ao", "anderson", "newton"] | None
    """'auto' takes the fastest for the network."""
    beamformer: (
        Literal[
            "team-mmse",
            "lsfd",
            "mf",
            "centralized-mmse",
            "radio-stripe",
            "shared-csi",
            "lp-mmse",
            "p-mmse",
            "p-rzf",
            "own",
        ]
        | Combiner
        | None
    )
    """How the APs combine. 'own' stands for a function in Python."""
    fusion: Literal["optimal", "equal"] | None
    """For lsfd, lp-mmse, mf and a function: weigh each AP's output by the best scalar, or add
    the outputs as they are."""
    power_control: Literal["optimal", "frozen", "full", "fractional", "given"] | None
    """'frozen' keeps the beamformers of full power; 'full' does no power control; 'fractional'
    sets each power by the UE's gain; 'given' is chosen by power_mw."""
    power_mw: float | Values | File | Rule | None
    """Evaluate these powers, mW: one, or one per UE. In the downlink, what all APs together
    spend on a UE."""
    fractional_exponent: float | None
    """ν of fractional power control, where p ∝ gain^ν."""
    stripe_length: int | None
    """For radio-stripe: APs in a row per stripe; by default all."""
    sharing_correlation: float | None
    """For shared-csi: the shared copy's correlation with the CSI."""
    sharing_delay_ms: float | None
    """In place of that correlation: the copy's age, ms."""
    speed_mps: float | None
    """With that delay: the UEs' speed, m/s."""
    carrier_ghz: float | None
    """With that delay: the carrier frequency, GHz."""
    sharing_bits: float | None
    """In place of that correlation: bits per complex entry."""
    tol: float | None
    """Stop at this gap. If it is not given, the downlink and proportional fairness take 1e-4,
    and the sum rate 1e-3."""
    max_iterations: int | None
    """Give up after this many."""
    warm_start: bool | None
    """Start from the last powers; by default only after the network changed."""
    target_rate_bps_hz: float | Values | File | None
    """Find the least power that gives these rates, bit/s/Hz: one, or one per UE."""
    guaranteed_rate_bps_hz: float | Values | File | None
    """Max-min with at least these rates, bit/s/Hz: one, or one per UE. 0 is no guarantee."""
    margin_db: float | None
    """Aim this far above the SINRs of targets and guarantees, dB."""
    net_targets: bool | None
    """Targets and guarantees are rates after the pilots' overhead."""
    admission_rate_bps_hz: float | None
    """Leave UEs out until all others reach this rate, bit/s/Hz."""
    power_step_db: float | None
    """Uplink powers go down from each budget in such steps, dB."""
    min_power_dbm: float | None
    """The least power that a UE can send in the uplink, dBm."""
    optimize: Values | None
    """Also choose these. The network keeps the structure that is found."""
    planning_tries: int | None
    """Structures to try; by default up to 3000 per choice."""
    planning_min_gain: float | None
    """Keep the old structure unless the new one gains this fraction: by default 0, and 0.03
    under the control loop."""
    amplifier_efficiency: float | None
    """Transmit power over the power that it draws."""
    antenna_w: float | None
    """What an awake AP draws per antenna, W."""
    ap_fixed_w: float | None
    """What it draws besides, W."""
    traffic_w_per_gbps: float | None
    """What its fronthaul draws per Gbit/s of its UEs, W."""
    validation_samples: int | None
    """Fresh realizations that check the rates of simulated channels: by default as many as for
    training and at least 1000; 0 for none."""
    ergodic: bool | None
    """Add ergodic rates to the check on fresh samples."""
    replay: bool | None
    """Check a recording's rates on its joint samples. Turn this off if sample s is not the same
    moment or subcarrier at every AP."""
    hold_out: Literal["interleaved", "tail", "none"] | None
    """Also solve without every fourth sample of a recording, or without its last quarter, and
    replay on those."""
    calibrate: bool | None
    """Fit the policy on a recording's joint samples. That is not certified."""
    record_power_steps: bool | None
    """Also record the minimum rate after each power step, in an extra round."""
    on_agent_loss: Literal["fail", "degrade"] | None
    """'degrade' clusters again without an AP whose agent stays away."""


class SolveKeywords(SweepKeywords, total=False):
    agents: Literal["processes", "inline"] | None
    """Spawn a service and agents, or solve in this process."""
    agent_processes: int | None
    """By default one per AP up to 32 APs, and 16 beyond. On macOS and Windows, one per core."""
    service: str | None
    """URL of a running service to use; its token is CELLFREE_API_TOKEN."""
    tls_ca: File | None
    """Trust this CA (PEM) in that service."""
    network_id: str | None
    """Solve a network that the service has."""
