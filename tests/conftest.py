import os
import signal
import sys
from pathlib import Path

import pytest

from cellfree.testing import cellfree_service  # noqa: F401


@pytest.fixture(autouse=True, scope="session")
def _environment():
    """Spawned commands are those of this environment, and see none of the caller's settings."""
    # A shell's background job ignores SIGINT, which the commands that get a Ctrl-C would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        for name in list(os.environ):
            if name.startswith("CELLFREE_") and not name.startswith(
                ("CELLFREE_REQUIRE", "CELLFREE_TEST", "CELLFREE_START_METHOD")
            ):
                patch.delenv(name)
        yield
