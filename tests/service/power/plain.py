"""Solves on plain values with exact expectations, which takes a millisecond or so."""

from typing import NamedTuple

import numpy as np

from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.design import Point
from service.beamforming.evaluator import from_gains
from service.network.builder import build_network
from service.power.optimizer import Optimizer
from service.power.scheme import structure_of
from service.power.solver import Solved
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings


class Outcome(NamedTuple):
    optimizer: Optimizer
    solved: Solved
    iterations: int

    @property
    def design(self):
        return self.solved.iterate.design

    @property
    def status(self):
        return self.solved.termination.status

    def sinr_at(self, power_mw):
        return self.optimizer.evaluator.design(Point(np.array(power_mw, float))).sinr


def network_of(**settings):
    return build_network(NetworkSettings(exact=True, **settings), [], 1)


def random_gains(rng, most_ues=7, spread_db=40):
    aps, ues = rng.integers(1, 5), rng.integers(2, most_ues + 1)
    return network_of(
        gain_db=rng.uniform(-spread_db / 2, spread_db / 2, (aps, ues)) + rng.uniform(-15, 15),
        antennas=int(rng.integers(1, 5)),
        cluster_size=int(rng.integers(1, aps + 1)),
        pilots=int(rng.integers(1, ues + 1)) if rng.random() < 0.3 else None,
    )


def solve(network, **settings):
    settings, seen = RunSettings(**settings), []
    evaluator = from_gains(structure_of(network), BEAMFORMERS[settings.beamformer])
    optimizer = Optimizer.of(settings, network, evaluator)
    solved = optimizer.solve(observe=lambda iterate, point: seen.append(iterate))
    return Outcome(optimizer, solved, len(seen))
