"""The limits that a container or a systemd unit puts on this process. Without one, infinity."""

import functools
import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


@functools.cache
def memory_limit_bytes(root: Path = _ROOT) -> float:
    found = [
        _numbers(group / name)
        for group in _groups(root, "memory")
        for name in ("memory.max", "memory.limit_in_bytes")
    ]
    return min((numbers[0] for numbers in found if numbers), default=math.inf)


@functools.cache
def core_quota(root: Path = _ROOT) -> float:
    """Seconds of processor time per second."""
    found = [
        _numbers(group / "cpu.max")
        or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for group in _groups(root, "cpu")
    ]
    return min((pair[0] / pair[1] for pair in found if len(pair) == 2), default=math.inf)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, in cgroups version 1 or 2.

    A container may see its own group at the top, and none of the folders below.
    """
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            top = root / "sys/fs/cgroup" / (controller if controllers else "")
            own = PurePosixPath(path.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))


def _numbers(file: Path) -> list[int]:
    """Nothing if the file is missing, or says "max" or -1 for no limit."""
    words = _text(file).split()
    return list(map(int, words)) if all(w.isdecimal() and int(w) for w in words) else []


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8", errors="replace")
    except OSError:
        return ""
