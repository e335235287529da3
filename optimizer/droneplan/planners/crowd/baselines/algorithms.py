"""The paper's methods, each a few more steps than the last.

The truck's tour comes from this planner's search for a truck alone, where the paper uses LKH.
"""

from dataclasses import replace

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Order
from droneplan.planners.crowd.baselines.cells import Cell, Region
from droneplan.planners.crowd.baselines.tabu import TabuSearch
from droneplan.planners.crowd.duties import Centre, Shuttle, node_at
from droneplan.planners.crowd.heuristic.search import start_truck_alone
from droneplan.planners.crowd.instance import Instance, build_instance
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.budget import Budget

_SMALL, _SURE_ITERATIONS = 100, 25
"""Up to so many orders, the clustering, the tour and the tabu search's first iterations ignore the clock.

They take a fraction of a second, and without them a short limit would misrepresent the paper's method.
"""


def baseline(
    problem: CrowdProblem, data: Instance, budget: Budget, algorithm: int, centre: int | None
) -> tuple[list[Centre], bool]:
    """Return the tour, and whether every step had the time to finish.

    ``algorithm`` 0 is the heuristic of section 3. With one ``centre``, only the tabu search is left.
    """
    orders, drones = range(len(problem.scenario.orders)), range(len(problem.drones))
    clustering = budget.untimed() if len(orders) <= _SMALL else budget.portion(0.4)
    region = Region(problem, data, clustering)
    if centre is not None:
        cells = [Cell(node_at(problem, centre), [order for order in orders if order != centre], list(drones))]
    else:
        cells = region.cluster()
        if algorithm >= 1:
            cells = list(region.move_to_customers(cells))
        if algorithm >= 2:
            cells = region.move_inwards(cells)
        if algorithm >= 3:
            cells = region.merge(cells)
    is_clustered = not clustering.is_spent
    centres, is_scheduled = _schedule(problem, region, cells, budget.portion(0.8))
    touring = budget.untimed() if len(orders) <= _SMALL else budget
    tour = _tour(problem if centre is None else replace(problem, hub=None), region, centres, touring)
    return tour, is_clustered and is_scheduled and not touring.is_spent


def _tour(problem: CrowdProblem, region: Region, centres: list[Centre], budget: Budget) -> list[Centre]:
    """Visit the centres and any hub, as a truck alone would if each centre were an order."""
    home = problem.scenario.depots[0].key
    stops = (Order(Key(home.operator, f"{n:04}"), home, region.place(c.at), 0) for n, c in enumerate(centres))
    problem = replace(problem, scenario=replace(problem.scenario, orders=tuple(stops)))
    alone = start_truck_alone(problem, build_instance(problem), budget)
    alone.run_until(lambda: alone.is_mature, budget)
    return [stop if isinstance(stop.at, Point) else centres[stop.at] for stop in alone.halving.tour()]


def _schedule(
    problem: CrowdProblem, region: Region, cells: list[Cell], budget: Budget
) -> tuple[list[Centre], bool]:
    """Schedule each cell. An order that no drone takes becomes a stop, and an idle point is left out."""
    centres: list[Centre] = []
    waiting, has_finished = sum(len(cell.orders) for cell in cells), True
    for number, cell in enumerate(cells):
        budget.report("Scheduling drones", number, len(cells))
        shuttles = {drone: Shuttle(problem, drone, region.place(cell.at)) for drone in cell.drones}
        schedule = TabuSearch(shuttles, problem.revisit)
        centres += (Centre(order, {}) for order in schedule.fill(cell.orders, budget))
        share = budget.portion(len(cell.orders) / max(1, waiting))
        duties = schedule.improve(share, _SURE_ITERATIONS if len(problem.scenario.orders) <= _SMALL else 0)
        has_finished &= not (duties and share.is_spent)
        if duties or not isinstance(cell.at, Point):
            centres.append(Centre(cell.at, duties))
        waiting -= len(cell.orders)
    return centres, has_finished
