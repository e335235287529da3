"""A timed plan for trucks and drones. It refers to things by name, and ``None`` is the hub."""

from dataclasses import dataclass
from typing import NamedTuple

from droneplan.model.truck import TruckSolution


class Stop(NamedTuple):
    """The truck delivers the order, and stays until ``leave_s``."""

    order: str
    leave_s: int


class Route(NamedTuple):
    """``drones`` are on the truck when it leaves the hub."""

    truck: str
    depart_s: int
    drones: tuple[str, ...]
    stops: tuple[Stop, ...]


class Sortie(NamedTuple):
    """``launch`` and ``land`` are orders at which a truck stops, or the hub."""

    drone: str
    launch: str | None
    order: str
    land: str | None
    depart_s: int


class TandemPlan(NamedTuple):
    routes: tuple[Route, ...] = ()
    sorties: tuple[Sortie, ...] = ()


class TandemCosts(NamedTuple):
    driving: int
    flying: int
    fixed: int

    @property
    def total(self) -> int:
        return sum(self)


@dataclass(frozen=True, kw_only=True)
class TandemSolution(TruckSolution[TandemPlan]):
    """``truck_only_cost`` is that of the best plan found with no drones, if any was."""

    costs: TandemCosts
    truck_only_cost: int | None
    lower_bound: int | None

    @property
    def cost(self) -> int:
        return self.costs.total
