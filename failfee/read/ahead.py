"""Reading the next block of a large file while the last one is checked and stored."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from failfee.read.grid import Chunk

_WORTH_A_THREAD = 10_000


def read_ahead(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The same chunks. From the first large one on, a thread keeps one ahead."""
    chunk = next(chunks, None)
    while chunk is not None and len(chunk.lines) < _WORTH_A_THREAD:
        yield chunk
        chunk = next(chunks, None)
    with ThreadPoolExecutor(1) as pool:
        while chunk is not None:
            coming = pool.submit(next, chunks, None)
            yield chunk
            chunk = coming.result()
