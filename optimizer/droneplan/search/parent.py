"""Tie a worker process to its parent. This loads nothing slow, so that it takes effect at once."""

import os
import signal
import threading
import time

_POLL_S = 0.2


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C, which reaches the whole process group, to the parent, and end when the parent does.

    This must be the worker's initializer, not its first task. A worker holds both ends of its queue, so it
    would wait for ever for a task that a killed parent had yet to send.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
