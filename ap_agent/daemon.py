"""Runs one agent process."""

from collections.abc import Sequence

from ap_agent.hosting.agent import Agent, Upload
from ap_agent.http.app import create_app
from ap_agent.http.membership import Membership
from ap_agent.settings import AgentSettings
from ap_agent.warm_up import warm_up
from cellfree_base.compiled import before_compiling
from channel_data.recording import Recording
from fronthaul.serving import daemon
from fronthaul.serving.server import Server


def run_agent(
    settings: AgentSettings, token: str, recordings: Sequence[Recording] = (), *, warm: bool = False
) -> None:
    """Serve until SIGINT or SIGTERM. warm: the caller has loaded the kernels that are needed."""
    daemon.check_tls(settings)
    daemon.start_logging(settings.log_level)
    listener = daemon.listen(settings.host, settings.port)
    agent = Agent(settings.capacity, settings.threads, settings.ap_name)
    agent.own(Upload(recordings=list(recordings)))
    membership = Membership(agent, settings, listener.getsockname()[1], token)
    if not warm:
        with before_compiling():
            warm_up()
    daemon.prepare_process()
    membership.start()
    app = create_app(agent, token, membership.announce, membership.report)
    Server(app, listener, settings, token).run()
