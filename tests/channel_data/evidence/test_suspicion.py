"""Weak evidence against the usual order is a warning, whose advice gives the data."""

import numpy as np
import pytest

from tests.channel_data.twins import assert_holds, channels, gain_db, gains, read, warned

H = channels(aps=5, samples=48, ues=3)
PER_UE = list(H.transpose(3, 1, 2, 0))


@pytest.mark.parametrize(
    ("source", "axes"),
    [
        ({"H": list(H.transpose(3, 1, 0, 2))}, "ue,sample,ap,antenna"),
        ({"H": H.swapaxes(2, 3)}, "ap,sample,ue,antenna"),
        ({"H_user": PER_UE}, "ue,sample,antenna,ap"),
        ({"H": PER_UE, "p": [100, 100, 100]}, "ue,sample,antenna,ap"),
        ({"H": list(H.transpose(3, 1, 0, 2)), "M": 5}, "ue,sample,ap,antenna"),
    ],
)
def test_ues_that_pass_for_something_else(source, axes):
    assert warned(read(source), f":{axes} ")
    dataset = read(source, axes=axes)
    assert_holds(dataset, H)
    assert not warned(dataset, "though")


def test_gains_against_a_power_per_ue():
    source = {"gainOverNoisedB": 10 * np.log10(gains().T), "p": [100] * 4}
    assert warned(read(source), "4 UEs. Otherwise pass --use gain=gainOverNoisedB:ue,ap")
    np.testing.assert_allclose(gain_db(read(source, axes="ue,ap")), 10 * np.log10(gains()))


@pytest.mark.parametrize("beside", [{}, {"p": [100] * 3}, {"M": 5}, {"M": 2}, {"M": 10}])
def test_cells_per_ap_raise_no_doubt(beside):
    dataset = read({"H": list(H)} | beside)
    assert_holds(dataset, H)
    assert dataset.warnings == ()
