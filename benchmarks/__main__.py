"""python -m benchmarks [PART ...] prints Markdown tables. It needs Linux, and an idle machine."""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    algorithms,
    baselines,
    control,
    exact,
    kernel_rate,
    labels,
    measuring,
    memory,
    planning,
    radios,
    scale,
    searches,
    sharing,
    speed,
    start_up,
    waiting,
)

PARTS = {
    "speed": speed.against_baseline,
    "exact": exact.decisions,
    "exact-city": exact.city,
    "memory": memory.memory,
    "start-up": start_up.start_up,
    "kernel": kernel_rate.kernel_rate,
    "algorithms": algorithms.algorithms,
    "scale": scale.scale,
    "city": scale.city,
    "rician-city": scale.rician_city,
    "downlink": searches.downlink,
    "downlink-city": searches.downlink_city,
    "objectives": searches.objectives,
    "service-levels": searches.service_levels,
    "baselines": baselines.baselines,
    "labels": labels.labels,
    "planning": planning.against_anneal,
    "sleep": planning.against_subsets,
    "planning-scale": planning.scale,
    "planning-city": planning.city,
    "sharing": sharing.sharing,
    "reaction": control.reaction,
    "decision": control.against_release,
    "idle": waiting.idle_loops,
    "lost-ap": waiting.lost_ap,
    "radios": radios.radios,
    "links": control.slow_links,
}
# These take minutes and many GB each, so they run only when named.
ON_REQUEST = [name for name in PARTS if name.endswith("city")]

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no such part: {', '.join(unknown)}. There are {', '.join(PARTS)}")
models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line]
processor = models[0].partition(":")[2].strip() if models else platform.machine()
libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
print(f"{processor}, {len(os.sched_getaffinity(0))} logical cores")
print(f"Python {platform.python_version()}, {libraries}")
# Fills the compile cache and the file cache.
measuring.solve("processes")
for part in sys.argv[1:] or [name for name in PARTS if name not in ON_REQUEST]:
    PARTS[part]()
