"""Every lane width gives the same answers, whichever one this processor takes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ap_agent.mmse.lanes import LANES, lane_count
from cellfree_base.errors import InvalidInput


def test_the_width_follows_the_processor_unless_it_is_chosen():
    assert lane_count({"avx2": True, "avx512f": False}, "") == lane_count({}, "") == 4
    assert lane_count({"avx512f": True}, "") == lane_count({}, "8") == 8
    assert lane_count({"avx512f": True}, "4") == 4
    with pytest.raises(InvalidInput, match="CELLFREE_LANES is '3'"):
        lane_count({}, "3")


def test_the_other_width_passes_the_kernels_tests():
    other, tests = 12 - LANES, Path(__file__).with_name("test_local_stage.py")
    program = (
        "import sys, pytest; from ap_agent.mmse.lanes import LANES; "
        f"sys.exit(LANES != {other} or pytest.main(['-q', '-x', {str(tests)!r}]))"
    )
    env = os.environ | {"CELLFREE_LANES": str(other)}
    done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
