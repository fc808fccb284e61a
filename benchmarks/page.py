"""Times the local page on a synthetic month in which every fee is a break: `python -m benchmarks.page`."""

import gc
import logging
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from failfee.store.home import Home
from tests.web.page import Page, fee_file, hidden, written

BREAKS = 50_000


def timed(step: str, act: Callable[..., Any], *arguments: Any, **form: Any) -> Any:
    """Print the processor seconds that a step takes, and the longest for which it holds the home."""
    held, locked = [0.0], Home.locked

    @contextmanager
    def watched(home: Home, wait_seconds: int) -> Iterator[None]:
        with locked(home, wait_seconds):
            taken = time.process_time()
            yield
            held.append(time.process_time() - taken)

    started = time.process_time()
    with patch.object(Home, "locked", watched):
        response = act(*arguments, **form)
    print(f"{step:32}{time.process_time() - started:6.2f} s, holding the home for {max(held):.2f} s")
    return response


def measure() -> None:
    fees = {f"T{number:06}": 100 + number % 37 for number in range(BREAKS)}
    books = "transaction_id,fee,role,other_cuid\n" + "".join(f"{trade},-50.00,S,TATI\n" for trade in fees)
    page = Page(Path("home").absolute(), Path("scratch").absolute())
    timed("drop and check", page.drop, fee_file(**fees), written("books.csv", books))
    timed("turn a page", page.get, "/?page=250")
    key = re.findall(r'name="id" value="([^"]+)"', timed("track", page.post, "/track").text)[0]
    for query in ("page=250", "sort=-difference", "q=T0499"):
        timed(f"the register, {query}", page.get, f"/register?{query}")
    timed("open a break", page.get, f"/register/{key}")
    timed("change one break", page.post, "/register/update", id=key, note="Asked")
    listed = hidden(page.get("/register"), "listed")
    timed("change all", page.post, "/register/update", everything="on", listed=listed, status="accepted")
    timed("sign off", page.post, "/signoff/2021-05", seen=hidden(page.get("/signoff"), "seen"))


if __name__ == "__main__":
    gc.set_threshold(500_000)  # as the command line does
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        measure()
