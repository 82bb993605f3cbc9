"""The order of names, on which the readers and the service must agree."""

import re


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts bs2 before bs10. Ties such as 01 and 1 go by their spelling."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name
