"""Waits for a control loop, wherever it runs."""

import time
from collections.abc import Callable

from cellfree_base.errors import Unavailable
from service.schema.control import Control

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.005, 0.2


def settled(read: Callable[[], Control], timeout_s: float | None) -> Control:
    """The loop's state once it is up to date, or has failed and is backing off."""
    started = time.monotonic()
    while not (control := read()).up_to_date and control.retry_in_s is None:
        waited_s = time.monotonic() - started
        if timeout_s is not None and waited_s > timeout_s:
            raise Unavailable(
                f"the loop of network {control.network_id} is not up to date after {timeout_s:g} s"
            )
        # Polls take the service's time, so a long decision gets few of them.
        time.sleep(min(max(waited_s / 5, _FIRST_PAUSE_S), _LONGEST_PAUSE_S))
    return control
