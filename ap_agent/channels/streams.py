"""Seeded random streams, one for each AP, purpose and key.

A city has millions of them. NumPy takes longer to seed one than to draw a phase from it, and its
Gaussian sampler mispredicts a branch on every other sign. So `add_normals` and `uniforms` give the
numbers of `generator` for many keys at once. They follow NumPy's SeedSequence, SFC64 and ziggurat,
and a test holds them to it.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals
from cellfree_base.compiled import compiled, inlined

KEYS = 2**32
"""Keys lie below this."""

_U = np.uint64
# The ziggurat's tail starts here.
_EDGE = 3.6541528853610088


class Stream(IntEnum):
    """Independent random streams under one seed."""

    TRAINING = 0
    TRAINING_PILOTS = 1
    FRESH = 2
    FRESH_PILOTS = 3
    PHASES = 4
    SYMBOL_TEST = 5
    SHARED_SAMPLES = 6
    ERGODIC = 7


def generator(seed: int, stream: Stream, ap: int, key: int = 0) -> np.random.Generator:
    return np.random.Generator(
        np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream, ap, key)))
    )


def seeds(seed: int, stream: Stream, ap: int, keys: Indices) -> Any:
    """(keys, 3): the words that `generator` seeds its SFC64 with."""
    pool = np.random.SeedSequence(seed, spawn_key=(stream, ap)).pool
    hashed = _hashed(keys.astype(np.uint32)[:, None], _KEY_FACTORS)
    mixed = np.uint32(0xCA01F9DD) * pool - np.uint32(0x4973F715) * hashed
    words = _hashed((mixed ^ mixed >> 16).take([0, 1, 2, 3, 0, 1], axis=1), _STATE_FACTORS)
    return words.astype("<u4", copy=False).view("<u8").astype(_U, copy=False)


def add_normals(states: Any, scales: Reals, rows: Indices, out: Complexes) -> None:
    """out[rows[i]] += scales[i] × the CN(0, 1) entries of stream i. `out` is C-contiguous."""
    if out.size:
        parts = out.reshape(len(out), -1).view(np.float64)
        _add_normals(states, scales * math.sqrt(0.5), rows, parts, *_ZIGGURAT)


def uniforms(states: Any) -> Reals:
    """The first number in [0, 1) of each stream."""
    out = np.empty(len(states))
    _uniforms(states, out)
    return out


def _factors(first: int, ratio: int, powers: range) -> Any:
    return np.array([first * pow(ratio, power, 2**32) % 2**32 for power in powers], np.uint32)


def _hashed(words: Any, factors: Any) -> Any:
    product = (words ^ factors[:-1]) * factors[1:]
    return product ^ product >> 16


def _ziggurat() -> tuple[Indices, Reals, Reals]:
    """256 layers of equal area: each one's sure part of 2⁵², signed width per unit, and height."""

    def density(x: float) -> float:
        return math.exp(-x * x / 2)

    area = _EDGE * density(_EDGE) + math.sqrt(math.pi / 2) * math.erfc(_EDGE / math.sqrt(2))
    edges = [_EDGE]
    for _ in range(254):
        edges.insert(0, math.sqrt(-2 * math.log(area / edges[0] + density(edges[0]))))
    outer = np.array([area / density(_EDGE), *edges])
    sure = (np.array([_EDGE, 0, *edges[:-1]]) / outer * 2**52).astype(np.int64)
    return sure, np.concatenate([outer, -outer]) / 2**52, np.array([1, *map(density, edges)])


# The seed, the stream and the AP have used 24 factors by the time that the key is mixed in.
_KEY_FACTORS = _factors(0x43B0D7E5, 0x931E8875, range(24, 29))
_STATE_FACTORS = _factors(0x8B51F9DD, 0x58F38DED, range(7))
_ZIGGURAT = _ziggurat()


@inlined
def _next(state: Any) -> Any:
    a, b, c, counter = state
    word = a + b + counter
    turned = c << _U(24) | c >> _U(40)
    return word, (b ^ b >> _U(11), c + (c << _U(3)), turned + word, counter + _U(1))


@inlined
def _started(states: Any, stream: int) -> Any:
    state = (states[stream, 0], states[stream, 1], states[stream, 2], _U(1))
    for _ in range(12):
        state = _next(state)[1]
    return state


@inlined
def _uniform(state: Any) -> Any:
    word, state = _next(state)
    return np.int64(word >> _U(11)) * 2.0**-53, state


@compiled
def _uniforms(states: Any, out: Reals) -> None:
    for stream in range(len(out)):
        out[stream] = _uniform(_started(states, stream))[0]


@compiled
def _add_normals(
    states: Any,
    scales: Reals,
    rows: Indices,
    out: Reals,
    sure: Indices,
    width: Reals,
    height: Reals,
) -> None:
    for stream in range(len(rows)):
        state, scale, row = _started(states, stream), scales[stream], _U(rows[stream])
        for at in range(out.shape[1]):
            while True:
                word, state = _next(state)
                layer, size = word & _U(255), np.int64(word >> _U(9) & _U(2**52 - 1))
                value = size * width[word & _U(511)]
                if size < sure[layer]:
                    break
                first, state = _uniform(state)
                if layer:
                    level = height[layer] + (height[layer - _U(1)] - height[layer]) * first
                    if level < math.exp(-0.5 * value * value):
                        break
                    continue
                while True:
                    second, state = _uniform(state)
                    beyond = -math.log1p(-first) / _EDGE
                    if -2 * math.log1p(-second) > beyond * beyond:
                        break
                    first, state = _uniform(state)
                value = -(_EDGE + beyond) if size & 256 else _EDGE + beyond
                break
            out[row, _U(at)] += scale * value
