"""An AP that is assigned no training samples still draws fresh ones."""

import numpy as np
import pytest

from ap_agent.hosting.agent import Agent
from cellfree_base.errors import Conflict
from fronthaul import messages as wire


@pytest.mark.parametrize("pilots", [None, wire.Pilots(index=np.array([0, 1, 0]), energy_mw=5)])
def test_only_fresh_samples_give_moments(pilots):
    where = {"network_id": "net", "version": wire.joint_version(["1"])}
    ap = wire.ApAssignment(ap=0, version="1", antennas=2, served=np.arange(3), gain=np.ones(3))
    network = {"seed": 0, "ue_ids": list("abc"), "ue_keys": np.arange(3), "pilots": pilots}
    size = 2 if pilots else 3
    parts = {"amplitude": np.ones(size), "psi": np.eye(1) + 0j, "c": np.ones((size, 3)) + 0j}
    asked = where | {"aps": [wire.ApBeamformer(ap=0, **parts)]}
    means = []
    for samples in (9, 0):
        agent = Agent(threads=1)
        reply = agent.assign(wire.Assignment(**where, **network, samples=samples, aps=[ap]))
        assert reply.aps[0].samples == samples
        means.append(agent.moments(wire.MomentsRequest(**asked, fresh_samples=20)).aps[0].mean)
    np.testing.assert_array_equal(*means)
    with pytest.raises(Conflict, match="no training samples"):
        agent.statistics(wire.StatisticsRequest(**asked))
    with pytest.raises(Conflict, match="no training samples"):
        agent.moments(wire.MomentsRequest(**asked))
