"""Read a problem from a scenario folder or a Solomon file, and say what of the input it leaves out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from droneplan.files.scenario import read_tables
from droneplan.files.settings import read_settings, settings_file
from droneplan.files.solomon import Node, read_solomon
from droneplan.files.tables import Number
from droneplan.files.tables.quantities import MONEY, SECONDS
from droneplan.files.terms import read_terms
from droneplan.files.trucks import choose_hub, read_trucks
from droneplan.model import limits, units
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.problem import Problem as Scenario
from droneplan.planners.gadop.files.risk_tables import CERTAIN, RiskTables, chance_column, find_risk_tables
from droneplan.planners.gadop.model.problem import Problem
from droneplan.planners.gadop.model.risk import Risk, shared_weather
from droneplan.planners.scenarios import is_solomon_file, warn_of_unused
from droneplan.planners.trucks import require_settings
from droneplan.recipes import gadop as paper

KM_PER_UNIT = 0.3
"""The paper does not give the scale of its Solomon coordinates. This comes near its distances on C101."""

_SETTINGS = (
    Number("penalty", MONEY, limits.MAX_MONEY, default=None),
    Number("repair_cost", MONEY, limits.MAX_MONEY, default=paper.REPAIR_COST),
    Number("morning_min", SECONDS, limits.MAX_TIME_S, low=1, default=None),
    Number("truck_stop_min", SECONDS, limits.MAX_TIME_S, default=0),
    chance_column("grounding", default=None),
    chance_column("breakdown", default=None),
)


def read_problem(
    source: str | Path,
    *,
    depot: str | None = None,
    customers: int | None = None,
    km_per_unit: float | None = None,
    grounding: float | None = None,
    breakdown: float | None = None,
    penalty: float | None = None,
    repair_cost: float | None = None,
) -> Problem:
    """Chances and amounts that are given here override the files'. Amounts are in the currency."""
    path, chances = Path(source), {"grounding": grounding, "breakdown": breakdown}
    require_settings(
        customers=customers, km_per_unit=km_per_unit, penalty=penalty, repair_cost=repair_cost, **chances
    )
    if is_solomon_file(path, depot, customers=customers, km_per_unit=km_per_unit):
        problem = read_solomon_file(path, customers, km_per_unit or KM_PER_UNIT)
    else:
        problem = read_folder(path, depot)
    by_drone = {kind: dict.fromkeys(problem.drone, one) for kind, one in chances.items() if one is not None}
    return replace(
        with_chances(problem, **by_drone),
        penalty=problem.penalty if penalty is None else round(penalty * units.MONEY),
        repair_cost=problem.repair_cost if repair_cost is None else round(repair_cost * units.MONEY),
    )


def read_folder(folder: Path, depot: str | None = None) -> Problem:
    scenario = read_tables(folder)
    trucks = read_trucks(folder, scenario)
    hub = choose_hub(scenario, trucks, depot)
    settings = read_settings(settings_file(folder, "gadop.toml"), _SETTINGS)
    horizon_s = scenario.terms.horizon_s
    if (settings["morning_min"] or 0) > horizon_s:
        raise InputError(f"gadop.toml, key morning_min: the horizon is only {horizon_s / 60:g} minutes.")
    problem = Problem(
        hub=hub,
        orders=tuple(order for order in scenario.orders if order.depot == hub.key),
        drones=tuple(drone for drone in scenario.drones if drone.depot == hub.key),
        trucks=tuple(truck for truck in trucks if truck.depot == hub.key),
        terms=scenario.terms,
        penalty=scenario.terms.fee_per_miss if settings["penalty"] is None else settings["penalty"],
        repair_cost=settings["repair_cost"],
        morning_s=settings["morning_min"] or horizon_s // 2,
        truck_stop_s=settings["truck_stop_min"],
        origin=scenario.origin,
    )
    tables = find_risk_tables(folder)
    reader = RiskTables(scenario, hub.key, read_terms(folder).layout)
    # Its drones never wait at a customer, and its parcels never change depot.
    warn_of_unused("gadop", folder, scenario, problem.drones, uses=("drop", "max_wait_s", "transfer_s"))
    return replace(_with_risk(problem, settings, tables, reader), notes=tuple(_left_out(scenario, problem)))


def read_solomon_file(path: Path, customers: int | None = None, km_per_unit: float = KM_PER_UNIT) -> Problem:
    """The file's places with the paper's parcels, vehicles and costs, as in the paper's experiments."""
    file, scale = read_solomon(path, customers), Decimal(str(km_per_unit)) * 1000

    def place(node: Node) -> Point:
        return Point(round((node.x - file.depot.x) * scale), round((node.y - file.depot.y) * scale))

    scenario, trucks = paper.paper_day([(node.id, place(node)) for node in file.customers])
    problem = Problem(
        hub=scenario.depots[0],
        orders=scenario.orders,
        drones=scenario.drones,
        trucks=trucks,
        terms=scenario.terms,
        penalty=paper.PENALTY,
        repair_cost=paper.REPAIR_COST,
        morning_s=scenario.terms.horizon_s // 2,
        truck_stop_s=paper.TRUCK_STOP_S,
    )
    note = (
        f"Only the places in {path.name} are used, at {km_per_unit:g} km a unit. Parcels, vehicles and costs "
        "are the paper's, and there are no time windows."
    )
    return with_chances(
        replace(problem, notes=(note,)), grounding=dict.fromkeys(problem.drone, paper.BAD_DAY)
    )


def with_chances(
    problem: Problem,
    *,
    grounding: Mapping[str, float] | None = None,
    breakdown: Mapping[str, float] | None = None,
) -> Problem:
    """Plain chances, by drone, in place of whatever the problem had of that kind."""
    risk = problem.risk
    if grounding is not None:
        risk = replace(risk, takeoffs=shared_weather(grounding))
    if breakdown is not None:
        risk = Risk(
            risk.takeoffs, per_flight={drone: chance for drone, chance in breakdown.items() if chance}
        )
    return replace(problem, risk=risk)


def _with_risk(
    problem: Problem, settings: Mapping[str, Any], tables: Mapping[str, Path], reader: RiskTables
) -> Problem:
    by_drone = reader.chances(tables["chances"]) if "chances" in tables else {}
    plain = {}
    for kind, stem in (("grounding", "takeoffs"), ("breakdown", "breakdowns")):
        if kind in by_drone or settings[kind] is not None:
            if stem in tables:
                rival = tables["chances"].name if kind in by_drone else "gadop.toml"
                raise InputError(f"{tables[stem].name} and {rival} both give the risk of {kind}. Keep one.")
            usual = dict.fromkeys(problem.drone, (settings[kind] or 0) / CERTAIN)
            plain[kind] = usual | by_drone.get(kind, {})
    scenarios = {stem: getattr(reader, stem)(path) for stem, path in tables.items() if stem != "chances"}
    return with_chances(replace(problem, risk=Risk(**scenarios)), **plain)


def _left_out(scenario: Scenario, problem: Problem) -> Iterator[str]:
    if len(scenario.depots) > 1:
        yield (
            f"Only the orders and vehicles of {problem.hub.key.id} are planned: {len(problem.orders):,} of "
            f"{len(scenario.orders):,} orders."
        )
    if any(drone.battery_price or drone.life_used for drone in problem.drones):
        yield "This planner leaves battery wear and battery life out."
