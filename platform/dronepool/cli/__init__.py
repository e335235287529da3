"""The command line. Each command imports what it needs when it runs, so that ``--help`` answers at once."""

import gc
import time

STARTED = time.monotonic()


def main() -> None:
    # The libraries' imports make many objects that stay. Collecting among them, as they come and again
    # at exit, would take a fifth of a short command's time.
    gc.set_threshold(50_000)
    from dronepool.cli.app import run

    status = run()
    gc.freeze()
    raise SystemExit(status)
