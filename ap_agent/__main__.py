"""python -m ap_agent --service URL"""

from typing import Any

from cellfree_base import start_up

start_up.begin()

from ap_agent.settings import AgentSettings
from cellfree_base.errors import InvalidInput
from cellfree_base.flags import SectionedCommand, flags_of, given, new_program, run_program
from cellfree_base.validation import validated
from channel_data.options import FileSettings, ReadOptions
from fronthaul import auth

app = new_program()


@app.command(cls=SectionedCommand)
@flags_of(FileSettings, "Reading --csi", environment=True)
@flags_of(ReadOptions, "Reading --csi", environment=True)
@flags_of(AgentSettings, environment=True)
def main(**flags: Any) -> None:
    """Run one AP agent. The secret that it shares with the service is CELLFREE_FRONTHAUL_TOKEN."""
    settings = validated(AgentSettings, given(flags, AgentSettings))
    token = auth.fronthaul_token(settings.fronthaul_token_file)
    reading, said = given(flags, ReadOptions), given(flags, FileSettings)
    if not settings.csi and (reading or said or settings.csi_ap is not None):
        raise InvalidInput("the flags that describe a channel file need --csi FILE")

    from ap_agent.daemon import run_agent
    from channel_data.reader import read_own

    options = validated(ReadOptions, reading)
    validated(FileSettings, said)
    name, ap = settings.ap_name, settings.csi_ap
    run_agent(
        settings,
        token,
        read_own(settings.csi, options, name=name, ap=ap, given=said) if settings.csi else (),
    )


if __name__ == "__main__":
    run_program(app, "python -m ap_agent")
