"""No state of the kernels' cache stops a start, or brings back old code."""

import errno
import importlib.util
import os
import sys

import pytest
from numba import config
from numba.core.caching import IndexDataCacheFile
from numba.core.codegen import JITCPUCodegen

from cellfree_base.compiled import before_compiling

SOURCE = (
    "from cellfree_base.compiled import compiled\n@compiled\ndef kernel(x):\n    return x + {}\n"
)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Loads a module anew, and gives its kernel's answer and whether that was compiled."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    path = tmp_path / "sample.py"

    def start(step=1):
        path.write_text(SOURCE.format(step))
        os.utime(path, (step, step))
        spec = importlib.util.spec_from_file_location("sample", path)
        monkeypatch.setitem(sys.modules, "sample", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        notices = []
        with before_compiling(lambda: notices.append(True)):
            return module.kernel(0), len(notices)

    return start


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_replaced(start, tmp_path, suffix, kept):
    assert start() == (1, 1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(kept * path.stat().st_size))
    assert [start(), start()] == [(1, 1), (1, 0)]


def test_an_index_that_cannot_be_read_or_removed_means_no_cache(start, tmp_path):
    start()
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert [start(), start()] == [(1, 1), (1, 1)]


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_failed_write_leaves_no_index_to_an_older_kernel(start, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start(1)
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, step, full)
        assert start(2) == (2, 1)
    assert [start(2), start(2)] == [(2, 1), (2, 0)]


PROJECT = {
    "top": "import sizes\nfrom middle import step\nfrom plain import OFFSET, describe\n"
    "from cellfree_base.compiled import compiled\n"
    "@compiled\ndef kernel(x):\n    return step(x) + OFFSET + sizes.SIZE\n",
    "middle": "from bottom import one\nfrom cellfree_base.compiled import inlined\n"
    "@inlined\ndef step(x):\n    return x + 10 * one()\n",
    "bottom": "from numba import int64\nfrom numba.extending import intrinsic\n"
    "@intrinsic\ndef one(_):\n    return int64(), lambda c, *_: c.get_constant(int64, 1)\n",
    "plain": "OFFSET = 100\ndef describe():\n    return 'old'\n",
    "sizes": "SIZE = 1000\n",
}


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("middle", "10 *", "20 *", (1120, 1)),
        ("bottom", "int64, 1", "int64, 3", (1130, 1)),
        ("plain", "100", "400", (1410, 1)),
        ("sizes", "1000", "5000", (5110, 1)),
        ("plain", "old", "new", (1110, 0)),
    ],
)
def test_an_upgrade_compiles_again_if_it_reaches_the_kernel(
    start, tmp_path, monkeypatch, name, old, new, expected
):
    monkeypatch.syspath_prepend(tmp_path)

    def install_and_run(sources):
        for module, source in sources.items():
            (tmp_path / f"{module}.py").write_text(source)
        importlib.invalidate_caches()
        notices = []
        try:
            with before_compiling(lambda: notices.append(True)):
                return importlib.import_module("top").kernel(0), len(notices)
        finally:
            for module in sources:
                sys.modules.pop(module, None)

    assert install_and_run(PROJECT) == (1110, 1)
    assert install_and_run(PROJECT | {name: PROJECT[name].replace(old, new)}) == expected


def test_processors_that_share_a_folder_share_no_file(start, tmp_path, monkeypatch):
    start()
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
        assert [start(), start()] == [(1, 1), (1, 0)]
    assert start() == (1, 0)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
    start(2)
    assert len(list(tmp_path.rglob("*.nb[ci]"))) == 2
