"""A local worker process: a job per line of stdin, and a reply per line of stdout.

It ends as soon as its parent does, however that ends, and even in the middle of a job.
"""

import os
import sys
from contextlib import suppress

from cellfree.backends.child_process import Parent
from cellfree_base import start_up


def main() -> None:
    start_up.begin()
    replies = os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not pass for a reply.
    os.dup2(2, 1)

    def reply(line: str) -> None:
        with suppress(OSError):
            replies.write(line.encode() + b"\n")
            replies.flush()

    with Parent().followed():
        from cellfree.backends.kernels import EVERY_KIND, load_kernels
        from cellfree.studies.sweeps.job import answer

        # A solver that cannot load is a fault of the installation, and not of any drop.
        kinds = tuple(kind for kind in EVERY_KIND if kind in sys.argv[2:])
        load_kernels(lambda: reply("compiling"), kinds=kinds, alone=True)
        reply("ready")
        while (request := sys.stdin.buffer.readline()).endswith(b"\n"):
            reply(answer(request.decode()))
    os._exit(0)


if __name__ == "__main__":
    main()
