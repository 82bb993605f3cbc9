"""The settings of stripes and of shared CSI."""

import numpy as np
import pytest

import cellfree
from service.schema.run_settings import RunSettings
from service.schema.sharing import correlation_of
from tests.networks import SMALL, random_network

# 2π τ v f_c / c is 1 at this speed, for 1 ms and 2 GHz.
UNIT_MPS, J0_OF_1, J0_OF_4 = 299_792_458 / (2 * np.pi * 2e6), 0.7651976866, -0.3971498099


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"sharing_correlation": 0.3}, 0.3),
        ({"sharing_bits": 2}, 0.75**0.5),
        ({"sharing_delay_ms": 1, "speed_mps": UNIT_MPS}, J0_OF_1),
        ({"sharing_delay_ms": 0, "speed_mps": 30}, 1),
        ({"sharing_delay_ms": 2, "speed_mps": UNIT_MPS, "carrier_ghz": 4}, -J0_OF_4),
        ({"sharing_delay_ms": 1, "speed_mps": UNIT_MPS, "sharing_bits": 1}, J0_OF_1 * 0.5**0.5),
    ],
)
def test_the_correlation(settings, expected):
    assert correlation_of(RunSettings(**settings)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "needs sharing_correlation"),
        ({"sharing_correlation": 0.5, "sharing_bits": 2}, "sharing_correlation or sharing_bits"),
        ({"sharing_correlation": 1.5}, "sharing_correlation"),
        ({"sharing_delay_ms": 1}, "sharing_delay_ms needs speed_mps"),
        ({"speed_mps": 1, "sharing_bits": 2}, "speed_mps needs sharing_delay_ms"),
        ({"carrier_ghz": 28}, "carrier_ghz needs sharing_delay_ms"),
        ({"sharing_bits": 2, "stripe_length": 2}, "stripe_length .* beamformer 'shared-csi'"),
        ({"sharing_bits": 2, "beamformer": "mf"}, "sharing_bits .* beamformer 'mf'"),
        ({"sharing_bits": 2, "direction": "downlink"}, "(?=.*shared-csi)(?=.*downlink)"),
        ({"beamformer": "radio-stripe", "direction": "downlink"}, "(?=.*stripe)(?=.*downlink)"),
    ],
)
def test_refused_settings(settings, cause):
    with pytest.raises(cellfree.InvalidInput, match=cause):
        cellfree.solve(**SMALL, **{"beamformer": "shared-csi"} | settings)


def test_shared_csi_refuses_recordings():
    data, _ = random_network("samples", 0)
    with pytest.raises(cellfree.InvalidInput, match="needs a fading model"):
        cellfree.solve(data, beamformer="shared-csi", sharing_correlation=0.9)
