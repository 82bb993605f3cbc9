"""The first release, taken from this repository's history, to measure against."""

import io
import subprocess
import tarfile
from pathlib import Path

RELEASE = "758188b"


def unpack_release(folder: Path) -> str | None:
    """Returns why it is not available, if it is not."""
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True
        )
    except OSError as error:
        return f"git cannot be run ({error.strerror})"
    if archive.returncode:
        return "this is not a clone with the whole history"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return None
