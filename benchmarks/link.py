"""A TCP proxy on loopback that stands for a fronthaul link: slow, cut, or swallowing packets."""

import contextlib
import socket
import threading
import time
from queue import SimpleQueue
from typing import Literal

State = Literal["up", "refusing", "swallowing requests", "swallowing answers"]

_CHUNK_BYTES = 2**18


class FaultyLink:
    """Delays each direction by half of `round_trip_s`, with no limit on the rate.

    While it swallows, connections stay open and their bytes wait, as TCP's retransmissions would.
    So they arrive late, once it is up again.
    """

    def __init__(self, target_port: int, round_trip_s: float = 0) -> None:
        self.round_trip_s, self._target_port = round_trip_s, target_port
        self._state: State = "up"
        self._changed = threading.Condition()
        self._sockets: set[socket.socket] = set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def set(self, state: State) -> None:
        with self._changed:
            self._state = state
            self._changed.notify_all()
        if state == "refusing":
            for end in list(self._sockets):
                _shut(end)

    def close(self) -> None:
        self.set("refusing")
        _shut(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._connect, args=(near,), daemon=True).start()

    def _connect(self, near: socket.socket) -> None:
        with near, socket.socket() as far, contextlib.suppress(OSError):
            self._sockets |= {near, far}
            try:
                if self._state == "refusing":
                    return
                far.connect(("127.0.0.1", self._target_port))
                back = threading.Thread(
                    target=self._carry, args=(far, near, "swallowing answers"), daemon=True
                )
                back.start()
                self._carry(near, far, "swallowing requests")
                back.join()
            finally:
                self._sockets -= {near, far}

    def _carry(self, source: socket.socket, sink: socket.socket, blocked: State) -> None:
        """Bytes are stamped as they come, so the delays of one message's parts do not add up."""
        queue: SimpleQueue[tuple[float, bytes]] = SimpleQueue()

        def receive() -> None:
            with contextlib.suppress(OSError):
                while chunk := source.recv(_CHUNK_BYTES):
                    queue.put((time.perf_counter(), chunk))
            queue.put((time.perf_counter(), b""))

        threading.Thread(target=receive, daemon=True).start()
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                arrived, chunk = queue.get()
                if (early_s := arrived + self.round_trip_s / 2 - time.perf_counter()) > 0:
                    time.sleep(early_s)
                with self._changed:
                    self._changed.wait_for(lambda: self._state != blocked)
                if not chunk:
                    break
                sink.sendall(chunk)
        _shut(source)
        _shut(sink)


def _shut(end: socket.socket) -> None:
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
