"""Three radios that stream into a Testbed's agents, on a clock that the test moves."""

from types import SimpleNamespace

import numpy as np

from ap_agent.channels import window
from ap_agent.channels.ingest import MoreSamples
from ap_agent.hosting import channel_store
from tests.networks import normal
from tests.service.control.testbed import Testbed

NAMES, WINDOW, ERROR_VAR = ["hall", "lab", "roof"], 128, 0.01


class Radios(Testbed):
    """`gains` has each UE's gain at each AP. An AP sends no column for a gain of 0."""

    def __init__(self, monkeypatch, directory=None, **config):
        super().__init__(len(NAMES), directory, **config)
        self.rng, self.now, self.gains = np.random.default_rng(3), 0.0, {}
        for module in (window, channel_store):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self.now))

    def stream(self, count=WINDOW, aps=range(3), **fields):
        for ap in aps:
            heard = {ue: gain[ap] for ue, gain in self.gains.items() if gain[ap]}
            power = np.array(list(heard.values())) + ERROR_VAR
            message = {
                "name": NAMES[ap],
                "samples": normal(self.rng, count, 2, len(heard)) * np.sqrt(power),
                "window": WINDOW,
                "ue_ids": list(heard),
                "error_var": ERROR_VAR,
            }
            self.hosts[ap].agent.append(MoreSamples(**message | fields))
        for ap in range(len(NAMES)):
            self.announce(ap)

    def stream_for(self, seconds, **options):
        for _ in range(2 * seconds):
            self.now += 0.5
            self.stream(4, **options)
            self.settled()
        return self.view()

    def served(self):
        self.settled()
        return self.service.policy(self.id).ue_ids

    def ues(self):
        return {row.id: row.state for row in self.service.control_ues(self.id)}
