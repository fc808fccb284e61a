"""The demo: a synthetic market, run from end to end."""

import os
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
    made_by_demo = (place.root / _MARK).exists() and not place.rules_file.exists()
    if not made_by_demo and any(map(os.path.lexists, (place.store_file, place.rules_file, place.inbox))):
        raise InputRefused(
            f"{place.root} is in use or has been set up, and synthetic trades must stay out of it;"
            " name a new --home"
        )
    write_file(place.root / _MARK, b"Everything in this home is synthetic. It was made by `failfee demo`.\n")
    place.create()
    write_market(place.inbox)
    result = run(home=place.root, progress=progress)
    return Demo(result, report("2020-03", home=place.root).path)
