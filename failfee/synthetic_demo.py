"""The demo: a synthetic market, run from end to end."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from failfee.domain.disk import write_file
from failfee.domain.errors import InputRefused
from failfee.home.results import Progress, RunResult
from failfee.insight.report import report
from failfee.pipeline import run
from failfee.store.home import Home, PathLike
from failfee.synthetic import write_market

_MARK = "SYNTHETIC.txt"


@dataclass(frozen=True)
class Demo:
    run: RunResult
    report: Path


def demo(*, home: PathLike = "failfee-demo", progress: Callable[[Progress], None] | None = None) -> Demo:
    """Generate the synthetic market of March and April 2020 in its own home, run it, and report on March."""
    place = Home(home)
    in_use = place.store_file.exists() or (place.inbox.is_dir() and any(place.inbox.iterdir()))
    if in_use and not (place.root / _MARK).exists():
        raise InputRefused(
            f"{place.root} is in use, and synthetic trades must stay out of it; name a new --home"
        )
    write_file(place.root / _MARK, b"Everything in this home is synthetic. It was made by `failfee demo`.\n")
    write_market(place.inbox)
    result = run(home=place.root, progress=progress)
    return Demo(result, report("2020-03", home=place.root).path)
