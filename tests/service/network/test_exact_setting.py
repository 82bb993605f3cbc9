import pytest

from cellfree_base.errors import InvalidInput
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings


def test_an_exact_network_has_the_same_drop_and_no_samples():
    sampled, exact = (
        build_network(NetworkSettings(exact=exact, samples=50), [], 1) for exact in (False, True)
    )
    assert (exact.gain == sampled.gain).all()
    assert not exact.samples.any()
    assert exact.settings.samples == 50


@pytest.mark.parametrize(
    "other", [{"fading": "rician"}, {"angular_spread_deg": 0}, {"source": "agents"}]
)
def test_exact_is_refused_with_other_models(other):
    with pytest.raises(InvalidInput, match=f"exact does not go with {next(iter(other))}"):
        build_network(NetworkSettings(exact=True, **other), [], 1)
