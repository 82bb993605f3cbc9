"""pytest fixtures that spawn a real service and agents.

Import them in a test module or conftest.py:

    from cellfree.testing import cellfree_service

or load them all with `pytest_plugins = ["cellfree.testing"]`.
"""

from collections.abc import Iterator

import pytest

from cellfree.backends.launcher import LocalService, launch

__all__ = ["cellfree_service"]


@pytest.fixture(scope="session")
def cellfree_service(request: pytest.FixtureRequest) -> Iterator[LocalService]:
    """A service on a free loopback port with agents for 16 APs, shared by all tests.

    What one test leaves behind, such as networks or a killed agent, the next one finds.
    Parametrize it indirectly with a dict of `cellfree.launch`'s arguments for another fleet.
    """
    with launch(**getattr(request, "param", {})) as service:
        yield service
