"""How many cores this process may use."""

import math
import os

from cellfree_base.cgroups import core_quota


def usable_cores() -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(visible or 1, core_quota()))
