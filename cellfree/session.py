"""One network, wherever it runs: in this process, on spawned agents, or on a running service."""

import copy
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, Unpack

from cellfree.backends.needs import check_together, pools_csi, simulated_aps
from cellfree.backends.protocol import Backend, OnIteration, OnPlanning, private_service
from cellfree.drops.drop import Drop, after_changes
from cellfree.drops.functions import drop_of, functions_in, name_of, with_powers, with_stand_ins
from cellfree.drops.gathering import gather_all
from cellfree.drops.keywords import SolveKeywords
from cellfree.drops.signatures import shows_keywords
from cellfree.inputs.gathering import Inputs
from cellfree.inputs.labelled import FROM_FILES, Roster, read_files
from cellfree.results.result import Result
from cellfree_base.errors import InvalidInput
from fronthaul.messages import Direction
from service.schema.control import Control
from service.schema.feedback import ControlledAp, ControlledUe, NetworkEvent, Receipt
from service.schema.responses import DownlinkTest, Network, Policy, UplinkTest
from service.schema.run_settings import RunSettings

Agents = Literal["inline", "processes"]

_OWN_COMBINER = (
    "a function for beamformer runs only in this process, and is never sent to a service or an "
    "agent. Leave out service and agents"
)


@dataclass(frozen=True)
class Place:
    """Where a network runs. `open_network` describes the fields."""

    agents: Agents | None = None
    agent_processes: int | None = None
    service: str | None = None
    tls_ca: str | os.PathLike[str] | None = None
    network_id: str | None = None

    def __post_init__(self) -> None:
        faults = {
            "agents is 'inline' or 'processes'": self.agents not in (None, "inline", "processes"),
            "a service has its own agents, so give service or agents, not both": (
                self.service is not None and self.agents
            ),
            "agent_processes needs agents 'processes'": (
                self.agent_processes is not None and self.agents != "processes"
            ),
            "network_id and tls_ca need service": (
                self.service is None and (self.network_id is not None or self.tls_ca)
            ),
        }
        for message, found in faults.items():
            if found:
                raise InvalidInput(message)

    @property
    def inline(self) -> bool:
        return self.service is None and self.agents != "processes"

    @classmethod
    def taken_from(cls, settings: dict[str, Any]) -> "Place":
        return cls(**{name: settings.pop(name, None) for name in cls.__dataclass_fields__})


class Session:
    """A network that stays up between solves. `open_network` makes one."""

    def __init__(self, inputs: Inputs, place: Place) -> None:
        self._defaults, self._warnings = inputs.run, inputs.warnings
        self._assumptions, self._inputs, self._place = inputs.assumptions, inputs, place
        self._drop: Drop | None = None
        self._changes: list[dict[str, Any]] = []
        with ExitStack() as exits:
            self._backend = _backend(inputs, place, exits)
            if place.network_id is None:
                self._id = self._backend.create_network(**inputs.network).id
            else:
                self._id = self._backend.network(place.network_id).id
            self._exits = exits.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop whatever was started. A network on a running service stays there."""
        self._exits.close()

    @property
    def network(self) -> Network:
        """The network as it stands."""
        return self._backend.network(self._id)

    def solve(
        self,
        *,
        on_iteration: OnIteration | None = None,
        on_planning: OnPlanning | None = None,
        with_policy: bool = True,
        **settings: Any,
    ) -> Result:
        """Solve with the fields of a run, and put the solution in force.

        with_policy: False leaves it out of the result. Under line of sight, a city's takes 1 GB.
        """
        warnings = list(self._warnings)
        fields = self._matched(self._defaults | settings, warnings)
        if callable(fields.get("beamformer")) and not self._place.inline:
            raise InvalidInput(_OWN_COMBINER)
        named = [
            f"{name} is the function {name_of(f)}." for name, f in functions_in(fields).items()
        ]
        fields = with_powers(fields, self._present_drop)
        run = self._backend.solve(
            self._id, on_iteration=on_iteration, on_planning=on_planning, **fields
        )
        policy = self.policy(run.direction) if with_policy and run.generation else None
        assumptions = self._assumptions + named + run.assumptions
        run = run.model_copy(
            update={"warnings": warnings + run.warnings, "assumptions": assumptions}
        )
        return Result.of(run, self.network, policy if policy and policy.run_id == run.id else None)

    def change(self, **changes: Any) -> Network:
        """Move, add or remove UEs, or change gains, weights or budgets, as PATCH does."""
        changes = self._matched(changes, self._warnings)
        network = self._backend.change_network(self._id, **changes)
        self._changes.append(copy.deepcopy(changes))
        return network

    def policy(self, direction: Direction = "uplink") -> Policy:
        """The powers and beamformers in force."""
        return self._backend.policy(self._id, direction)

    def start_control(self, **settings: Any) -> Control:
        """Hand the network to the control loop. By default `runs` has the session's settings."""
        return self._backend.start_control(self._id, **self._with_runs({"runs": [{}]} | settings))

    def change_control(self, **settings: Any) -> Control:
        """Change these settings of the loop, and keep the others."""
        return self._backend.change_control(self._id, **self._with_runs(settings))

    def report_measurements(self, **measurements: Any) -> Receipt:
        """Tell the loop `sinr_db` by UE id, as measured under the policy of `generation`."""
        return self._backend.report_measurements(self._id, **measurements)

    def control_ues(self, direction: Direction = "uplink") -> list[ControlledUe]:
        """Each UE's state, power, and promised, expected and measured rate."""
        return self._backend.control_ues(self._id, direction)

    def control_aps(self) -> list[ControlledAp]:
        """Each AP's state, CSI age and generations."""
        return self._backend.control_aps(self._id)

    def events(self, timeout_s: float | None = None) -> Iterator[NetworkEvent]:
        """The policies in force and the loop's state, and then each new one, for `timeout_s`."""
        return self._backend.events(self._id, timeout_s)

    def control(self) -> Control:
        """The loop's state now."""
        return self._backend.control(self._id)

    def wait_for_control(self, timeout_s: float | None = None) -> Control:
        """The loop's state once it is up to date, or has failed and is backing off."""
        return self._backend.wait_for_control(self._id, timeout_s)

    def stop_control(self) -> None:
        """Stop the loop. Its policies stay in force."""
        self._backend.stop_control(self._id)

    def uplink_test(self, blocks: int = 10_000, seed: int = 0) -> UplinkTest:
        """Send QPSK symbols under the policy in force, and measure each UE's SINR."""
        return self._backend.uplink_test(self._id, blocks=blocks, seed=seed)

    def downlink_test(self, blocks: int = 10_000, seed: int = 0) -> DownlinkTest:
        """The same under the downlink policy, which also measures each AP's power."""
        return self._backend.downlink_test(self._id, blocks=blocks, seed=seed)

    def _with_runs(self, settings: dict[str, Any]) -> dict[str, Any]:
        runs = settings.get("runs")
        if not isinstance(runs, list | tuple) or not all(isinstance(run, dict) for run in runs):
            return settings
        runs = [self._matched(self._defaults | run, self._warnings) for run in runs]
        for name in (name for run in runs for name in functions_in(run)):
            raise InvalidInput(f"the control loop calls no function, so {name} cannot be one")
        return settings | {"runs": runs}

    def _present_drop(self) -> Drop:
        """What a function sees: the network after this session's changes."""
        if self._place.network_id is not None:
            raise InvalidInput(
                "with network_id, only the service has the drop that a function needs"
            )
        self._drop = self._drop or drop_of(self._inputs)
        while self._changes:
            self._drop = after_changes(self._drop, self._changes.pop(0))
        if self._drop._network.model.revision != self.network.revision:
            raise InvalidInput(
                "optimize or another client has changed this network, so a function cannot be "
                "shown its drop. Open the network again"
            )
        return self._drop

    def _matched(self, fields: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        if not any(isinstance(fields.get(name), str | os.PathLike) for name in FROM_FILES):
            return fields
        network = self.network
        aps = Roster([ap.name for ap in network.access_points])
        return fields | read_files(fields, aps, Roster(network.ue_ids), warnings)


@shows_keywords
def open_network(data: Any = None, **settings: Unpack[SolveKeywords]) -> Session:
    """Set up a network for several solves. Use it in a `with` block.

    data: nothing for a simulated network; a channel, gain or scenario file; an (L, S, N, K) array;
        a mapping with the names of a .npz file, such as {"H": H, "gain": gain}; or a Drop.
    settings: the fields of a network and of a run, the options for reading files, and those below.
        `power_mw`, `pilot_index` and `clusters` may be functions of the Drop, and `beamformer` may
        be f(estimates, error_cov, power_mw, served).
        agents: "inline", the default, or "processes" for a service and agents over HTTP.
        agent_processes: how many of those. By default one per AP up to 32 APs, and 16 beyond;
            on macOS and Windows, one per core.
        service: the URL of a running service, whose token is CELLFREE_API_TOKEN.
        tls_ca: the CA of that service. network_id: a network that it has already.
    """
    return Session(*prepare(data, settings))


@shows_keywords
def solve(
    data: Any = None,
    *,
    on_iteration: OnIteration | None = None,
    on_planning: OnPlanning | None = None,
    **settings: Unpack[SolveKeywords],
) -> Result:
    """Maximize the worst weighted SINR. Takes what `open_network` takes.

    With no arguments, this solves the paper's network in this process.
    on_iteration: sees each Iteration as it ends.
    on_planning: sees the progress of a search with `optimize`.
    """
    with open_network(data, **settings) as session:
        return session.solve(on_iteration=on_iteration, on_planning=on_planning)


def prepare(data: Any, settings: Mapping[str, Any], one_run: bool = True) -> tuple[Inputs, Place]:
    """Read and check all that can be checked before anything is started.

    one_run: the run's settings are all for the same run, and so must go together.
    """
    settings = dict(settings)
    place = Place.taken_from(settings)
    if place.network_id is not None:
        return _on_existing(data, settings), place
    inputs = gather_all(data, settings)
    if one_run:
        check_together(with_stand_ins(inputs.run))
    if callable(beamformer := inputs.run.get("beamformer")) and place.service is not None:
        raise InvalidInput(_OWN_COMBINER)
    if place.service is None and (callable(beamformer) or pools_csi(beamformer)):
        place = Place()
    if place.service is not None and inputs.recordings:
        raise InvalidInput(
            "a service never receives channel realizations. Start its agents with --csi FILE, and "
            "solve with --source agents"
        )
    if place.service is None and inputs.network.get("source") == "agents" and data is None:
        raise InvalidInput("source 'agents' needs a service whose agents own channel data")
    if place.service is None and inputs.network.get("source") == "radios":
        raise InvalidInput("source 'radios' needs a service whose agents get samples from radios")
    if functions_in(inputs.network):
        inputs = replace(inputs, network=drop_of(inputs)._inputs.network)
    return inputs, place


@contextmanager
def study_session(inputs: Inputs, place: Place) -> Iterator[Session]:
    """A session for trial runs, which leave nothing behind on a running service."""
    if place.network_id is not None:
        raise InvalidInput("trial runs would replace that network's policy. Leave out network_id")
    with Session(inputs, place) as session:
        try:
            yield session
        finally:
            if place.service is not None:
                session._backend.delete_network(session._id)


def _on_existing(data: Any, settings: dict[str, Any]) -> Inputs:
    fields = {name: value for name, value in settings.items() if value is not None}
    extra = [name for name in fields if name not in RunSettings.model_fields]
    if data is not None or extra:
        what = extra[0] if extra else "the data"
        raise InvalidInput(f"with network_id only a run's settings apply, so leave out {what}")
    return Inputs({}, fields)


def _backend(inputs: Inputs, place: Place, exits: ExitStack) -> Backend:
    if place.service is not None:
        from cellfree.backends.client import Client

        return exits.enter_context(Client(place.service, tls_ca=place.tls_ca))
    if place.agents == "processes":
        from cellfree.backends.launcher import launch_with_data

        aps = len(inputs.recordings) or simulated_aps(inputs.network)
        processes, exact = place.agent_processes, bool(inputs.network.get("exact"))
        local = launch_with_data(
            inputs.recordings, aps, processes, exact=exact, **private_service()
        )
        return exits.enter_context(local).client
    from cellfree.backends.inline import InlineService

    inline = InlineService(inputs.recordings)
    exits.callback(inline.close)
    return inline
