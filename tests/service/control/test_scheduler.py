"""The order of the work on one network, with no threads and a clock that the test moves."""

import pytest

from service.control.scheduler import MOST_RESTARTS, Priority, Scheduler
from service.fleet.dispatch import Interrupted


class Clocked(Scheduler):
    def __init__(self):
        self.now = 0
        super().__init__(lambda: self.now)


@pytest.fixture
def scheduler():
    return Clocked()


def holder(*turns):
    (found,) = [turn for turn in turns if turn.granted.is_set()]
    return found


def test_turns_go_by_priority_and_then_by_request(scheduler):
    first = scheduler.request(Priority.REPAIR)
    names = ["BACKGROUND", "USER", "LOOP", "USER", "REPAIR", "LOST_AP"]
    turns, order = [scheduler.request(Priority[name]) for name in names], []
    first.release()
    for _ in turns:
        order.append(turns.index(turn := holder(*turns)))
        turn.release()
    assert order == [5, 4, 2, 1, 3, 0]


def test_work_gives_way_only_to_more_urgent_work_and_keeps_its_place(scheduler):
    user, later = scheduler.request(Priority.USER), scheduler.request(Priority.USER)
    assert not scheduler.offer(user)
    loop = scheduler.request(Priority.LOOP)
    assert scheduler.offer(user) and holder(user, later, loop) is loop
    loop.release()
    assert holder(user, later, loop) is user


def test_a_busy_loop_leaves_a_user_half_of_the_time_but_a_loss_does_not_wait(scheduler):
    loop, user = scheduler.request(Priority.LOOP), scheduler.request(Priority.USER)
    for _ in range(3):
        scheduler.now += 10
        loop.release()
        loop = scheduler.request(Priority.LOOP)
        scheduler.now += 9
        assert holder(user, loop) is user and not scheduler.offer(user)
        scheduler.now += 1
        assert scheduler.offer(user)
    scheduler.now += 10
    loop.release()
    loop = scheduler.request(Priority.LOOP)
    loop.priority = Priority.LOST_AP
    assert scheduler.offer(user)


def test_repairs_between_decisions_do_not_starve_a_user(scheduler):
    loop, user = scheduler.request(Priority.LOOP), scheduler.request(Priority.USER)
    repair = scheduler.request(Priority.REPAIR)
    loop.release()
    loop = scheduler.request(Priority.LOOP)
    assert holder(loop, user, repair) is repair
    repair.release()
    assert holder(loop, user) is user


def test_work_that_keeps_starting_again_gives_way_only_to_a_loss(scheduler):
    user = scheduler.request(Priority.USER)
    for _ in range(MOST_RESTARTS):
        with scheduler.request(Priority.LOOP):
            assert scheduler.offer(user)
        user.count_restart()
    loop = scheduler.request(Priority.LOOP)
    assert not scheduler.offer(user)
    loop.priority = Priority.LOST_AP
    assert scheduler.offer(user)


def test_background_work_gets_only_the_time_that_is_left_over(scheduler):
    loop, background = scheduler.request(Priority.LOOP), scheduler.request(Priority.BACKGROUND)
    scheduler.now += 10
    loop.release()
    assert background.granted.is_set()
    scheduler.request(Priority.LOOP)
    assert scheduler.offer(background)


def test_work_that_is_stopped_leaves_the_queue(scheduler):
    first = scheduler.request(Priority.USER)
    with pytest.raises(Interrupted), scheduler.request(Priority.USER) as stopped:
        stopped.wait(lambda: True)
    last = scheduler.request(Priority.USER)
    first.release()
    assert last.granted.is_set()
