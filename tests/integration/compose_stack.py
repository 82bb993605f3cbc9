"""A Compose project of its own, built from a copy of the checkout and published on a free port.

CELLFREE_TEST_COMPOSE chooses the Compose command, and CELLFREE_TEST_BASE_IMAGE the base image.
"""

import json
import os
import re
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands import until

ROOT = Path(__file__).parents[2]
STAND_IN = "cellfree-stand-in-base"
# Bounds a wait that has gone wrong. Nothing is expected to take this long.
PATIENCE_S = 300
_COMMAND_LIMIT_S = 1200


def run(*command: str | Path, **options) -> str:
    """The command's output. If it fails, so does the test."""
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_COMMAND_LIMIT_S,
        **options,
    )
    if done.returncode:
        words = shlex.join(map(str, command))
        pytest.fail(f"{words} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def succeeds(*command: str) -> bool:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_S
        )
    except (FileNotFoundError, subprocess.TimeoutExpired):
        return False
    return done.returncode == 0


def inspect(*containers: str) -> list[dict]:
    return json.loads(run("docker", "container", "inspect", *containers))


def compose_command() -> list[str]:
    if not succeeds("docker", "info"):
        pytest.fail("NO DOCKER ENGINE ANSWERS `docker info`: NOTHING WAS TESTED", pytrace=False)
    chosen = os.environ.get("CELLFREE_TEST_COMPOSE")
    for command in [chosen] if chosen else ["docker compose", "docker-compose"]:
        if succeeds(*shlex.split(command), "version"):
            return shlex.split(command)
    pytest.fail("DOCKER COMPOSE IS NOT INSTALLED: NOTHING WAS TESTED", pytrace=False)


def other_base_image() -> str | None:
    """The image to build on, or None if the default can be had."""
    if chosen := os.environ.get("CELLFREE_TEST_BASE_IMAGE"):
        return chosen
    (default,) = re.findall(r"^ARG BASE_IMAGE=(.+)$", (ROOT / "Dockerfile").read_text(), re.M)
    if succeeds("docker", "image", "inspect", default) or succeeds("docker", "pull", default):
        return None
    print(f"\n{default} cannot be pulled, so {STAND_IN} stands in for it.")
    if not succeeds("docker", "image", "inspect", STAND_IN):
        run(ROOT / ".ci" / "stand-in-base", STAND_IN)
    return STAND_IN


def _copy_build_context(folder: Path) -> None:
    """The copy leaves behind the checkout's own .env, override file and wheels."""
    rules = (ROOT / ".dockerignore").read_text().split()
    admitted = {rule[1:] for rule in rules if rule.startswith("!")} - {"wheels"}
    for name in admitted | {"Dockerfile", ".dockerignore", "docker-compose.yml"}:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, folder / name)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Stack:
    """Finds containers only by its project's label, so it can touch no others."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.port = folder, _free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.project = f"cellfree-test-{secrets.token_hex(4)}"
        self._command = [*compose_command(), "--project-name", self.project]
        self._label = f"--filter=label=com.docker.compose.project={self.project}"
        self._base_image = other_base_image()
        self._environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("CELLFREE_", "COMPOSE_"))
        } | {
            "CELLFREE_PORT": str(self.port),
            "CELLFREE_GRACE_S": str(2 * PATIENCE_S),
            "CELLFREE_BASE_IMAGE": self._base_image or "",
            "COMPOSE_HTTP_TIMEOUT": str(PATIENCE_S),
        }
        _copy_build_context(folder)

    def compose(self, *arguments: str, **variables: str) -> str:
        return run(*self._command, *arguments, cwd=self.folder, env=self._environment | variables)

    def build_and_start(self, **variables: str) -> None:
        base = self._base_image or "the default base image"
        version = self.compose("version", "--short")
        print(f"\nBuilding {self.project} on {base} with Compose {version}")
        if self._base_image:
            download = "download --quiet -c constraints.txt -d wheels . hatchling"
            run(sys.executable, "-m", "pip", *download.split(), cwd=self.folder)
        self.compose("up", "--build", "--detach", **variables)

    def up(self, **variables: str) -> None:
        """Bring the project to what these variables describe, with every container healthy."""
        self.compose("up", "--detach", "--remove-orphans", **variables)
        until(self._healthy, "every container to be healthy", patience_s=PATIENCE_S, pause_s=1)

    def containers(self, service: str | None = None) -> list[str]:
        """Short ids, which are also the containers' host names."""
        only = [f"--filter=label=com.docker.compose.service={service}"] if service else []
        return run("docker", "ps", "--all", "--quiet", self._label, *only).split()

    def container_of(self, agent_id: str) -> str:
        (container,) = [name for name in self.containers("agent") if agent_id.startswith(name)]
        return container

    def in_bare_image(self, *command: str) -> str:
        """The command's output in a new container that has no volumes."""
        (service,) = inspect(*self.containers("service"))
        return run("docker", "run", "--rm", "--network=none", service["Image"], *command)

    def remove(self) -> None:
        self.compose("down", "--volumes", "--remove-orphans")
        # down --rmi misses the images of an override, and all of them in some versions of Compose.
        own = f"--filter=reference={self.project}*"
        if images := run("docker", "images", own, "--format={{.Repository}}").split():
            run("docker", "rmi", *images)
        kinds = ("network", "volume")
        left = [run("docker", kind, "ls", "--quiet", self._label) for kind in kinds]
        assert not any([*self.containers(), *left]), f"{self.project} is not wholly removed"

    def _healthy(self) -> bool:
        states = [container["State"] for container in inspect(*self.containers())]
        return all(state["Running"] and state["Health"]["Status"] == "healthy" for state in states)
