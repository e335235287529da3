"""What each owner's drones did, and what the owner earns for it."""

from collections import defaultdict
from typing import NamedTuple

from droneplan.files.sheets import csv_text
from droneplan.model.costs import travel_cost
from droneplan.model.names import Key
from droneplan.model.units import BATTERY_LIFE, to_currency
from droneplan.model.wear import renewal, wear, wear_cost
from droneplan.planners.crowd.model.plan import CrowdPlan
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import flights_of

_COLUMNS = ("owner", "drones", "flights", "deliveries", "distance_km", "battery_used_pct", "wear_cost", "pay")


class Earnings(NamedTuple):
    """``drones`` counts those that fly. ``life`` is in billionths of a battery, and money in millionths."""

    owner: str
    drones: int
    flights: int
    deliveries: int
    metres: int
    life: int
    wear_cost: int
    pay: int


def earnings(problem: CrowdProblem, plan: CrowdPlan) -> list[Earnings]:
    """For a valid plan: each owner of a shared drone, by name, whether it flies or not."""
    tariff, terms = problem.tariff, problem.scenario.terms
    flying: dict[str, set[Key]] = defaultdict(set)
    sums = {owner: [0] * 6 for owner in sorted({drone.key.operator for drone in problem.drones})}
    for _, flight, flown in flights_of(problem, plan):
        drone, owner = problem.crowd.drone[flight.drone], flight.drone.operator
        life = wear(flown.drain_s, drone.model.endurance_s)
        battery = wear_cost(life, renewal(drone.battery_price, terms.disposal_permille))
        pay = tariff.per_delivery * len(flight.orders) + travel_cost(flown.metres, tariff.per_km) + battery
        parts = (1, len(flight.orders), flown.metres, life, battery, pay)
        sums[owner] = [total + part for total, part in zip(sums[owner], parts, strict=True)]
        flying[owner].add(drone.key)
    return [Earnings(owner, len(flying[owner]), *figures) for owner, figures in sums.items()]


def earnings_json(row: Earnings) -> dict[str, object]:
    figures = (row.metres / 1000, row.life * 100 / BATTERY_LIFE, *map(to_currency, (row.wear_cost, row.pay)))
    return dict(zip(_COLUMNS, (row.owner, row.drones, row.flights, row.deliveries, *figures), strict=True))


def earnings_csv(rows: list[Earnings]) -> str:
    return csv_text(_COLUMNS, (list(earnings_json(row).values()) for row in rows))
