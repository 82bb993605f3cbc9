"""No state of the kernels' cache stops a start, or brings back old code."""

import errno
import importlib.util
import os
import sys

import pytest
from numba import config
from numba.core.caching import IndexDataCacheFile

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
