"""What agents found in their own files and streams, which every result on that data repeats."""

from collections.abc import Sequence
from typing import Literal

from fronthaul.messages import Announcement
from service.network import radios
from service.network.model import NetworkModel


def file_remarks(
    kind: Literal["warnings", "assumptions"],
    network: NetworkModel,
    announced: Sequence[Announcement],
) -> list[str]:
    """Each remark once, after the APs that it is about."""
    own = set(zip(network.ap_names, network.digests or (), strict=False))
    aps: dict[str, dict[str, None]] = {}
    for ap in announced:
        for text in getattr(ap, kind) if (ap.name, ap.digest) in own else ():
            aps.setdefault(text, {})[ap.name] = None
    doubts = radios.doubts(network, {ap.name: ap for ap in announced}) if kind == "warnings" else ()
    return list(doubts) + [
        f"The file of AP {min(names)}{f' and {len(names) - 1} more' * (len(names) > 1)}: {text}"
        for text, names in aps.items()
    ]
