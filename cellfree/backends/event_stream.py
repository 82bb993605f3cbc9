"""Reads server-sent events."""

from collections.abc import Iterable, Iterator


def server_sent(chunks: Iterable[bytes]) -> Iterator[tuple[str, str]]:
    """Each event's name and data. Only \\n ends a line, since names may hold other line breaks."""
    event, pending = "", list[bytes]()
    for chunk in chunks:
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            field, _, value = b"".join([*pending, end]).decode().partition(": ")
            pending = []
            if field == "event":
                event = value
            elif field == "data":
                yield event, value
        pending.append(rest)
