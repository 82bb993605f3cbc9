"""python -m service --port N --state-dir D"""

from typing import Any

from cellfree_base import start_up

start_up.begin()

from cellfree_base.flags import SectionedCommand, flags_of, given, new_program, run_program
from cellfree_base.validation import validated
from fronthaul import auth
from service.schema.config import ServiceSettings

app = new_program()


@app.command(cls=SectionedCommand)
@flags_of(ServiceSettings, environment=True)
def main(**flags: Any) -> None:
    """Run the service alone.

    CELLFREE_FRONTHAUL_TOKEN is the secret that it shares with its agents; a missing
    --fronthaul-token-file is made with a random one. CELLFREE_API_TOKEN guards the public API.
    """
    config = validated(ServiceSettings, given(flags, ServiceSettings))
    token, api_token = (
        auth.fronthaul_token(config.fronthaul_token_file, create=True),
        auth.api_token(),
    )

    from service.daemon import run_service
    from service.listener import open_listener
    from service.storage.store import Store

    with open_listener(config, api_token) as listener:
        run_service(config, listener, Store(config.state_dir), token, api_token)


if __name__ == "__main__":
    run_program(app, "python -m service")
