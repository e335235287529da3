"""The one wall-clock limit, seed and stop request that a search runs under."""

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from droneplan.model.errors import InputError
from droneplan.model.progress import Progress, Step, silent
from droneplan.search.compiled import search_clock

DEFAULT_TIME_LIMIT_S = 60.0


@dataclass(frozen=True, slots=True)
class Budget:
    """Time counts from when the budget is made, in the seconds of ``clock``.

    With no ``time_limit_s``, a search stops by itself once it stalls, and after ``longest_s`` at the latest.
    Setting ``stop``, as Ctrl-C does, makes it return its best plan so far.
    """

    time_limit_s: float | None = None
    seed: int = 0
    threads: int = 1
    progress: Progress = silent
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = math.nan
    clock: Callable[[], float] = search_clock
    longest_s: float = DEFAULT_TIME_LIMIT_S

    def __post_init__(self) -> None:
        if math.isnan(self.started):
            object.__setattr__(self, "started", self.clock())
        if self.time_limit_s is not None and not 0 <= self.time_limit_s < math.inf:
            raise InputError(f"The time limit must be zero or more seconds, not {self.time_limit_s}.")
        if not 0 <= self.seed < 2**31:
            raise InputError(f"The seed must be from 0 to {2**31 - 1}, not {self.seed}.")

    @property
    def elapsed_s(self) -> float:
        return self.clock() - self.started

    @property
    def left_s(self) -> float:
        limit = self.longest_s if self.time_limit_s is None else self.time_limit_s
        return 0.0 if self.stop.is_set() else max(0.0, limit - self.elapsed_s)

    @property
    def is_spent(self) -> bool:
        return self.left_s <= 0

    def portion(self, fraction: float) -> "Budget":
        """A budget for one phase: that fraction of the time left, starting now."""
        return replace(self, time_limit_s=self.left_s * fraction, started=self.clock())

    def report(self, message: str, done: int | None = None, total: int | None = None) -> None:
        self.progress(Step(message, done, total))

    def untimed(self) -> "Budget":
        """A budget for a little work that is done however late it is. A stop request still ends it."""
        return replace(self, time_limit_s=None, started=self.clock())


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
