"""One job's process. It reads a function and its arguments, and writes steps and warnings, then its end.

Solvers hold the GIL for seconds and cannot always be interrupted. A process can simply be ended.
"""

import gc
import os
import pickle
import signal
import sys
import threading
import traceback
from typing import Any

from droneplan.model.errors import DroneplanError
from droneplan.model.warnings import collect_warnings


def main() -> None:
    # Whatever a solver prints must not land among the messages.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.nice(int(sys.argv[1]))
    gc.set_threshold(50_000)  # As the command line does: imports make many objects and little garbage.
    lock = threading.Lock()

    def tell(kind: str, value: Any) -> None:
        with lock:
            channel.write(pickle.dumps((kind, value)))
            channel.flush()

    try:
        work, arguments = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with_the_service, daemon=True).start()
        with collect_warnings(lambda new: tell("warnings", list(new))):
            tell("result", work(*arguments, lambda step: tell("step", step)))
    except DroneplanError as error:
        tell("refusal", str(error))
    except Exception:
        tell("crash", traceback.format_exc())


def _end_with_the_service() -> None:
    """The service holds the other end of standard input, and even SIGKILL closes that."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    main()
