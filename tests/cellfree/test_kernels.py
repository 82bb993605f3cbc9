"""A first compilation is announced once, and shared between processes."""

import json
import os
import subprocess
import sys

import pytest

from tests.commands import output_of

SCRIPT = """
import sys
from cellfree.backends import kernels
kernels.usable_cores = lambda: int(sys.argv[1])
kernels._SHARES["sampled"] = [["parts:a"], ["parts:c", "parts:broken"], ["parts:b"]]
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


RACER = """
import pathlib, sys, time
import parts
from cellfree_base.compiled import before_compiling
pathlib.Path(sys.argv[1] + ".ready").touch()
while len(list(pathlib.Path().glob("*.ready"))) < 2:
    time.sleep(0.01)
with before_compiling(lambda: print("compiling")):
    print(parts.a())
"""


def test_of_two_processes_that_need_a_kernel_at_once_one_compiles_it(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    racers = [
        subprocess.Popen([sys.executable, "-c", RACER, name], stdout=subprocess.PIPE, **options)
        for name in "ab"
    ]
    printed = sorted(racer.communicate()[0].split() for racer in racers)
    assert printed == [[b"1"], [b"compiling", b"1"]]


IN_USE = """
import gc, json, sys
import cellfree
from cellfree.backends.kernels import EVERY_KIND, load_kernels
from numba.core.dispatcher import Dispatcher

def loaded():
    kernels = [k for k in gc.get_objects() if issubclass(type(k), Dispatcher)]
    kernels = [k for k in kernels if k.stats.cache_path]
    return {(k.__module__, k.__name__, str(sig)) for k in kernels for sig in k.signatures}

exact = sys.argv[1] == "exact"
cellfree.solve(aps=4, ues=6, exact=exact)
print(json.dumps(sorted({module for module, _, _ in loaded()})))
load_kernels(kinds=EVERY_KIND)
ready = loaded()
for network in ({"ues": 6, "pilots": 3}, {"ues": 200 if exact else 6}):
    for direction in ("uplink", "downlink"):
        cellfree.solve(aps=4, exact=exact, direction=direction, max_iterations=3, **network)
print(json.dumps(sorted(loaded() - ready)))
"""


@pytest.mark.parametrize("kind", ["sampled", "exact"])
def test_a_solve_loads_only_its_kind_and_a_daemon_all_that_it_will_need(kind):
    modules, late = map(json.loads, output_of(sys.executable, "-c", IN_USE, kind).splitlines())
    assert {".exact." in module for module in modules} == {kind == "exact"}
    assert late == []
