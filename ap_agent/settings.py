"""An agent's flags and CELLFREE_* variables."""

from pathlib import Path

from pydantic import Field

from cellfree_base import limits
from fronthaul.messages import Name
from fronthaul.serving.daemon import DaemonSettings


class AgentSettings(DaemonSettings):
    """One agent process."""

    service: str = Field(description="URL of the service.")
    port: int = Field(0, ge=0, le=65535, description="Port to listen on; 0 takes a free one.")
    advertise: str | None = Field(
        None,
        description="URL at which the service reaches this agent; by default the local address "
        "of its connection to the service.",
    )
    id: Name | None = Field(None, description="This agent's name; by default host name and port.")
    capacity: int = Field(
        1, ge=1, le=limits.MAX_APS, description="How many APs of one network to host."
    )
    threads: int | None = Field(
        None, ge=1, le=1024, description="APs to work on at a time; by default one per core."
    )
    csi: Path | None = Field(None, description="A channel file that this agent owns.")
    csi_ap: int | None = Field(None, ge=0, description="Which AP to take from a network's file.")
    ap_name: Name | None = Field(
        None,
        description="This agent's AP: the one that --csi describes, or whose radio appends to it.",
    )
