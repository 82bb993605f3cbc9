"""A local worker process: a job per line of stdin, and a reply per line of stdout.

It ends the moment that stdin closes, which happens however its parent ends.
"""

import os
import queue
import threading
from contextlib import suppress


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    # Whatever a library prints must not pass for a reply.
    os.dup2(2, 1)
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    from cellfree.studies.sweeps.job import answer, load_solver

    load_solver()
    with suppress(BrokenPipeError):
        print("ready", file=replies, flush=True)
        while True:
            print(answer(requests.get()), file=replies, flush=True)
    os._exit(0)


def _listen(requests: queue.SimpleQueue[str]) -> None:
    # sys.stdin would not do: the interpreter aborts if it exits while a thread is reading that.
    for line in os.fdopen(os.dup(0)):
        if line.endswith("\n"):
            requests.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
