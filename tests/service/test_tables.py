"""Every value of a setting has its entry in a table, and the other way round."""

from typing import get_args

import pytest

from cellfree.pooled.families import POOLED
from fronthaul.messages import Direction
from service.beamforming.beamformers import BEAMFORMERS
from service.power.objectives import OBJECTIVES, POWER_CONTROLS
from service.power.steps import STEPS
from service.schema import requests


@pytest.mark.parametrize(
    ("names", "table"),
    [
        (requests.BeamformerName, BEAMFORMERS),
        (requests.PowerControlName, POWER_CONTROLS["uplink"]),
        (requests.ObjectiveName, OBJECTIVES["uplink"]),
        (Direction, OBJECTIVES),
        (Direction, POWER_CONTROLS),
        (requests.Algorithm, {"auto", *STEPS}),
    ],
)
def test_a_setting_and_its_table_have_the_same_names(names, table):
    assert set(get_args(names)) == set(table)


def test_each_pooled_beamformer_has_its_design():
    assert set(POOLED) == {name for name, family in BEAMFORMERS.items() if family.pooled}
