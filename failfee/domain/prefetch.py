"""Making the next batch of a large day while the last one is used."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Batch = TypeVar("Batch")

_WORTH_A_THREAD = 10_000


def prefetch(batches: Iterable[Batch], rows: Callable[[Batch], int]) -> Iterator[Batch]:
    """Yield the same batches. From the first large one on, a thread makes the next while each is used."""
    source = iter(batches)
    batch = next(source, None)
    while batch is not None and rows(batch) < _WORTH_A_THREAD:
        yield batch
        batch = next(source, None)
    with ThreadPoolExecutor(1) as pool:
        while batch is not None:
            coming = pool.submit(next, source, None)
            yield batch
            batch = coming.result()
