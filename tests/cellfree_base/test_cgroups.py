"""A container's limits count, in both versions of cgroups."""

import math
import os
import sys

import pytest

from cellfree_base import cgroups, cores
from tests.commands import output_of

V1 = "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n1:cpuset:/\n0::/\n"


@pytest.mark.parametrize(
    ("groups", "files", "memory", "quota"),
    [
        ("0::/\n", {"memory.max": "2000\n", "cpu.max": "150000 100000\n"}, 2000, 1.5),
        ("0::/\n", {"memory.max": "max\n", "cpu.max": "max 100000\n"}, math.inf, math.inf),
        (
            "0::/a/b\n",
            {"a/memory.max": "5", "a/b/memory.max": "9", "a/cpu.max": "4 1", "a/b/cpu.max": "1 2"},
            5,
            0.5,
        ),
        (
            V1,
            {
                "memory/memory.limit_in_bytes": "7",
                "cpu/cpu.cfs_quota_us": "300",
                "cpu/cpu.cfs_period_us": "100",
            },
            7,
            3,
        ),
        (V1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, math.inf, math.inf),
        (None, {}, math.inf, math.inf),
    ],
)
def test_the_tightest_limit_of_a_group_and_its_parents(tmp_path, groups, files, memory, quota):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (cgroups.memory_limit_bytes(tmp_path), cgroups.core_quota(tmp_path)) == (memory, quota)


@pytest.mark.parametrize(("quota", "usable"), [(0.2, 1), (2.5, 3), (100, 64), (math.inf, 64)])
def test_cores_follow_the_quota(monkeypatch, quota, usable):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "core_quota", lambda: quota)
    assert cores.usable_cores() == usable


def test_the_memory_limit_defaults_to_the_containers():
    script = (
        "from cellfree_base import cgroups; cgroups.memory_limit_bytes = lambda: 2e9\n"
        "from service.schema.config import ServiceSettings as S\n"
        "print(S().max_memory_gb, S(max_memory_gb=8).max_memory_gb)"
    )
    assert output_of(sys.executable, "-c", script).split() == ["2.0", "8.0"]
