"""Stand-ins for planning, which a job's worker can import quickly."""

import os
import subprocess
import sys
import time

from droneplan.model.errors import InputError
from droneplan.model.progress import Step
from droneplan.model.warnings import warn


def chatter(progress):
    print("a solver's banner", flush=True)
    progress(Step("Halfway", 1, 2))
    warn("A column was ignored.")
    return {"secrets": [name for name in os.environ if name.startswith("DRONEPOOL_")]}


def linger(progress):
    """Starts a child, tells both process ids, and waits."""
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(900)"])
    progress(Step("Lingering", os.getpid(), child.pid))
    time.sleep(900)


def tell_niceness(progress):
    return {"niceness": os.nice(0)}


def refuse(progress):
    raise InputError("That cannot be planned.")


def stumble(progress):
    raise KeyError("an internal detail")


def die(progress):
    os._exit(9)
