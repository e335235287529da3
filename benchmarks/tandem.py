"""The tandem planner on Solomon's instances, beside Kim, Ko and Moon's figures, and on 1,000 customers."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from droneplan.model.units import to_currency
from droneplan.planners.tandem.files.reader import read_problem
from droneplan.planners.tandem.planner import solve
from droneplan.search.budget import Budget
from harness import arguments, data_folder, hardware, peak_memory_mb, print_table, timed

CLASSES = ("R1", "R2", "RC1", "RC2", "C1", "C2")

# Tables 2, 4 and 5, with two drones a truck.
PAPER = {
    10: {
        "trucks alone": (223.23, 193.65, 172.54, 162.86, 57.49, 146.81),
        "TSH": (207.26, 177.74, 170.91, 162.25, 55.54, 122.23),
        "optimum": (189.29, 177.05, 166.98, 159.18, 55.42, 120.39),
    },
    25: {"TSH": (453.26, 376.20, 343.51, 309.72, 189.59, 213.14)},
    50: {"TSH": (745.20, 610.08, 714.44, 568.33, 360.99, 355.99)},
    100: {
        "trucks alone": (1173.74, 872.53, 1334.48, 1000.68, 826.70, 587.37),
        "TSH": (1137.42, 848.09, 1318.35, 987.49, 825.21, 582.83),
    },
}

DRONES: dict[str, dict[str, Any]] = {
    "the defaults": {},
    **{f"--alpha {alpha}": {"alpha": alpha} for alpha in (1, 3, 4)},
    **{f"--drone-range {time}": {"drone_range": time} for time in (10, 30)},
    **{f"--drone-capacity {demand}": {"drone_capacity": demand} for demand in (10, 30, 50)},
    **{f"--drones-per-truck {count}": {"drones_per_truck": count} for count in (0, 1)},
}


class Run(NamedTuple):
    path: Path
    customers: int
    method: str
    seconds: float
    drones: Mapping[str, Any] = {}


class Result(NamedTuple):
    cost: float
    trucks_alone: float
    sorties: int
    changes_of_truck: int


def run(task: Run) -> Result:
    problem = read_problem(task.path, customers=task.customers, **task.drones)
    solution = solve(problem, Budget(task.seconds), task.method)
    routes, sorties = solution.plan
    truck_at: dict[str | None, str] = {stop.order: route.truck for route in routes for stop in route.stops}
    changes = sum(len({truck_at.get(s.launch), truck_at.get(s.land)} - {None}) == 2 for s in sorties)
    alone = float("nan") if solution.truck_only_cost is None else to_currency(solution.truck_only_cost)
    return Result(to_currency(solution.costs.total), alone, len(sorties), changes)


def class_means(paths: Sequence[Path], values: Sequence[float]) -> list[float]:
    pairs = list(zip(paths, values, strict=True))
    return [fmean(value for path, value in pairs if path.stem[:-2] == name) for name in CLASSES]


def classes(pool: Executor, paths: Sequence[Path], options: argparse.Namespace) -> Iterator[Sequence[object]]:
    def results(method: str, seconds: float) -> list[Result]:
        return list(pool.map(run, [Run(path, options.customers, method, seconds) for path in paths]))

    paper = PAPER[options.customers]
    yield from ((f"{label} (paper)", *row) for label, row in paper.items())
    costs, alone, sorties, changes = zip(*results("search", options.seconds), strict=True)
    yield "trucks alone", *class_means(paths, alone)
    if options.tsh_seconds:
        yield "tsh", *class_means(paths, [result.cost for result in results("tsh", options.tsh_seconds)])
    yield "search", *(means := class_means(paths, costs))
    label, row = list(paper.items())[-1]
    yield f"search against {label} (paper)", *(f"{a / b - 1:+.2%}" for a, b in zip(means, row, strict=True))
    yield "sorties", *class_means(paths, sorties)
    yield "of those, to another truck", *class_means(paths, changes)


def drones(pool: Executor, paths: Sequence[Path], options: argparse.Namespace) -> Iterator[Sequence[object]]:
    """On the second instance of each class."""
    chosen = [next(path for path in paths if path.stem == f"{name}02") for name in CLASSES]
    for label, kind in DRONES.items():
        runs = [Run(path, options.customers, "search", options.seconds, kind) for path in chosen]
        yield label, *(result.cost for result in pool.map(run, runs))


def write_city(folder: Path, orders: int) -> None:
    """A square of 20 km about the hub. Half the orders have a two-hour window, and a tenth weigh 45 kg."""
    rng, rows = random.Random(0), []
    for number in range(orders):
        opens = rng.randrange(0, 361, 30)
        window = rng.choice([(opens, opens + 120), (0, 480)])
        weight_kg = 45 if rng.random() < 0.1 else rng.choice([0.5, 1, 2, 4])
        place = (round(rng.uniform(-10, 10), 3) for _ in range(2))
        rows.append(",".join(map(str, (f"o{number}", "hub", *place, weight_kg, *window, 2))))
    tables = {
        "depots.csv": ["depot,operator,x_km,y_km", "hub,City,0,0"],
        "orders.csv": ["order,depot,x_km,y_km,weight_kg,earliest,latest,service_min", *rows],
        "drones.csv": ["drone,depot,payload_kg,speed_mps,endurance_min,battery_price"]
        + [f"d{number},hub,2.5,15,25,500" for number in range(orders // 20)],
        "terms.toml": ["horizon_min = 540"],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def large(orders: int, seconds: float) -> Iterator[Sequence[object]]:
    """Through the command line, so that the time and the memory are all that a user sees."""

    def dronepool(*words: object) -> str:
        command = [sys.executable, "-m", "dronepool", *map(str, words), "--json"]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    with tempfile.TemporaryDirectory() as name:
        write_city(city := Path(name), orders)
        flags = ("--planner", "tandem", "--trucks", orders // 40, "--time-limit", seconds)
        text, wall_s = timed(lambda: dronepool("plan", city, *flags))
        (city / "plan.json").write_text(text)
        plan, verdict = json.loads(text), json.loads(dronepool("check", city, city / "plan.json"))
    counts = len(plan["routes"]), len(plan["sorties"])
    yield orders, plan["truck_only_cost"], plan["cost"], *counts, verdict["valid"], wall_s, peak_memory_mb()


def main() -> None:
    parser = arguments(__doc__, ("classes", "drones", "large"))
    parser.add_argument("--customers", type=int, default=100, choices=PAPER)
    parser.add_argument("--orders", type=int, default=1000, help="for the part large")
    parser.add_argument("--seconds", type=float, default=30, help="the time limit of each search")
    parser.add_argument("--tsh-seconds", type=float, help="also run the savings heuristic, with this limit")
    parser.add_argument("--jobs", type=int, default=2, help="instances at a time")
    options = parser.parse_args()
    print(hardware())
    if options.part == "large":
        header = ("orders", "trucks alone", "cost", "trucks", "sorties", "valid", "wall s", "peak MB")
        print_table(header, large(options.orders, options.seconds))
        return
    paths = sorted(data_folder(options, "data", "solomon").glob("*.txt"))
    # A first run loads the kernels, which no instance's time should pay for.
    warm_up = Run(paths[0], 25, "tsh", 5)
    with ProcessPoolExecutor(options.jobs, initializer=_warm, initargs=(warm_up,)) as pool:
        if options.part == "classes":
            print_table((f"{options.customers} customers", *CLASSES), classes(pool, paths, options))
        else:
            print_table(("drones", *(f"{name}02" for name in CLASSES)), drones(pool, paths, options))


def _warm(task: Run) -> None:
    run(task)


if __name__ == "__main__":
    main()
