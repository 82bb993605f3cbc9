"""The streams of many keys at once are NumPy's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ap_agent.channels.local_csi import complex_normal
from ap_agent.channels.streams import KEYS, Stream, add_normals, generator, seeds, uniforms

SOME_KEYS = np.array([0, 1, 77, KEYS - 1])


@pytest.mark.parametrize("seed", [0, 5, 2**40, 2**63 - 1])
def test_uniforms(seed):
    expected = [generator(seed, Stream.PHASES, 9, key).random() for key in SOME_KEYS.tolist()]
    assert_array_equal(uniforms(seeds(seed, Stream.PHASES, 9, SOME_KEYS)), expected)


def test_normals_with_their_tails():
    shape, scales = (50_000, 2), np.array([1, 2, 3, 4.0])
    each = [
        complex_normal(generator(3, Stream.FRESH, 0, key), *shape) for key in SOME_KEYS.tolist()
    ]
    assert (abs(np.array(each).real) > 3.66 / np.sqrt(2)).sum() > 50
    out = np.zeros((3, *shape), complex)
    add_normals(seeds(3, Stream.FRESH, 0, SOME_KEYS), scales, np.array([2, 0, 1, 0]), out)
    assert_allclose(out, [2 * each[1] + 4 * each[3], 3 * each[2], each[0]], rtol=0, atol=1e-12)
