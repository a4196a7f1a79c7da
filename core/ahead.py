"""Sharing the work on a stream of batches with a second thread."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Batch = TypeVar("Batch")
Result = TypeVar("Result")

AHEAD = 3  # batches


@contextmanager
def ahead(work: Callable[[Batch], Result], batches: Iterable[Batch]) -> Iterator[Iterator[Result]]:
    """Each batch's result in turn, while one other thread works on the next few.

    The batches are fetched on the caller's thread. After the block, no work is left running.
    """
    helper = ThreadPoolExecutor(1)

    def results() -> Iterator[Result]:
        begun: deque[Future[Result]] = deque()
        for batch in batches:
            begun.append(helper.submit(work, batch))
            if len(begun) > AHEAD:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()

    try:
        yield results()
    finally:
        helper.shutdown(cancel_futures=True)
