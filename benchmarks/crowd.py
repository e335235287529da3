"""The crowd planner: against proven optima, TSPLIB, the truck alone, and a truck that carries one drone."""

import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple, TypeVar

from crowd_sidekick import sidekick_duration
from droneplan.files.folders import write_files
from droneplan.planners.crowd.files.reader import read_crowd
from droneplan.planners.crowd.instance import build_instance
from droneplan.planners.crowd.model.plan import CrowdSolution
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.planner import BASELINES, solve
from droneplan.recipes.crowd import FOUR_TOWNS, ONE_TOWN, TRUCK, Population, crowd_files, crowd_scenario
from droneplan.search.budget import Budget
from harness import arguments, data_folder, hardware, peak_memory_mb, print_table, timed

_Result = TypeVar("_Result")

RANGES = [step / 5 for step in range(1, 18)]
SPEEDS = (0.75, 1, 1.5, 2, 3)
SUPPLIES = (11, 30, 60, 120)
VARIANCES = (0.005, 0.02, 0.05, 0.1)
PROOF_LIMIT_S = 120


class Instance(NamedTuple):
    customers: int
    drones: int
    seed: int
    revisit: bool = False
    range_sides: float = 0.8
    speed_ratio: float = 2
    population: Population | None = None

    def problem(self) -> CrowdProblem:
        scenario = crowd_scenario(
            *self[:3], self.population, range_sides=self.range_sides, speed_ratio=self.speed_ratio
        )
        return CrowdProblem(scenario, scenario, TRUCK, revisit=self.revisit)


def run(instance: Instance, limit_s: float, method: str | None = None) -> CrowdSolution:
    return solve(instance.problem(), Budget(limit_s), method)


def warm_up() -> None:
    """Load the kernels and the solvers, so that no timed run does."""
    for method in ("exact", "algorithm-3"):
        run(Instance(4, 2, 0), 0.2, method)


def each(work: Callable[[Any], _Result], items: Iterable[Any], workers: int) -> list[_Result]:
    warm_up()
    with ProcessPoolExecutor(workers, initializer=warm_up) as pool:
        return list(pool.map(work, items))


def percent(share: float) -> str:
    return f"{share:.1%}"


def gaps(instance: Instance) -> tuple[CrowdSolution, list[float]]:
    """The exact method's result, and how far each other method is above its lower bound."""
    exact = run(instance, PROOF_LIMIT_S, "exact")
    others = (run(instance, 1, method) for method in (None, *BASELINES[1:]))
    return exact, [other.totals.duration_s / (exact.lower_bound_s or 1) - 1 for other in others]


def optima(options: Any) -> None:
    """The paper's Tables 6 and 7."""
    seeds = range(options.seeds or 2)
    instances = [Instance(16, 12, *rest) for rest in product(seeds, (False, True), RANGES)]
    results = dict(zip(instances, each(gaps, instances, options.workers), strict=True))

    def row(revisit: bool) -> list[object]:
        exacts, table = zip(*(found for one, found in results.items() if one.revisit == revisit), strict=True)
        proven = f"{sum(exact.status == 'optimal' for exact in exacts)} of {len(exacts)}"
        seconds = [exact.seconds for exact in exacts]
        summaries = (f"{mean(column):.2%} / {max(column):.2%}" for column in zip(*table, strict=True))
        name = "revisiting" if revisit else "recharging"
        return [name, proven, f"{mean(seconds):.1f} / {max(seconds):.1f}", *summaries]

    print("\nMean / worst:")
    print_table(("problem", "proven", "proof, s", "default", *BASELINES[1:]), map(row, (False, True)))


def against_truck(instance: Instance) -> tuple[CrowdSolution, CrowdSolution, CrowdSolution]:
    alone = run(instance._replace(drones=0), PROOF_LIMIT_S, "exact")
    return alone, run(instance, 5), run(instance, 2, "algorithm-3")


def saving(options: Any) -> None:
    """The paper's section 5.4."""
    instances = [Instance(60, 40, seed) for seed in range(options.seeds or 10)]
    results = each(against_truck, instances, options.workers)
    proven = sum(alone.status == "optimal" for alone, _, _ in results)
    agreed = sum(found.truck_only.duration_s == alone.totals.duration_s for alone, found, _ in results)
    print(f"\nOf {len(results)} truck-only tours, {proven} are proven, and the default reports {agreed}.")

    def row(column: int) -> list[object]:
        pairs = [(result[0].totals, result[column].totals) for result in results]
        saved = [1 - total.duration_s / alone.duration_s for alone, total in pairs]
        avoided = mean(1 - total.truck_m / alone.truck_m for alone, total in pairs)
        longest_s = max(result[column].seconds for result in results)
        return [
            results[0][column].method,
            *map(percent, (mean(saved), min(saved), max(saved), avoided)),
            longest_s,
        ]

    header = ("method", "mean saving", "least", "most", "truck distance avoided", "longest run, s")
    print_table(header, map(row, (1, 2)))


def tsplib(options: Any) -> None:
    folder = data_folder(options, "data", "tsplib")
    warm_up()
    rows = []
    for known in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        found = solve(read_crowd(folder / f"{known['instance']}.tsp"), Budget())
        rows.append((*known.values(), found.totals.duration_s, found.status, found.seconds))
    print_table(("instance", "published", "found", "status", "seconds"), rows)


def scale(_: Any) -> None:
    """The whole command, in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), crowd_files(1000, 600, 0))
        command = [sys.executable, "-m", "dronepool", "plan", folder, "--planner", "crowd", "--json"]
        subprocess.run([*command, "--time-limit", "0"], capture_output=True, check=True)
        output, seconds = timed(lambda: subprocess.check_output([*command, "--time-limit", "60"]))
    plan = json.loads(output)
    saved = percent(1 - plan["duration_s"] / plan["truck_only_s"])
    row = (
        plan["duration_s"],
        plan["truck_only_s"],
        saved,
        len(plan["stops"]),
        seconds,
        round(peak_memory_mb()),
    )
    print_table(("duration_s", "truck_only_s", "saving", "stops", "seconds", "peak MB"), [row])


def sidekick(instance: Instance) -> float:
    """The saving of a truck that carries one drone."""
    problem, alone = instance.problem(), run(instance, 0.3)
    keys: list[object] = [order.key for order in problem.scenario.orders]
    tour = [keys.index(stop.at) for stop in alone.plan]
    drive_s = build_instance(problem).drive_s.astype(float)
    return 1 - sidekick_duration(drive_s, tour, instance.speed_ratio, instance.seed) / alone.totals.duration_s


def trends(options: Any) -> None:
    """The paper's sections 6 and 7."""
    seeds = range(options.seeds or 3)
    grid = [Instance(60, drones, 0, speed_ratio=speed) for speed in SPEEDS for drones in SUPPLIES]
    towns = [
        Instance(60, 40, 0, population=Population(centres, variance))
        for variance in VARIANCES
        for centres in (ONE_TOWN, FOUR_TOWNS)
    ]
    instances = [instance._replace(seed=seed) for instance in (*grid, *towns) for seed in seeds]
    found = dict(zip(instances, each(partial(run, limit_s=1.5), instances, options.workers), strict=True))
    carried = [Instance(60, 0, seed, speed_ratio=speed) for speed in SPEEDS for seed in seeds]
    rival = dict(zip(carried, each(sidekick, carried, options.workers), strict=True))

    def cell(instance: Instance) -> str:
        runs = [found[instance._replace(seed=seed)] for seed in seeds]
        avoided = mean(1 - one.totals.truck_m / one.truck_only.truck_m for one in runs)
        return f"{mean(one.saving for one in runs):.0%} ({avoided:.0%})"

    def by_speed(speed: float) -> list[object]:
        one_drone = mean(saved for instance, saved in rival.items() if instance.speed_ratio == speed)
        return [f"{speed:g}", *(cell(one) for one in grid if one.speed_ratio == speed), f"{one_drone:.0%}"]

    print("\nTime saved (truck distance avoided):")
    supplies = (f"{drones} drones" for drones in SUPPLIES)
    print_table(("drone speed", *supplies, "one carried drone"), map(by_speed, SPEEDS))
    rows = zip(map(str, VARIANCES), map(cell, towns[::2]), map(cell, towns[1::2]), strict=True)
    print_table(("variance", "one town", "four towns"), rows)


def main() -> None:
    parts = {part.__name__: part for part in (optima, saving, tsplib, scale, trends)}
    parser = arguments(__doc__, parts)
    parser.add_argument("--seeds", type=int, help="how many instances of each kind, from seed 0")
    parser.add_argument("--workers", type=int, default=1, help="how many instances to run at a time")
    options = parser.parse_args()
    print(hardware())
    parts[options.part](options)


if __name__ == "__main__":
    main()
