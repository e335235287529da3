"""The price of a drone's time: what a drone is worth when it leaves, less what it is worth when it is back.

Worth is given at evenly spaced knots, is linear between them and level outside them, and never rises.
"""

from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Floats, Record, Records
from droneplan.search.compiled import entry_kernel, inner_kernel, small_kernel
from droneplan.search.segment import Segment

SPAN = np.dtype([(name, np.int32) for name in ("leaves", "reaches", "first_s", "last_s", "duration_s")])
"""A move from one row of ``TimePrices.worth`` to another, which starts from ``first_s`` to ``last_s``."""


class TimePrices(NamedTuple):
    """``worth[depot, knot]`` is that of a drone which is ready there. A last row is for one under way.

    No leg to a place, with the service or turnaround there, loses less worth than ``tolls[from, to]``.
    """

    start_s: int
    step_s: int
    worth: Floats
    tolls: Floats


NO_TOLLS = np.empty((0, 0))
UNTIMED = TimePrices(0, 1, np.empty((0, 0)), NO_TOLLS)


def price_spans(times: TimePrices, spans: Records) -> tuple[Floats, Floats]:
    """Return the least worth that each move loses, and the start that achieves it, counted in knots."""
    losses, starts = np.empty((2, len(spans)))
    _price_spans(times, spans, losses, starts)
    return losses, starts


@entry_kernel
def _price_spans(times: TimePrices, spans: Records, losses: Floats, starts: Floats) -> None:
    for index in range(len(spans)):
        span = spans[index]
        losses[index], starts[index] = _least_loss(
            times,
            span["leaves"] + 0,
            span["reaches"] + 0,
            span["first_s"] + 0,
            span["last_s"] + 0,
            span["duration_s"] + 0,
        )


@small_kernel
def time_price(times: TimePrices, vehicle: Record, head: Segment, reaches: int, stay_s: int) -> float:
    """Return the least worth lost from take-off until ``stay_s`` after the end of ``head``."""
    if len(times.worth) == 0:
        return 0.0
    first_s = max(head.earliest_s, head.release_s)
    return _least_loss(times, vehicle["depot"], reaches, first_s, head.latest_s, head.duration_s + stay_s)[0]


@small_kernel
def worth_at(worth: Floats, row: int, knots: float) -> float:
    knots = min(max(knots, 0.0), worth.shape[1] - 1.0)
    knot = min(int(knots), worth.shape[1] - 2)
    return float(worth[row, knot] + (knots - knot) * (worth[row, knot + 1] - worth[row, knot]))


@inner_kernel
def _least_loss(
    times: TimePrices, leaves: int, reaches: int, first_s: int, last_s: int, duration_s: int
) -> tuple[float, float]:
    """The loss is linear between the starts at which the move begins or ends on a knot."""
    worth, length = times.worth, duration_s / times.step_s
    start, last = (first_s - times.start_s) / times.step_s, (last_s - times.start_s) / times.step_s
    begins, ends = max(0, int(start + 1)), max(0, int(start + length + 1))
    least, cheapest = np.inf, start
    while True:
        loss = worth_at(worth, leaves, start) - worth_at(worth, reaches, start + length)
        if loss < least:
            least, cheapest = loss, start
        if start >= last or begins >= worth.shape[1]:
            return least, cheapest
        if begins <= ends - length:
            start, begins = min(last, begins), begins + 1
        else:
            start, ends = min(last, ends - length), ends + 1
