"""How large a check may be."""

from service.network import memory
from service.network.model import NetworkModel

# Replay moves links × UEs numbers per sample. It always runs up to this many APs, UEs and samples,
# and beyond them up to the entries below, in all and in the one sample that a chunk must hold.
_ALWAYS_REPLAYED = (64, 256, 10_000)
_MOST_REPLAY_ENTRIES, _MOST_SAMPLE_ENTRIES = 4e9, 2**24


def require_room_to_validate(network: NetworkModel, samples: int, max_memory_gb: float) -> None:
    size = memory.network_bytes(network, samples) if network.simulated and samples else 0
    memory.require_room(size, max_memory_gb, f"validation_samples {samples}")


def too_large_to_replay(network: NetworkModel, samples: int) -> str:
    """The limit that a replay of so many samples would pass, in words, or "" if it fits."""
    aps, ues = network.gain.shape
    if all(n <= most for n, most in zip((aps, ues, samples), _ALWAYS_REPLAYED, strict=True)):
        return ""
    per_sample = int(network.serving.sum()) * ues
    if per_sample > _MOST_SAMPLE_ENTRIES:
        return f"links × UEs is {per_sample:.3g}, and the limit is {_MOST_SAMPLE_ENTRIES:.3g}"
    if (entries := per_sample * samples) > _MOST_REPLAY_ENTRIES:
        return (
            f"links × UEs × samples is {entries:.3g}, and the limit is {_MOST_REPLAY_ENTRIES:.3g}"
        )
    return ""
