"""How names are sorted and listed. The file readers and the service must sort them alike."""

import re
from collections.abc import Sequence


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts bs2 before bs10. Ties such as 01 and 1 go by their spelling."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def named(kind: str, names: Sequence[str], most: int = 8) -> str:
    """A short list for a message, such as "AP 1, AP roof and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"{kind} {name}" for name in names[:most]) + more
