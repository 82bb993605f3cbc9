"""A first compilation is announced once, and shared between processes."""

import os
import sys

from tests.commands import output_of

SCRIPT = """
from cellfree.backends import kernels
kernels.usable_cores = lambda: 2
kernels._OWN, *kernels._SHARED = "parts:first", "parts:second", "parts:broken"
for _ in range(2):
    kernels.load_kernels(lambda: print("compiling"))
import parts
print([sum(k.stats.cache_misses.values()) for k in (parts.a, parts.b, parts.c)])
"""
PARTS = """
import os, sys
from fronthaul.compiled import compiled

@compiled
def a(): return 1
@compiled
def b(): return 2
@compiled
def c(): return 3

first, second = a, b

def broken():
    if "parts:broken" in sys.argv:
        os._exit(1)
    c()
"""


def test_helpers_fill_the_cache_and_one_that_fails_is_made_up_for(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = output_of(sys.executable, "-c", SCRIPT, cwd=tmp_path, env=env)
    assert printed.splitlines() == ["compiling", "[1, 0, 1]"]
