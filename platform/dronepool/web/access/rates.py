"""Rate limits, as a token bucket for each client."""

import math
import threading
import time
from collections import OrderedDict

from dronepool.web.failures import HttpError

MOST_CLIENTS = 10_000


class RateLimit:
    """A client may spend ``burst`` at once, by default a minute's worth."""

    def __init__(self, what: str, per_minute: int, burst: int | None = None) -> None:
        self._message = f"Too many {what}: the limit is {per_minute:,} a minute."
        self._per_s = per_minute / 60
        self._burst = burst or per_minute
        self._lock = threading.Lock()
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def spend(self, client: str, count: int = 1) -> None:
        with self._lock:
            now_s = time.monotonic()
            left, then_s = self._buckets.pop(client, (self._burst, now_s))
            left = min(self._burst, left + (now_s - then_s) * self._per_s)
            self._buckets[client] = (left - count if left >= count else left), now_s
            if len(self._buckets) > MOST_CLIENTS:
                self._buckets.popitem(last=False)
        if left < count:
            raise HttpError(429, self._message, retry_after_s=math.ceil((count - left) / self._per_s))
