"""Find out what partial sharing is worth: on a scenario's files, then on a round read from a ledger.

python scripts/simulate_sharing.py [SCENARIO]
python scripts/simulate_sharing.py --pool DIR --round 3 --levels "none;A=20%,B=full;full"
"""

import argparse
import sys
from pathlib import Path

from droneplan import DroneplanError, InputError, Problem, read_scenario, simulate
from droneplan.model.units import money_text
from droneplan.recipes.catalogue import EXAMPLE
from dronepool import ConfigError, DronepoolError, Pool
from dronepool.testing import SandboxPool


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario", nargs="?", type=Path, help="by default, the bundled example")
    parser.add_argument("--pool", type=Path, help="read a round of this pool instead; no key is needed")
    parser.add_argument("--round", type=int, help="by default, the pool's latest")
    parser.add_argument("--rpc", help="another node of the pool's chain")
    parser.add_argument("--levels", help="by default none, the first operator alone at 20%%, 60%% and full")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each table")
    options = parser.parse_args()
    if options.pool and options.scenario:
        parser.error("give a scenario or --pool, not both")
    if not options.pool and (options.round is not None or options.rpc):
        parser.error("--round and --rpc need --pool")

    if options.pool:
        with Pool.open(options.pool, rpc=options.rpc) as pool:
            view = pool.view()
            round = view.round_count if options.round is None else options.round
            problem = view.problem(round)
        compare(f"Round {round}, from the ledger", problem, options)
        return

    problem = read_scenario(options.scenario or EXAMPLE)
    compare("From the files", problem, options)
    with SandboxPool(problem) as sandbox:
        round = sandbox.open_round()
        compare(f"Round {round} of a sandbox, from the ledger", sandbox.pool.view().problem(round), options)


def compare(title: str, problem: Problem, options: argparse.Namespace) -> None:
    # In the second level one operator holds back, and the others share all that they have flagged.
    levels = options.levels or ["none", *(f"{first}=20%" for first in problem.operators[:1]), "60%", "full"]
    trials = simulate(problem, levels=levels, time_limit_s=options.time_limit).trials
    width = max(len(trial.level) for trial in trials)
    print(title)
    for trial in trials:
        alone, shares = trial.split.standalone, trial.split.shares
        savings = ", ".join(f"{name} {money_text(alone[name] - shares[name])}" for name in shares)
        print(f"  {trial.level:{width}}  costs {money_text(trial.cost):>8} and saves {savings}")


if __name__ == "__main__":
    try:
        main()
    except (DroneplanError, DronepoolError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | ConfigError) else 1)
