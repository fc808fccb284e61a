"""Measure failfee against its speed and memory targets.

    python -m benchmarks.run
    python -m benchmarks.run standard night --repeats 9

Every contender is a whole process, from start to exit. The data, about 5 GB, is made once and then kept.
"""

import argparse
import os
import platform
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from benchmarks.measures import MEASURES, SLOW_TO_MAKE, Result
from benchmarks.workspace import OLD_DAY_ROWS, Workspace


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("failfee", "polars", "duckdb", "pandas", "fastexcel")
    )
    processor = models[0] if models else platform.machine()
    return (
        f"{processor}, {cores} cores, {memory_gb:.0f} GB, {platform.system()}\n"
        f"Python {platform.python_version()}, {libraries}"
    )


def figure(value: float, unit: str) -> str:
    return {"×": f"{value:.2f}×", "s": f"{value:.2f} s", "MB": f"{value:,.0f} MB"}[unit]


def table(results: list[Result]) -> str:
    """Return the results as the Markdown table of docs/performance.md."""
    lines = ["| measure | result | lowest and highest round |", "|---|---|---|"]
    for result in results:
        value, low, high = (
            figure(each, result.unit) for each in (result.value, min(result.rounds), max(result.rounds))
        )
        lines.append(f"| {result.measure} | {value} | {f'{low} to {high}' if low != high else low} |")
    return "\n".join(lines)


def verdict(results: list[Result]) -> str:
    missed = [
        f"Missed: {result.measure} is {figure(result.value, result.unit)},"
        f" and its target is {figure(result.at_most, result.unit)}."
        for result in results
        if result.value > result.at_most
    ]
    return "\n".join(missed) or "Every target is met."


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.run",
        description=__doc__,
        epilog="measures:\n" + "\n".join(f"  {name:<11}{run.__doc__}" for name, run in MEASURES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help="what to measure (default: all)")
    parser.add_argument("--repeats", type=int, default=3, help="timed rounds of each measure (default: 3)")
    parser.add_argument(
        "--data", type=Path, default=Path("build/bench"), help="where the data is kept (default: build/bench)"
    )
    parser.add_argument(
        "--scale", type=float, default=1.0, help="shrink rows and days, such as 0.02 for a trial"
    )
    parser.add_argument(
        "--old-day-rows", type=int, default=OLD_DAY_ROWS, help="rows in each past day (default: 2,000)"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.measures if name not in MEASURES]:
        parser.error(f"no measure is called {unknown[0]}; use {', '.join(MEASURES)}")
    if options.repeats < 1 or options.scale <= 0:
        parser.error("--repeats and --scale must be above 0")
    return options


def main() -> None:
    options = parse_options()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or else every run would compile failfee again
    results: list[Result] = []
    print(hardware())
    space = Workspace(options.data.resolve(), options.scale, options.old_day_rows)
    names = list(dict.fromkeys(options.measures or MEASURES))
    with ThreadPoolExecutor(2) as pool:
        for making in [pool.submit(make, space) for name, make in SLOW_TO_MAKE.items() if name in names]:
            making.result()
    for name in names:
        print(f"\n{name}: {MEASURES[name].__doc__}", flush=True)
        results += MEASURES[name](space, options.repeats)
    print(f"\n{table(results)}\n\n{verdict(results)}")
    if options.scale != 1:
        print(f"\nThis was at {options.scale:g} of full scale, and the targets are set for full scale.")


if __name__ == "__main__":
    main()
