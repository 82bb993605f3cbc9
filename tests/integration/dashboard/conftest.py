"""A browser, a live service with its agents, and a tab that must behave."""

import pytest

import cellfree
from tests.integration.dashboard.browser import Dashboard, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def shared_service():
    with cellfree.launch(16, agent_processes=2, lease_s=60) as service:
        yield service


@pytest.fixture
def service(shared_service):
    yield shared_service
    for network in shared_service.client.networks():
        shared_service.client.delete_network(network.id)


@pytest.fixture
def tab(browser, service):
    """Closes before the networks go, and fails any test in which the page misbehaved."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        dashboard = Dashboard(context.new_page())
        yield dashboard
    assert dashboard.misdeeds() == []
