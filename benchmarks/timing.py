"""Races whole processes against each other."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

STOPWATCH = [sys.executable, "-I", "-S", str(Path(__file__).with_name("stopwatch.py"))]


@dataclass
class Contender:
    """A command, what must be put back before each run of it, and what its runs took."""

    name: str
    command: Sequence[object]
    prepare: Callable[[], object] = lambda: None
    seconds: list[float] = field(default_factory=list)
    peaks_mb: list[float] = field(default_factory=list)

    def run(self) -> tuple[float, float]:
        """Return one run's seconds and peak MB. A failure ends the benchmark, as its time means nothing."""
        self.prepare()
        # Otherwise a contender that syncs would wait for what the one before it left unwritten.
        os.sync()
        watch = subprocess.run([*STOPWATCH, *map(str, self.command)], capture_output=True, text=True)
        if watch.returncode or watch.stdout.split()[0] != "0":
            raise SystemExit(f"{self.name} failed: {watch.stdout}{watch.stderr[-2000:]}")
        _, seconds, peak_bytes = watch.stdout.split()
        return float(seconds), int(peak_bytes) / 1e6

    def against(self, other: "Contender") -> list[float]:
        """Return each round's ratio of times, which a passing load on the machine moves least."""
        return [ours / theirs for ours, theirs in zip(self.seconds, other.seconds, strict=True)]

    def memory_against(self, other: "Contender") -> list[float]:
        return [ours / theirs for ours, theirs in zip(self.peaks_mb, other.peaks_mb, strict=True)]


def race(contenders: Sequence[Contender], rounds: int, warm_up: bool = True) -> None:
    """Run the contenders in turn, and print their times. A first, untimed round fills the page cache."""
    for contender in contenders if warm_up else ():
        contender.run()
    for _ in range(rounds):
        for contender in contenders:
            seconds, peak_mb = contender.run()
            contender.seconds.append(seconds)
            contender.peaks_mb.append(peak_mb)
    for contender in contenders:
        times = contender.seconds
        spread = f"({min(times):.3f} to {max(times):.3f}, n={rounds})"
        print(
            f"  {contender.name:<44}{median(times):9.3f} s  {spread:<30}{max(contender.peaks_mb):6.0f} MB",
            flush=True,
        )
