"""An AP in a request: its index, or its name."""

from collections.abc import Iterable, Sequence

from cellfree_base.errors import InvalidInput
from cellfree_base.names import named
from service.schema.fields import Index, Name

ApReference = Index | Name
"""A number is an index and text is a name. Digits that name no AP count as an index too."""


def ap_indices(setting: str, aps: Iterable[int | str], ap_names: Sequence[str]) -> list[int]:
    """Raises InvalidInput, which names `setting`, for an AP that the network does not have."""
    by_name = {name: index for index, name in enumerate(ap_names)}
    indices = []
    for ap in aps:
        index = by_name.get(ap) if isinstance(ap, str) else ap
        if index is None and (text := str(ap).strip()).isdecimal():
            index = int(text)
        if index is None or not 0 <= index < len(ap_names):
            raise InvalidInput(
                f"{setting}: there is no AP {ap!r}. Give an index from 0 to {len(ap_names) - 1}, "
                f"or the name of one of {named('AP', ap_names)}"
            )
        indices.append(index)
    return indices
