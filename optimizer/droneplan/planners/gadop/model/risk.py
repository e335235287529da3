"""What can go wrong with the drones. Drones and orders are named by id."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from droneplan.model.errors import InputError

SUM_TOLERANCE = 1e-5
"""Thirds written to six places still count as summing to one."""


class Takeoff(NamedTuple):
    """One kind of morning: these drones cannot fly all day."""

    probability: float
    grounded: frozenset[str] = frozenset()


class Breakdown(NamedTuple):
    """One kind of day: each drone here breaks down on its first flight to one of its ``hazards``."""

    probability: float
    hazards: Mapping[str, frozenset[str]] = {}


@dataclass(frozen=True)
class Risk:
    """Take-off and breakdown are independent.

    Breakdowns come either from scenarios or from ``per_flight``, each drone's chance on any one flight.
    """

    takeoffs: tuple[Takeoff, ...] = (Takeoff(1.0),)
    breakdowns: tuple[Breakdown, ...] = (Breakdown(1.0),)
    per_flight: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for kind, scenarios in (("take-off", self.takeoffs), ("breakdown", self.breakdowns)):
            if abs((total := fsum(scenario.probability for scenario in scenarios)) - 1) > SUM_TOLERANCE:
                raise InputError(f"The {kind} scenarios' probabilities sum to {total:.6g}, not to one.")
        if self.per_flight and any(scenario.hazards for scenario in self.breakdowns):
            raise InputError("Give breakdowns as scenarios or as a chance for each flight, not as both.")

    def grounding(self, drone: str) -> float:
        """Costs are linear, so this chance is all that a plan's expected cost needs of the take-offs."""
        return min(1.0, fsum(takeoff.probability for takeoff in self.takeoffs if drone in takeoff.grounded))


def shared_weather(chances: Mapping[str, float]) -> tuple[Takeoff, ...]:
    """Scenarios with these chances of grounding. Weather that stops a drone stops all frailer ones."""
    return tuple(
        Takeoff(high - low, frozenset(drone for drone, chance in chances.items() if chance >= high))
        for low, high in pairwise(sorted({0.0, 1.0, *chances.values()}))
    )
