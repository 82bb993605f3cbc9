"""The service's flags and CELLFREE_* variables."""

import re
from pathlib import Path

from pydantic import Field, field_validator

from cellfree_base.cgroups import memory_limit_bytes
from fronthaul.serving.daemon import DaemonSettings

# Under one of these, a path with the prefix could not be told from one without.
_OWN_PATHS = re.compile(
    r"/(v1|fronthaul|dashboard|docs|static-offline-docs|openapi\.json|metrics|healthz|readyz)(/|$)"
)


class ServiceSettings(DaemonSettings):
    """One service process."""

    port: int = Field(8000, ge=0, le=65535, description="Port to listen on; 0 takes a free one.")
    state_dir: Path = Field(
        Path("cellfree-state"), description="Where networks, runs and policies are stored."
    )
    allow_unauthenticated: bool = Field(
        False, description="Listen beyond loopback even though CELLFREE_API_TOKEN is not set."
    )
    allowed_hosts: str = Field(
        "", description="Host names, besides localhost, that callers may use, separated by commas."
    )
    root_path: str = Field(
        "", description="The path under which a reverse proxy serves this service, such as /rpu."
    )
    lease_s: float = Field(
        5, ge=0.1, le=3600, description="An agent is lost after this long without a heartbeat, s."
    )
    grace_s: float = Field(
        30, ge=0, le=86400, description="How long a run waits for a lost AP to come back, s."
    )
    call_timeout_s: float = Field(
        120, gt=0, le=86400, description="How long an agent may take over one request, s."
    )
    keep_unknown_s: float = Field(
        7 * 86400,
        ge=0,
        le=10**8,
        description="How long agents keep a network that the state directory does not know, s.",
    )
    drain_s: float = Field(
        1, ge=0, le=3600, description="How long /readyz gives 503 before the port closes, s."
    )
    max_memory_gb: float = Field(
        min(16, memory_limit_bytes() / 1e9),
        gt=0,
        description="Limit on the estimated memory of all networks together, GB.",
    )
    max_networks: int = Field(1000, ge=1, description="Limit on stored networks.")
    max_queued_runs: int = Field(256, ge=1, description="Limit on runs that have not finished.")
    max_stored_runs: int = Field(100_000, ge=1, description="Limit on stored runs.")
    prune_runs: bool = Field(
        False, description="At that limit, delete the oldest finished run and accept the new one."
    )

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, path: str) -> str:
        path = path.rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
            raise ValueError("give a path such as /rpu, of letters, digits and . _ ~ -")
        if taken := _OWN_PATHS.match(path):
            raise ValueError(f"/{taken[1]} is one of the service's own paths. Choose another")
        return path
