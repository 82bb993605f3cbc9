"""Which of a recording's samples a hold-out check keeps from its solve."""

import numpy as np

from cellfree_base.arrays import Flags
from fronthaul.messages import HoldOut

EVERY = 4


def held_out(samples: int, hold_out: HoldOut) -> Flags:
    """Every fourth sample, or as many from the end."""
    number = np.arange(samples)
    if hold_out == "interleaved":
        return np.asarray(number % EVERY == EVERY - 1)
    return number >= samples - (samples // EVERY if hold_out == "tail" else 0)
