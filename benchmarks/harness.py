"""What every benchmark shares: its arguments, its measurements and its Markdown tables."""

import argparse
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from droneplan.planning import usable_cores

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def arguments(description: str | None, parts: Iterable[str] = ()) -> argparse.ArgumentParser:
    """A parser with ``--data DIR`` and, where the benchmark has several parts, a choice among them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="a folder that holds cases/ and data/")
    if names := list(parts):
        parser.add_argument("part", choices=names)
    return parser


def data_folder(options: argparse.Namespace, *inside: str) -> Path:
    folder: Path | None = options.data
    if folder is None or not folder.joinpath(*inside).exists():
        sys.exit(f"This benchmark needs --data DIR, where DIR holds {'/'.join(inside)}.")
    return folder.joinpath(*inside)


def timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def on_each_core(work: Callable[[_Job], _Result], jobs: Iterable[_Job]) -> Iterator[_Result]:
    """The results in order. The workers are forked, so they start with the kernels that are loaded here."""
    with ProcessPoolExecutor(usable_cores(), get_context("fork")) as workers:
        yield from workers.map(work, jobs)


def peak_memory_mb() -> float:
    """The most that this process has held, plus the most that any one finished child did."""
    peaks = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peaks / (2**20 if sys.platform == "darwin" else 2**10)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), None)
    return f"{usable_cores()} cores of {model or platform.machine()}, Python {platform.python_version()}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come, so a long benchmark shows its progress."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
