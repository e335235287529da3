"""The three truck planners from the command line, each run in a fresh process, beside another release."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from droneplan.files.folders import write_files
from droneplan.recipes.catalogue import recipe_files
from harness import arguments, data_folder, hardware, print_table
from tandem import CLASSES, write_city


class Case(NamedTuple):
    """``figures`` are keys of the plans' JSON, and each is averaged over the ``sources``."""

    label: str
    sources: Sequence[Path]
    flags: str
    figures: Sequence[str]


def cases(data: Path, scratch: Path) -> Iterator[Case]:
    def recipes(name: str, seeds: int) -> list[Path]:
        folders = [scratch / f"{name}-{seed}" for seed in range(seeds)]
        for seed, folder in enumerate(folders):
            write_files(folder, recipe_files(name, seed))
        return folders

    costs, durations = ("cost", "truck_only_cost"), ("duration_s", "truck_only_s")
    rc1 = sorted((data / "solomon").glob("RC1*.txt"))
    second = [data / "solomon" / f"{name}02.txt" for name in CLASSES]
    write_city(scratch, 1000)
    yield Case("RC1", rc1, "tandem --customers 10 --time-limit 1", costs)
    yield Case("six classes", second, "tandem --customers 25 --time-limit 2", costs)
    yield Case("six classes", second, "tandem --time-limit 5", costs)
    yield Case("1,000 orders", [scratch], "tandem --trucks 25 --time-limit 15", costs)
    yield Case("gadop-40", recipes("gadop-40", 5), "gadop --time-limit 10", ("cost", "seconds"))
    yield Case("gadop-200", recipes("gadop-200", 2), "gadop --time-limit 10", ("cost", "lower_bound"))
    small, medium = recipes("crowd-16-12", 4), recipes("crowd-60-40", 4)
    yield Case("crowd-16-12", small, "crowd --method exact --time-limit 10", ("duration_s", "seconds"))
    yield Case("crowd-60-40", medium, "crowd --time-limit 5", durations)
    yield Case("crowd-60-40", medium, "crowd --revisit --time-limit 1", durations)
    yield Case("crowd-60-40", medium, "crowd --method algorithm-3 --time-limit 1", durations)
    yield Case("crowd-1000-600", recipes("crowd-1000-600", 1), "crowd --time-limit 15", durations)


def means(command: Sequence[str], case: Case) -> list[float]:
    runs = (
        [*command, "plan", str(path), "--json", "--planner", *case.flags.split()] for path in case.sources
    )
    plans = [json.loads(subprocess.run(run, check=True, capture_output=True).stdout) for run in runs]
    return [fmean(plan[figure] for plan in plans) for figure in case.figures]


def rows(case: Case, other: str) -> Iterator[Sequence[object]]:
    """The two releases run at the same time, one on each core."""
    with ThreadPoolExecutor(2) as pool:
        theirs, ours = pool.map(means, ([other], [sys.executable, "-m", "dronepool"]), (case, case))
    for figure, before, now in zip(case.figures, theirs, ours, strict=True):
        problems = f"{case.label} ({len(case.sources)})"
        yield problems, f"`{case.flags}`", f"`{figure}`", before, now, f"{now / before - 1:+.1%}"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("other", help="the other release's dronepool command. Run each planner once before")
    options = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        chosen = cases(data_folder(options, "data"), Path(scratch))
        header = ("problems", "`--planner`", "figure", "the other", "this release", "change")
        print_table(header, (row for case in chosen for row in rows(case, options.other)))


if __name__ == "__main__":
    main()
