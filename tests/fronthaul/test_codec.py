"""The decoder gives back what was encoded, and refuses all else with one kind of error."""

import contextlib
import pickle
import struct
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from cellfree_base import limits
from cellfree_base.errors import InvalidInput, Malformed, TooLarge
from fronthaul import codec

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
ARRAYS = arrays.arrays(
    st.sampled_from([np.float64, np.complex128, np.int64, np.bool_]),
    arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3),
)
SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(-(2**63), 2**64 - 1), st.floats(), st.text(), st.binary()
)
VALUES = st.recursive(
    SCALARS | ARRAYS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=8,
)


def is_plain(value):
    if type(value) is dict:
        return all(map(is_plain, [*value, *value.values()]))
    if type(value) is list:
        return all(map(is_plain, value))
    if type(value) is np.ndarray:
        return value.dtype.kind in "fcib" and not value.flags.writeable
    return value is None or type(value) in (bool, int, float, str, bytes)


def assert_plain_or_refused(data):
    with contextlib.suppress(InvalidInput):
        assert is_plain(codec.decode(data))


@seeded
@given(VALUES)
def test_round_trip_keeps_every_bit(value):
    packed = codec.encode(value)
    decoded = codec.decode(packed)
    assert is_plain(decoded) and codec.encode(decoded) == packed


@seeded
@given(ARRAYS)
def test_arrays_keep_their_values_in_any_memory_order_and_byte_order(array):
    for variant in (array, array.T, array.astype(array.dtype.newbyteorder(">"))):
        decoded = codec.decode(codec.encode(variant))
        assert (decoded.dtype, decoded.shape) == (array.dtype, variant.shape)
        np.testing.assert_array_equal(decoded, variant)


@seeded
@given(st.binary(max_size=200))
def test_any_bytes_are_plain_data_or_refused(data):
    assert_plain_or_refused(data)


@seeded
@given(VALUES, st.data())
def test_a_changed_byte_gives_plain_data_or_is_refused(value, data):
    packed = bytearray(codec.encode(value))
    packed[data.draw(st.integers(0, len(packed) - 1))] = data.draw(st.integers(0, 255))
    assert_plain_or_refused(bytes(packed))


@seeded
@given(VALUES, st.data(), st.sampled_from([0, 100_000]))
def test_truncated_or_extended_message_is_refused(value, data, padding):
    packed = codec.encode([bytes(padding), value])
    for spoiled in (packed[: data.draw(st.integers(0, len(packed) - 1))], packed + b"\0"):
        with pytest.raises(Malformed):
            codec.decode(spoiled)


@seeded
@given(
    st.sampled_from(["<f8", "|b1", "|O", "<f4", ">f8", "V8"]) | SCALARS,
    st.lists(st.sampled_from([-1, 0, 1, 2, 2**31 - 1, 2**40, 1.0, True]), max_size=9) | SCALARS,
    st.sampled_from([b"", bytes(8), bytes(16)]) | SCALARS,
)
def test_array_is_made_only_from_exactly_its_bytes(dtype, shape, data):
    with contextlib.suppress(Malformed):
        array = codec.decode(msgpack.packb({"dtype": dtype, "shape": shape, "data": data}))
        assert (array.dtype.str, list(array.shape), array.tobytes()) == (dtype, shape, data)
        assert is_plain(array)


@pytest.mark.parametrize(
    "data",
    [
        msgpack.packb(msgpack.ExtType(5, b"")),
        msgpack.packb(msgpack.ExtType(5, b"abc")),
        msgpack.packb(msgpack.Timestamp(1)),
        b"\xc7\x00\xff",
        msgpack.packb({1: 2}),
        b"\xa1\xff",
        pickle.dumps({"aps": []}),
        b"\x91" * 100_000 + b"\0",
    ],
    ids=["empty ext", "ext", "time", "empty time", "int key", "not UTF-8", "pickle", "bottomless"],
)
def test_what_is_not_plain_data_is_refused(data):
    with pytest.raises(Malformed):
        codec.decode(data)


def test_nesting_is_allowed_up_to_the_limit():
    assert codec.decode(b"\x91" * limits.MAX_NESTING + b"\0")
    with pytest.raises(InvalidInput, match="nested"):
        codec.decode(b"\x91" * (limits.MAX_NESTING + 1) + b"\0")


def test_values_are_counted_across_lists(monkeypatch):
    monkeypatch.setattr(limits, "MAX_API_VALUES", 100)
    assert codec.decode(codec.encode([[0] * 49] * 2))
    with pytest.raises(TooLarge):
        codec.decode(codec.encode([[0] * 50] * 2))


def test_declared_lengths_allocate_nothing():
    size = 200_000
    data = (b"\xdd" + struct.pack(">I", size)) * 100 + bytes(size)
    tracemalloc.start()
    try:
        with pytest.raises(Malformed):
            codec.decode(data)
        assert tracemalloc.get_traced_memory()[1] < 5 * len(data)
    finally:
        tracemalloc.stop()
