"""A first compilation is announced once, and shared between processes."""

import os
import sys

import pytest

from tests.commands import output_of

SCRIPT = """
import sys
from cellfree.backends import kernels
kernels.usable_cores = lambda: int(sys.argv[1])
kernels._OWN, kernels._MOMENTS, *kernels._REST = "parts:a", "parts:b", "parts:c", "parts:broken"
for _ in range(2):
    kernels.load_kernels(lambda: print("compiling"))
import parts
print([sum(k.stats.cache_misses.values()) for k in (parts.a, parts.b, parts.c, parts.d)])
"""
PARTS = """
import os, sys
from cellfree_base.compiled import compiled

@compiled
def a(): return 1
@compiled
def b(): return 2
@compiled
def c(): return 3
@compiled
def d(): return 4

def broken():
    if "parts:broken" in sys.argv:
        os._exit(1)
    d()
"""


@pytest.mark.parametrize(
    ("cores", "compiled_here"), [(1, [1, 1, 1, 1]), (2, [1, 1, 0, 1]), (8, [1, 0, 0, 1])]
)
def test_helpers_fill_the_cache_and_one_that_fails_is_made_up_for(tmp_path, cores, compiled_here):
    (tmp_path / "parts.py").write_text(PARTS)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = output_of(sys.executable, "-c", SCRIPT, str(cores), cwd=tmp_path, env=env)
    assert printed.splitlines() == ["compiling", str(compiled_here)]
