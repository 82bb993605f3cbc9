"""A network built in this process, as a service would build it, to look at and to evaluate."""

import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import complex_normal, square_roots, transform
from ap_agent.hosting.access_point import channel_source
from cellfree.backends.inline import InlineService, one_blas_thread
from cellfree.backends.protocol import private_service
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.errors import NumericalError
from cellfree_base.validation import validated
from channel_data.recording import Recording
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.design import Design, Point
from service.beamforming.evaluator import Evaluator, from_gains
from service.control.network_solve import NetworkSolve
from service.control.runs.admission import check_run
from service.network import memory
from service.network.assignment import Assignments
from service.network.builder import build_network
from service.network.changes import apply_changes
from service.network.model import NetworkModel
from service.power.scheme import structure_of
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges
from service.schema.run_settings import RunSettings

# A UE that sends nothing has no combiner. At this SNR it has one, and disturbs nobody.
_FAINT_SNR = 1e-10
_BEST = RunSettings.model_validate({})


class LocalNetwork:
    """Raises InvalidInput for a network that a service on this machine would refuse.

    model: the network that `fields` describe, if it has been built already.
    """

    def __init__(
        self,
        fields: Mapping[str, Any],
        recordings: Sequence[Recording] = (),
        model: NetworkModel | None = None,
    ) -> None:
        self._fields, self._recordings = dict(fields), recordings
        self.limit_gb: float = private_service()["max_memory_gb"]
        self._announcements = [recording.announcement() for recording in recordings]
        if model is None:
            settings = validated(NetworkSettings, self._fields)
            with one_blas_thread():
                model = build_network(settings, self._announcements, self.limit_gb)
        self.model = model

    @property
    def most_at_once(self) -> int:
        """How many such networks fit within the memory limit."""
        return max(1, int(self.limit_gb * 1e9 / max(1, memory.network_bytes(self.model))))

    def check(self, run: RunSettings) -> None:
        check_run(self.model, run, self.limit_gb)

    def changed(self, changes: Mapping[str, Any]) -> NetworkModel:
        checked = validated(NetworkChanges, dict(changes))
        return apply_changes(self.model, checked, self._announcements, self.limit_gb)

    def channels(self, samples: int, seed: int) -> tuple[Complexes, Complexes, Complexes]:
        """True channels and estimates, both (L, S, N, K), and error covariances, (L, K, N, N)."""
        model = self.model
        (aps, ues), most = model.gain.shape, int(model.antennas.max())
        memory.require_room(16 * aps * most * ues * (2 * samples + most), self.limit_gb)
        true, estimates = np.zeros((2, aps, samples, most, ues), complex)
        error_cov = np.zeros((aps, ues, most, most), complex)
        whole = Assignments(model.model_copy(update={"sleeping_aps": []})).whole()
        digests = (announcement.digest for announcement in self._announcements)
        owned = dict(zip(digests, self._recordings, strict=True))
        for ap in whole.aps:
            rng = np.random.default_rng([model.settings.seed, seed, ap.ap])
            source, count = channel_source(whole, ap, owned), ap.antennas
            if isinstance(source, DrawnChannels):
                channels, csi, unknown = source.blocks(samples, rng)
            else:
                channels, csi, unknown = source.joint("training", 0, samples)
            if unknown is not None:
                white = complex_normal(rng, ues, samples, count)
                channels = channels + transform(square_roots(unknown), white).transpose(1, 2, 0)
            true[ap.ap, :, :count] = channels
            estimates[ap.ap][:, :count, csi.known] = csi.dense_estimates()
            error_cov[ap.ap, :, :count, :count] = csi.dense_error_cov()
        return true, estimates, error_cov

    def sinr(self, power_mw: Reals) -> Reals:
        """(K,), of team MMSE for these uplink powers."""
        return np.where(power_mw > 0, self._design(power_mw).sinr, 0)

    def jacobian(self, power_mw: Reals) -> Reals:
        """∂SINR_k/∂p_j at [k, j], (K, K), per mW.

        Team MMSE is the best of a set of beamformers that does not depend on p. So by the envelope
        theorem the derivative is that of p_k b_k / (Σ_j p_j G_jk + n_k), with b, G and n fixed.
        """
        power_mw = np.where(power_mw > 0, power_mw, _FAINT_SNR / self.model.gain.sum(axis=0))
        with one_blas_thread():
            coupling = self._design(power_mw).coupling()
            matrix = coupling.matrix
            if matrix is None:
                matrix = np.array([coupling.interference(row) for row in np.eye(len(power_mw))])
            disturbance = power_mw @ matrix + coupling.noise
        slope = coupling.signal / disturbance
        jacobian: Reals = np.diag(slope) - (power_mw * slope / disturbance)[:, None] * matrix.T
        return _finite(jacobian)

    def _design(self, power_mw: Reals) -> Design:
        with one_blas_thread(), np.errstate(all="ignore"):
            design = self._evaluator.design(Point(power_mw))
        _finite(design.sinr[power_mw > 0])
        return design

    @cached_property
    def _evaluator(self) -> Evaluator:
        """For samples, this starts a service in this process, which lives as long as the object."""
        if self.model.settings.exact:
            return from_gains(structure_of(self.model), BEAMFORMERS[_BEST.beamformer])
        service = InlineService(self._recordings)
        # Closing waits for threads, which are gone when the interpreter exits.
        weakref.finalize(self, service.close).atexit = False
        live = service.controller.live_network(service.create_network(**self._fields).id)
        # After changes, only the model has the keys that select each UE's samples.
        network = self.model.model_copy(update={"id": live.network.id})
        fleet = live.fleet(network, live.dispatcher(lambda: False))
        return NetworkSolve(_BEST, fleet, None).optimizer.evaluator


def _finite(values: Reals) -> Reals:
    if not np.isfinite(values).all():
        raise NumericalError("these powers are beyond double precision. Check their units")
    return values
