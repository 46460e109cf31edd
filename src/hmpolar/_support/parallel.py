"""Running pieces of work on threads. The native core releases the GIL, so threads scale."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from .validation import whole_number

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def thread_count(threads: int | None, most: int = 1024) -> int:
    """Check a ``threads=`` argument; None means every core that this process may use."""
    if threads is not None:
        return min(whole_number("threads", threads, 1, 1024), most)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, most)


def map_in_order(
    function: Callable[[Item], Outcome], items: Iterable[Item], threads: int | None
) -> Iterator[Outcome]:
    """Yield ``function(item)`` for each item, in order.

    Only two items a thread are in flight, so a stream of any size needs little memory and Ctrl-C
    leaves no more than the running items to finish in the background. Keep each item brief.
    """
    workers = thread_count(threads)
    remaining = iter(items)
    head = list(islice(remaining, 2 if workers > 1 else 0))
    if len(head) < 2:
        yield from map(function, chain(head, remaining))
        return
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Outcome]] = deque(pool.submit(function, item) for item in head)
    del head
    interrupted = False
    try:
        for item in remaining:
            if len(pending) >= 2 * workers:
                yield pending.popleft().result()
            pending.append(pool.submit(function, item))
        while pending:
            yield pending.popleft().result()
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)


def for_each(function: Callable[[Item], None], items: Sequence[Item], threads: int | None) -> None:
    """Call ``function`` on every item, in any order.

    The caller is one of the threads, and each takes its own next item. For items of a few
    milliseconds that scales better than `map_in_order`, whose caller wakes after every one.
    """
    waiting = deque(items)

    def work() -> None:
        try:
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                function(item)
        finally:
            waiting.clear()

    helpers = min(thread_count(threads), len(items)) - 1
    if helpers < 1:
        return work()
    pool = ThreadPoolExecutor(helpers)
    try:
        running = [pool.submit(work) for _ in range(helpers)]
        work()
        for future in running:
            future.result()
    finally:
        waiting.clear()
        pool.shutdown(wait=False)
