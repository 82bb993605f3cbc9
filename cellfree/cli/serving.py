"""cellfree up and cellfree change."""

import json
import os
import signal
import sys
from typing import Annotated, Any

import typer

from cellfree.cli import output
from cellfree.cli.options import Json, Where, names, numbers, value_of
from cellfree_base.errors import InvalidInput, Unavailable
from cellfree_base.flags import flags_of, given
from cellfree_base.traits import Trait, having
from cellfree_base.validation import validated
from fronthaul import auth
from service.schema.config import ServiceSettings
from service.schema.requests import NetworkChanges

_TOKEN_FILE = "fronthaul-token"
_STANDALONE = having(ServiceSettings, Trait.STANDALONE)


@flags_of(ServiceSettings, "Service", without=_STANDALONE, environment=True)
def up(
    aps: Annotated[int, typer.Option(help="Start agents for this many APs.")] = 16,
    agent_processes: Annotated[
        int | None, typer.Option(help=Where.model_fields["agent_processes"].description)
    ] = None,
    **flags: Any,
) -> None:
    """Start a service and its agents, and stay until Ctrl-C.

    CELLFREE_API_TOKEN guards the API. The fronthaul's token is CELLFREE_FRONTHAUL_TOKEN, or else
    is kept in the state directory.
    """
    from cellfree.backends.launcher import launch

    config = validated(ServiceSettings, given(flags, ServiceSettings))
    token_file = config.state_dir / _TOKEN_FILE
    from_file = not os.environ.get(auth.FRONTHAUL_TOKEN)
    os.environ[auth.FRONTHAUL_TOKEN] = auth.fronthaul_token(token_file, create=True)
    settings = config.model_dump(exclude=set(_STANDALONE))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    api_token = auth.api_token()
    with launch(aps, agent_processes=agent_processes, api_token=api_token, **settings) as local:
        agents = output.counted(len(local.agent_pids), "agent")
        token = f"; more can join with --fronthaul-token-file {token_file}" * from_file
        rows = [
            ("Dashboard", local.url),
            ("API docs", f"{local.url}/docs"),
            ("Agents", f"{agents} for {output.counted(aps, 'AP')}{token}"),
            ("State", str(config.state_dir)),
        ]
        output.print_facts(rows)
        sys.stdout.flush()
        try:
            local.wait()
        except KeyboardInterrupt:
            return
    raise Unavailable("the service has stopped")


@flags_of(Where, without=("agents", "agent_processes", "network_id"))
@flags_of(NetworkChanges, without=("update_ues", "add_ues", "remove_ues"))
def change(
    network_id: Annotated[str, typer.Argument(help="A network of the service.")],
    move: Annotated[
        list[str] | None, typer.Option(metavar="ID=X,Y", help="Move a UE. May be repeated.")
    ] = None,
    add: Annotated[
        list[str] | None, typer.Option(metavar="ID=X,Y", help="Add a UE. May be repeated.")
    ] = None,
    remove: Annotated[str | None, typer.Option(metavar="ID,ID", help="Remove UEs.")] = None,
    changes: Annotated[
        str, typer.Option(metavar="JSON", show_default=False, help="Any other fields of a PATCH.")
    ] = "{}",
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Change a network on a running service.

    Then solve it again with `cellfree solve --service URL --network-id ID`.
    """
    from cellfree.session import open_network

    try:
        fields = dict(json.loads(changes))
    except (ValueError, TypeError, RecursionError) as error:
        raise InvalidInput(f"--changes is not a JSON object: {error}") from None
    validated(NetworkChanges, fields)
    lists = {
        "update_ues": [_placed("--move", text) for text in move or []],
        "add_ues": [_placed("--add", text) for text in add or []],
        "remove_ues": names(remove) if remove else [],
    }
    fields |= {name: fields.get(name, []) + items for name, items in lists.items() if items}
    fields |= {name: value_of(name, text) for name, text in given(flags, NetworkChanges).items()}
    if not flags["service"]:
        raise InvalidInput("give the service's URL with --service")
    with open_network(network_id=network_id, **given(flags, Where)) as session:
        network = session.change(**fields)
    if as_json:
        print(json.dumps(network.model_dump(mode="json")))
    else:
        stale = "; its policy is stale" if network.policy and network.policy.stale else ""
        ues = output.counted(network.ues, "UE")
        print(f"{network.id} is at revision {network.revision}, with {ues}{stale}")


def _placed(flag: str, text: str) -> dict[str, Any]:
    ue, _, position = text.rpartition("=")
    try:
        x, y = numbers(position)
    except ValueError:
        raise InvalidInput(f"{flag}: {text[:80]!r} is not of the form 3=120,480") from None
    return {"id": ue, "position_m": [x, y]}
