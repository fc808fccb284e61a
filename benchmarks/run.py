"""Measure failfee against its speed and memory targets.

    python -m benchmarks.run
    python -m benchmarks.run standard night --repeats 9

Every contender is a whole process, from start to exit. The data, about 5 GB, is made once and then kept.
"""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.measures import MEASURES, Result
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


def table(results: list[Result]) -> str:
    width = max(len(result.measure) for result in results)
    lines = [f"{'measure':<{width}}  {'result':>9}  {'at most':>9}"]
    for measure, value, at_most, unit, binding in results:
        verdict = "met" if value <= at_most else "MISSED" if binding else "missed (an aim)"
        figures = (f"{n:.2f}x" if unit == "x" else f"{n:.0f} {unit}" for n in (value, at_most))
        lines.append("  ".join([f"{measure:<{width}}", *(f"{figure:>9}" for figure in figures), verdict]))
    return "\n".join(lines)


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
    results: list[Result] = []
    print(hardware())
    space = Workspace(options.data.resolve(), options.scale, options.old_day_rows)
    for name in options.measures or MEASURES:
        print(f"\n{name}: {MEASURES[name].__doc__}", flush=True)
        results += MEASURES[name](space, options.repeats)
    print(f"\n{table(results)}")
    if options.scale != 1:
        print(f"\nThis was at {options.scale:g} of full scale, and the targets are set for full scale.")


if __name__ == "__main__":
    main()
