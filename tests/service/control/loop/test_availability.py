"""When a lost AP is trusted again, by a clock that the test moves."""

import pytest

from service.control.loop.availability import Availability


class Scene:
    """One AP with a lease of 1 s."""

    def __init__(self):
        self.now, self.switches, self.out = 100.0, 0, set()
        self.aps = Availability.starting(1, ())

    def stay(self, present, seconds):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            self.aps = self.aps.seeing(() if present else [0], (), self.now)
            self.switches, self.out = self.switches + (self.aps.out != self.out), self.aps.out
        return self.out


@pytest.fixture
def scene():
    return Scene()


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


def test_the_end_of_a_probation_is_known_ahead_and_a_doubted_ap_does_not_start_one():
    aps = Availability.starting(1, [0]).seeing((), (), 10).losing([0], 11)
    assert aps.seeing((), [0], 12).next_return_at == float("inf")
    assert aps.seeing((), (), 12).next_return_at == 14
