"""How long splits take, and whether they agree with published answers."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from droneplan import read_scenario, solve, split
from droneplan.files.games import read_game
from droneplan.game import divide_file, split_json
from droneplan.game.coalitions import Game, pick, subsets
from droneplan.game.shapley import shapley
from droneplan.game.stability import assess
from droneplan.model.units import to_currency
from droneplan.recipes.pooled import single_flights
from harness import arguments, data_folder, hardware, peak_memory_mb, print_table, timed

_Rows = Iterator[Sequence[object]]


def command(name: str, recipe: str, seed: int, *flags: str) -> tuple[dict[str, Any], float]:
    """A command's JSON on a generated scenario, and its time from start to exit."""
    dronepool = [sys.executable, "-m", "dronepool"]
    with tempfile.TemporaryDirectory() as folder:
        write = [*dronepool, "example", folder, "--recipe", recipe, "--seed", str(seed)]
        subprocess.run(write, check=True, stdout=subprocess.DEVNULL)
        output, seconds = timed(lambda: subprocess.check_output([*dronepool, name, folder, "--json", *flags]))
    return json.loads(output), seconds


def methods(document: dict[str, Any]) -> str:
    return ", ".join(sorted({line["method"] for line in document["operators"]}))


def coalitions(recipes: Sequence[str], seeds: Sequence[int]) -> _Rows:
    for recipe in recipes:
        for seed in seeds:
            found, seconds = command("split", recipe, seed)
            proven = len(found["coalitions"]) - found["unproven"]
            yield recipe, seed, found["solves"], proven, methods(found), found["in_core"], seconds


def rounds(recipes: Sequence[str], seeds: Sequence[int]) -> _Rows:
    for recipe in recipes:
        for seed in seeds:
            found, seconds = command("run", recipe, seed)
            plan, alone = found["plan"], sum(line["standalone"] for line in found["operators"])
            gap = f"{1 - plan['lower_bound'] / plan['cost']:.2%}"
            yield recipe, seed, methods(found), alone, plan["cost"], gap, found["seconds"], seconds


def estimates(seeds: Sequence[int]) -> _Rows:
    """Nine operators have few enough coalitions to plan them all, and so to judge the short cuts."""
    for seed in seeds:
        problem = single_flights(9, 5, seed)
        players = problem.operators
        game = Game(
            players, {mask: solve(problem.coalition(pick(players, mask))).cost for mask in subsets(511)}
        )
        exact = shapley(game)
        sampled, dual = split(problem, rule="shapley", time_limit_s=3), split(problem, rule="dual")
        amounts = (
            statistics.mean(exact),
            statistics.mean(abs(sampled.shares[name] - exact[at]) for at, name in enumerate(players)),
            statistics.mean(sampled.standard_errors.values()),
            assess(game, exact).excess,
            assess(game, list(dual.shares.values())).excess,
            dual.stability.excess + dual.stability.uncertainty,
        )
        yield seed, sampled.solves, *(f"{to_currency(round(amount)):.3f}" for amount in amounts)


def published(games: Path, cases: Path) -> _Rows:
    for path in sorted(games.glob("*.json")):
        source, stated = json.loads(path.read_text()), read_game(path)
        for rule in sorted(source["published"].keys() & {"shapley", "nucleolus"}):
            lines = split_json(divide_file(stated, rule=rule), stated.kind)["operators"]
            pairs = zip(lines, source["published"][rule], strict=True)
            miss = max(abs(line["share"] - share) for line, share in pairs)
            yield path.stem, rule, f"{miss:.6f}", f"{source['tolerance']:.6f}"
    for path in sorted(cases.glob("*/expected.json")):
        if "coalitions" in (expected := json.loads(path.read_text())):
            found = split_json(split(read_scenario(path.parent), rule="shapley"))
            misses = [abs(found["coalitions"][key] - cost) for key, cost in expected["coalitions"].items()]
            misses += [
                abs(line["share"] - expected["shapley"][line["operator"]]) for line in found["operators"]
            ]
            yield path.parent.name, "coalitions, shapley", f"{max(misses):.6f}", "0.000100"


def main() -> None:
    parser = arguments(__doc__, ("coalitions", "round", "estimates", "published"))
    parser.add_argument("--recipes", nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    options = parser.parse_args()
    print(hardware())
    split(single_flights(3, 15))  # Fills Numba's cache.
    if options.part == "coalitions":
        header = ["recipe", "seed", "solves", "proven", "shares", "in the core", "seconds"]
        print_table(header, coalitions(options.recipes or ["A8-10"], options.seeds))
    elif options.part == "round":
        header = ["recipe", "seed", "shares", "alone", "joint cost", "gap", "split, s", "whole round, s"]
        print_table(header, rounds(options.recipes or ["A16-20"], options.seeds))
    elif options.part == "estimates":
        header = ["seed", "solves", "mean share", "mean miss", "mean standard error", "Shapley's excess"]
        print_table([*header, "dual's excess", "its stated bound"], estimates(options.seeds))
    else:
        folders = data_folder(options, "data", "games"), data_folder(options, "cases")
        print_table(["game", "rule", "largest difference", "tolerance"], published(*folders))
    print(f"\nPeak memory of this process plus its largest child: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
