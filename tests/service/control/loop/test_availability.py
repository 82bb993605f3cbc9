"""When a lost AP is trusted again, by a clock that the test moves."""

from types import SimpleNamespace

import pytest

from service.control.loop import availability
from service.control.loop.availability import Availability


class Scene:
    """One AP with a lease of 1 s. It stands in for the clock and for the hosting."""

    def __init__(self):
        self.now, self.present, self.settles_at, self.switches, self.out = 100.0, True, 0, 0, set()
        self.aps = Availability(self, 1, 1, ())

    def monotonic(self):
        return self.now

    def groups(self):
        return {type("Member", (), {"doubted": False})(): [0]} if self.present else {}

    def expected_by(self, aps):
        return self.settles_at if aps else 0

    def stay(self, present, seconds):
        self.present = present
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            out = self.aps.unusable()
            self.switches, self.out = self.switches + (out != self.out), out
        return self.out


@pytest.fixture
def scene(monkeypatch):
    scene = Scene()
    monkeypatch.setattr(availability, "time", SimpleNamespace(monotonic=scene.monotonic))
    return scene


def test_an_ap_that_is_lost_now_and_then_comes_back_at_once(scene):
    for _ in range(5):
        assert scene.stay(False, 0.1) == {0}
        assert scene.stay(True, 0.1) == set()
        scene.stay(True, 7)


@pytest.mark.parametrize(("up_s", "most"), [(0.3, 3), (1.5, 3), (3, 5), (5, 7)])
def test_a_flapping_ap_causes_a_few_decisions_and_is_used_once_it_stays(scene, up_s, most):
    for _ in range(100):
        scene.stay(False, 0.2)
        scene.stay(True, up_s)
    assert scene.switches <= most and scene.out == {0}
    assert scene.stay(True, 12.2) == set()


def test_after_a_restart_agents_get_time_to_return(scene):
    scene.settles_at = scene.now + 3
    assert scene.stay(False, 2) is None
    assert scene.stay(False, 2) == {0}
