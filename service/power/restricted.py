"""A network seen by some of its UEs, while the others keep a fixed power or are silent."""

from dataclasses import replace
from functools import cache

import numpy as np

from cellfree_base.arrays import Flags, Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Point
from service.beamforming.evaluator import Evaluator


class Restricted(Coupling):
    """The coupling among the `kept` UEs. Each other UE sends `others_mw`, which counts as noise."""

    def __init__(self, whole: Coupling, kept: Flags, others_mw: float = 0.0) -> None:
        self._whole, self._kept = whole, kept
        self.signal, self.norms = whole.signal[kept], whole.norms[np.flatnonzero(kept)]
        self.noise = (whole.noise + whole.interference(np.where(kept, 0, others_mw)))[kept]
        self.matrix = None if whole.matrix is None else whole.matrix[np.ix_(kept, kept)]

    def interference(self, power_mw: Reals) -> Reals:
        return self._whole.interference(_padded(power_mw, self._kept))[self._kept]

    def leakage(self, weights: Reals) -> Reals:
        return self._whole.leakage(_padded(weights, self._kept))[self._kept]


def restricted(evaluator: Evaluator, kept: Flags) -> Evaluator:
    """The other UEs send no data, but still their pilots. The designs cannot be put in force."""

    def design(point: Point, with_estimate: bool = False) -> Design:
        whole = evaluator.design(point._replace(power_mw=_padded(point.power_mw, kept)))
        return Design(
            point.power_mw,
            whole.sinr[kept],
            stages=None,
            coupling=cache(lambda: Restricted(whole.coupling(), kept)),
            fresh=lambda samples: Restricted(whole.fresh(samples), kept),
            fixed=whole.fixed,
        )

    old = evaluator.structure
    structure = replace(
        old,
        gain=old.gain[:, kept],
        serving=old.serving[:, kept],
        pilot_index=None if old.pilot_index is None else old.pilot_index[kept],
    )
    return Evaluator(structure, design, exact=evaluator.exact)


def _padded(values: Reals, kept: Flags) -> Reals:
    padded = np.zeros(len(kept))
    padded[kept] = values
    return padded
