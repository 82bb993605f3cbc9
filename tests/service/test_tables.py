"""Every value of a setting has its entry in a table, and the other way round."""

from typing import get_args

import pytest

from cellfree.pooled.families import POOLED
from fronthaul.messages import Direction
from service.beamforming.beamformers import BEAMFORMERS
from service.power.objectives import OBJECTIVES, POWER_CONTROLS
from service.power.steps import STEPS
from service.schema import run_settings


@pytest.mark.parametrize(
    ("names", "table"),
    [
        (run_settings.BeamformerName, BEAMFORMERS),
        (run_settings.PowerControlName, POWER_CONTROLS["uplink"]),
        (run_settings.ObjectiveName, OBJECTIVES["uplink"]),
        (Direction, OBJECTIVES),
        (Direction, POWER_CONTROLS),
        (run_settings.Algorithm, {"auto", *STEPS}),
    ],
)
def test_a_setting_and_its_table_have_the_same_names(names, table):
    assert set(get_args(names)) == set(table)


def test_each_pooled_beamformer_has_its_design():
    assert set(POOLED) == {name for name, family in BEAMFORMERS.items() if family.pooled}
