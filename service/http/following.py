"""Waits on the event loop, where it takes no thread: for a run, an event, or a hang-up."""

import asyncio
import contextlib
import math
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import TypeVar

from fastapi import Request
from fastapi.sse import ServerSentEvent
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from cellfree_base.errors import Unavailable
from service.control.loop.feed import Subscription
from service.control.runs.ticket import Ticket
from service.schema.responses import Run

_KEEP_ALIVE_S = 10
# The least time between two looks of one subscriber, so that the news of many agents merge.
_PAUSE_S = 0.005

ResultT = TypeVar("ResultT")


async def while_connected(request: Request, work: Callable[[threading.Event], ResultT]) -> ResultT:
    """Do `work` on a worker thread, and set its event if the caller hangs up."""
    hung_up = threading.Event()

    async def listen() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        hung_up.set()

    listening = asyncio.create_task(listen())
    try:
        return await run_in_threadpool(work, hung_up)
    finally:
        listening.cancel()


async def states(ticket: Ticket) -> AsyncIterator[Run]:
    """The run now, and after each change or pause, until it finishes or the service stops."""
    loop, changed = asyncio.get_running_loop(), asyncio.Event()

    def notify() -> None:
        loop.call_soon_threadsafe(changed.set)

    with ticket.watch(notify):
        while True:
            changed.clear()
            stopped, run = ticket.stop.is_set(), ticket.run
            yield run
            if run.finished or stopped:
                return
            try:
                await asyncio.wait_for(changed.wait(), _KEEP_ALIVE_S)
            except TimeoutError:
                continue


async def result(ticket: Ticket) -> Run:
    async for _ in states(ticket):
        pass
    if not ticket.run.finished:
        raise Unavailable(f"the service is stopping. Run {ticket.run.id} goes on when it is back")
    return ticket.run


async def events(ticket: Ticket, seen: int) -> AsyncIterator[ServerSentEvent]:
    """Each iteration after the first `seen`, news of status and planning, and last the result."""
    status, planning = None, None
    async for run in states(ticket):
        if run.status != status and not run.finished:
            status = run.status
            yield ServerSentEvent(event="status", data={"status": status})
        elif len(run.history) <= seen and not run.finished:
            yield ServerSentEvent(comment="waiting")
        if run.planning and run.planning != planning and not run.finished:
            planning = run.planning
            yield ServerSentEvent(event="planning", data=planning)
        for step in run.history[seen:]:
            yield ServerSentEvent(event="iteration", id=str(step.iteration), data=step)
        seen = max(seen, len(run.history))
        if run.finished:
            text = await run_in_threadpool(run.model_dump_json)
            yield ServerSentEvent(event="result", id=str(_result_id(run)), raw_data=text)


async def network_events(
    subscription: Subscription, timeout_s: float | None
) -> AsyncIterator[ServerSentEvent]:
    """Until the time is up, the network is deleted, or the service stops."""
    loop, changed = asyncio.get_running_loop(), asyncio.Event()
    sent_at = time.monotonic()
    ends_at = math.inf if timeout_s is None else sent_at + timeout_s

    def notify() -> None:
        # The event loop may have closed while the service stops.
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(changed.set)

    with subscription.feed.watch(notify):
        while not subscription.ended:
            changed.clear()
            for event in await run_in_threadpool(subscription.take):
                sent_at, data = time.monotonic(), event.policy or event.control
                text = data.model_dump_json() if data else "null"
                yield ServerSentEvent(event=event.event, raw_data=text)
            if (now := time.monotonic()) >= ends_at:
                return
            if now >= sent_at + _KEEP_ALIVE_S:
                sent_at = now
                yield ServerSentEvent(comment="waiting")
            await asyncio.sleep(_PAUSE_S)
            until = min(sent_at + _KEEP_ALIVE_S, ends_at, subscription.due_at or math.inf)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), until - time.monotonic())


def end_if_seen(run: Run, seen: int) -> None:
    """An EventSource connects again whenever a stream ends. Only a 204 tells it not to."""
    if run.finished and seen == _result_id(run):
        raise HTTPException(204, headers={"cache-control": "no-store"})


def _result_id(run: Run) -> int:
    return len(run.history) + 1
