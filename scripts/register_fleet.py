"""Register or update an operator's fleet from its tables, and top up its collateral. Safe to run again.

The key comes from DRONEPOOL_KEYSTORE with DRONEPOOL_PASSWORD, or from DRONEPOOL_PRIVATE_KEY.
"""

import argparse
import sys
from pathlib import Path

from droneplan import DroneplanError, InputError
from dronepool import ConfigError, DronepoolError, Pool, load_signer

MILLIONTHS = 10**6


def register(pool_folder: Path, tables: Path, collateral: int) -> None:
    with Pool.open(pool_folder) as pool:
        operator = pool.operator(load_signer())
        written = operator.register_tables(tables)
        if (short := collateral * MILLIONTHS - pool.view().account(operator.name).free) > 0:
            operator.deposit(short)

        print(f"{operator.name}: wrote {len(written.depots)} depots and {len(written.drones)} drones.")
        for record in pool.view().drones(operator.name):
            print(f"{record.drone.key.id} is at {record.drone.depot}, after {record.cycles} cycles.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pool", type=Path, help="the folder that holds pool.toml")
    parser.add_argument("tables", type=Path, help="a folder with the depots and drones tables")
    parser.add_argument("--collateral", type=int, default=0, help="whole tokens to have free in the vault")
    options = parser.parse_args()
    try:
        register(options.pool, options.tables, options.collateral)
    except (DroneplanError, DronepoolError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError | ConfigError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
