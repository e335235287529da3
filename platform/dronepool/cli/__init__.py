"""The command line. Each command imports what it needs when it runs, so that ``--help`` answers at once."""

import time

STARTED = time.monotonic()


def main() -> None:
    from dronepool.cli.app import run

    raise SystemExit(run())
