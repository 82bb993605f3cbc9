"""What a policy gives on joint samples, with no assumption that the APs are independent."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from cellfree_base.arrays import Complexes, Reals
from cellfree_base.units import rate_of
from fronthaul.user_plane import ApResponses
from service.beamforming.design import Design, Effective, Span, Stages
from service.beamforming.link_index import LinkIndex
from service.schema.responses import ErgodicBound


class Replayer(Protocol):
    """What replay and calibration ask of the APs."""

    @property
    def index(self) -> LinkIndex: ...

    def responses(
        self, stages: Stages, span: Span, gram: bool = False
    ) -> Iterator[list[ApResponses]]:
        """Yield the responses one chunk of samples at a time, with one for each of `index.aps`."""


class Delivered(NamedTuple):
    """What each UE gets. All are (K,).

    sinr: linear, by the use-and-then-forget bound.
    ergodic_rate_bps_hz: the rate of a decoder that knows what `ergodic_bound` says.
    spread: the standard error of ln SINR, times the square root of the number of samples.
    """

    sinr: Reals
    ergodic_rate_bps_hz: Reals
    spread: Reals
    ergodic_bound: ErgodicBound = "effective-channel"


def replay(aps: Replayer, design: Design, span: Span) -> Delivered:
    """Apply a design to joint samples. With g_jk = Σ_l h_ljᴴ v_lk, the uplink has

        SINR_k = p_k |E g_kk|² / (Σ_j p_j E|g_jk|² − p_k |E g_kk|² + E‖v_k‖²)
        ergodic rate = E log2(1 + p_k |g_kk|² / (Σ_{j≠k} p_j |g_jk|² + ‖v_k‖²))

    That decoder knows its effective channel g. Where only estimates are recorded, it knows only
    what they make of g, and their errors add Σ_j p_j v_kᴴ C_j v_k to the denominator.
    The downlink has q for p, g_kj for g_jk, and 1 for ‖v_k‖². Powers are in mW.
    """
    if design.stages:
        chunks = (
            summed(aps.index, r)
            for r in aps.responses(design.applied_stages(aps.index.links.values), span)
        )
        power_mw = np.ones(aps.index.ues) if design.precoding else design.power_mw
    else:
        assert design.effective
        chunks = design.effective(span)  # type: ignore[assignment]
        power_mw = design.precoding.q if design.precoding else design.power_mw
    estimated = False

    def split(chunk: Effective) -> tuple[Complexes, Reals]:
        nonlocal estimated
        estimated = chunk.error is not None
        return _split(chunk, power_mw, design.precoding is not None)

    delivered = _tally(map(split, chunks))
    return delivered._replace(ergodic_bound="estimates") if estimated else delivered


def summed(index: LinkIndex, reports: list[ApResponses]) -> Effective:
    """g_jk = Σ_l h_ljᴴ v_lk, (B, K, K) at [sample, k, j], and Σ_l ‖v_lk‖², (B, K)."""
    shape = (len(reports[0].gain), index.ues, index.ues)
    gain, norm = np.zeros(shape, np.complex128), np.zeros(shape[:2])
    error = np.zeros(shape) if any(report.error is not None for report in reports) else None
    for served, report in zip(index.served, reports, strict=True):
        gain[:, served] += report.gain
        norm[:, served] += report.norm
        if error is not None and report.error is not None:
            error[:, served] += report.error
    return Effective(gain, norm, error)


def _split(chunk: Effective, power_mw: Reals, downlink: bool) -> tuple[Complexes, Reals]:
    """√p_k g_kk, and the power of UE k's interference and noise, per sample. Both are (B, K)."""
    ues = np.arange(len(power_mw))
    own, others = chunk.gain[:, ues, ues], chunk.gain.real**2 + chunk.gain.imag**2
    others[:, ues, ues] = 0
    if chunk.error is not None:
        others += chunk.error
    disturbance = power_mw @ others + 1 if downlink else others @ power_mw + chunk.norm
    return own * np.sqrt(power_mw), disturbance


def _tally(chunks: Iterable[tuple[Complexes, Reals]]) -> Delivered:
    """SINR = |E x|² / (Var x + E y), and E log2(1 + |x|²/y), from the chunks (x, y) of `_split`."""
    count, centre, sums, products, rates = 0, None, np.zeros(()), np.zeros(()), np.zeros(())
    for own, disturbance in chunks:
        # Subtract the first chunk's mean, or else the variance cancels at a high SINR.
        centre = own.mean(axis=0) if centre is None else centre
        offset = own - centre
        terms = np.stack([offset.real, offset.imag, np.abs(offset) ** 2 + disturbance], axis=-1)
        count, sums = count + len(own), sums + terms.sum(axis=0)
        products = products + np.einsum("ska,skb->kab", terms, terms)
        rates = rates + rate_of(_ratio(np.abs(own) ** 2, disturbance)).sum(axis=0)
    means = sums / count
    shift = means[:, 0] + 1j * means[:, 1]
    mean, rest = centre + shift, means[:, 2] - np.abs(shift) ** 2
    signal = np.abs(mean) ** 2
    # ln SINR is a function of three sample means, so the delta method gives its variance.
    slope = 2 * (mean * _ratio(1.0, signal) + shift * _ratio(1.0, rest))
    gradient = np.stack([slope.real, slope.imag, -_ratio(1.0, rest)], axis=-1)
    covariance = products / count - means[:, :, None] * means[:, None, :]
    variance = np.einsum("ka,kab,kb->k", gradient, covariance, gradient)
    return Delivered(_ratio(signal, rest), rates / count, np.sqrt(np.maximum(variance, 0)))


def _ratio(above: Reals | float, below: Reals) -> Reals:
    """above / below, or 0 where `below` is 0, as for a UE that has no beamformer."""
    return above / np.where(below > 0, below, np.inf)
