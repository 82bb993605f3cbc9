"""What the loop does next: a table, with no threads and no clocks."""

from math import inf

import pytest

from service.control.loop.next_action import (
    REPAIR_S,
    Decide,
    Failure,
    Snapshot,
    Target,
    Wait,
    is_up_to_date,
    next_action,
    state_of,
)

SERVED = Target(revision=3, version=2, excluded=frozenset({1}))
CHANGED, SET_AGAIN = SERVED._replace(revision=4), SERVED._replace(version=3)
LOST, BACK = SERVED._replace(excluded=frozenset({0, 1})), SERVED._replace(excluded=frozenset())
SWAPPED = SERVED._replace(excluded=frozenset({0}))
AT_REST = Snapshot(now=100, wanted=SERVED, in_force=(SERVED,))
RECENT = {"last_start": 95, "min_interval_s": 10}


def failed(target, number=1, at=100, cause="change"):
    return Failure(number, target, cause, "", at)


TABLE = {
    "at rest": ({}, Wait(inf)),
    "no policy yet": ({"in_force": (None,)}, Decide("change")),
    "a change": ({"wanted": CHANGED}, Decide("change")),
    "new settings": ({"wanted": SET_AGAIN}, Decide("change")),
    "one direction is behind": (
        {"wanted": CHANGED, "in_force": (CHANGED, SERVED)},
        Decide("change"),
    ),
    "a policy from before the loop": (
        {"in_force": (SERVED._replace(version=None),)},
        Decide("change"),
    ),
    "a loss": ({"wanted": LOST}, Decide("ap-lost")),
    "a return": ({"wanted": BACK}, Decide("ap-back")),
    "a loss before a return": ({"wanted": SWAPPED}, Decide("ap-lost")),
    "a return before a drift": ({"wanted": BACK, "drifted": True}, Decide("ap-back")),
    "a drift before a change": ({"wanted": CHANGED, "drifted": True}, Decide("drift")),
    "live CSI after a restart": ({"drift_unknown": True}, Decide("change")),
    "a change waits its interval": ({"wanted": CHANGED, **RECENT}, Wait(105)),
    "the interval is over": ({"wanted": CHANGED, **RECENT, "now": 105}, Decide("change")),
    "a loss does not wait": ({"wanted": LOST, **RECENT}, Decide("ap-lost")),
    "a probation ends": ({"aps_change_at": 108}, Wait(108)),
    "it ends within the interval": ({"wanted": CHANGED, **RECENT, "aps_change_at": 102}, Wait(102)),
    "agents may return": ({"wanted": CHANGED, "aps_known": False, "aps_change_at": 107}, Wait(107)),
    "a first failure": ({"wanted": CHANGED, "failure": failed(CHANGED)}, Wait(100.5)),
    "a third": ({"wanted": CHANGED, "failure": failed(CHANGED, 3)}, Wait(102)),
    "very many": ({"wanted": CHANGED, "failure": failed(CHANGED, 5000)}, Wait(130)),
    "a failed loss backs off": ({"wanted": LOST, "failure": failed(LOST)}, Wait(100.5)),
    "a change ends the back-off": (
        {"wanted": CHANGED, "failure": failed(SERVED)},
        Decide("change"),
    ),
    "a failure is tried again": (
        {"failure": failed(SERVED, at=99, cause="drift")},
        Decide("drift"),
    ),
    "a failure to look": ({"failure": failed(None)}, Wait(100.5)),
    "a repair is under way": ({"pending_since": 99}, Wait(99 + REPAIR_S)),
    "it is overdue": ({"pending_since": 100 - REPAIR_S}, Decide("change")),
}


@pytest.mark.parametrize("case", TABLE)
def test_next_action(case):
    fields, action = TABLE[case]
    snapshot = AT_REST._replace(**fields)
    found = next_action(snapshot)
    assert (type(found), found) == (type(action), action)
    assert is_up_to_date(snapshot) == (case in ("at rest", "a probation ends"))


@pytest.mark.parametrize(
    ("holding", "state"),
    [
        ("up_to_date", "steady"),
        ("", "solving"),
        ("degraded", "degraded"),
        ("up_to_date overridden degraded", "overridden"),
        ("overridden", "solving"),
        ("failing overridden degraded", "failing"),
    ],
)
def test_state(holding, state):
    names = ("failing", "up_to_date", "overridden", "degraded")
    assert state_of(**{name: name in holding.split() for name in names}) == state
