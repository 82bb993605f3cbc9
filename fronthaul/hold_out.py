"""Which of a recording's samples are left out of training, to check the result on."""

import numpy as np

from cellfree_base.arrays import Flags
from fronthaul.messages import HoldOut

EVERY = 4


def held_out(samples: int, hold_out: HoldOut) -> Flags:
    """A mask (S,) of every fourth sample if interleaved, and of the last quarter for the tail."""
    number = np.arange(samples)
    if hold_out == "interleaved":
        return np.asarray(number % EVERY == EVERY - 1)
    return number >= samples - (samples // EVERY if hold_out == "tail" else 0)
