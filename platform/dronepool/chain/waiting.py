"""Waiting for a network. All of the client's pauses go through this module's clock."""

import random
from collections.abc import Iterator
from time import monotonic, sleep

__all__ = ["monotonic", "polls", "sleep"]

LONGEST_PAUSE_S = 2.0


def polls(timeout_s: float, first_pause_s: float = 0.004) -> Iterator[float]:
    """Yield the seconds gone by: at once, then after growing pauses, until the time is up.

    The pauses are jittered so that rival processes fall out of step.
    """
    start_s, pause_s = monotonic(), first_pause_s
    yield 0
    while monotonic() - start_s < timeout_s:
        sleep(pause_s * random.SystemRandom().uniform(0.5, 1))
        pause_s = min(1.5 * pause_s, LONGEST_PAUSE_S)
        yield monotonic() - start_s
