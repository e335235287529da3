"""Run a settlement round step by step, playing the admin and every operator with a sandbox key each.

In real use, each operator runs only its own lines. Run it again on the same --pool for the next round.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from droneplan import DroneplanError, InputError, read_scenario
from dronepool import ConfigError, DronepoolError, Pool, Signer

MILLIONTHS = 10**6


def run_round(scenario: Path, folder: Path, sharing: str, time_limit_s: float) -> None:
    problem = read_scenario(scenario)
    with Pool.create(folder, Signer.sandbox("admin")) as pool:
        admin, operators = pool.admin(Signer.sandbox("admin")), []
        for name in problem.operators:
            key = Signer.sandbox(f"operator {name}")
            admin.admit(name, key.address)
            operators.append(pool.operator(key))
            operators[-1].register_tables(scenario)

        round = admin.open_round(problem.terms)
        for operator in operators:
            operator.join(round, scenario, sharing=sharing)
        admin.close(round)

        (deal,) = operators[0].propose(round, time_limit_s=time_limit_s).deals
        for operator in operators:
            verification = operator.verify(deal, time_limit_s=time_limit_s / len(operators))
            if verification.to_deposit:
                operator.deposit(verification.to_deposit)
            operator.approve(verification)

        for operator in operators:
            operator.report(deal)
        for operator in operators:
            operator.confirm(deal)
        admin.settle(deal)

        print(f"Round {round} is {pool.view().round(round).phase}.")
        for party in pool.view().deal(deal).parties.values():
            alone, share, net = (amount / MILLIONTHS for amount in (party.standalone, party.share, party.net))
            print(f"{party.operator}: alone {alone:.2f}, share {share:.2f}, net payment {net:+.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="a scenario folder, such as `dronepool example` writes")
    parser.add_argument("--pool", type=Path, help="keep the pool in this folder")
    parser.add_argument("--sharing", default="full", help="none, drones, orders, full or a percentage")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for planning and splitting")
    options = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            run_round(options.scenario, options.pool or Path(scratch), options.sharing, options.time_limit)
    except (DroneplanError, DronepoolError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError | ConfigError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
