"""The paper's methods, each a few more steps than the last.

The truck's tour comes from PyVRP, where the paper uses LKH.
"""

import numpy as np

from droneplan.model.geometry import Point
from droneplan.planners.crowd.baselines.cells import Cell, Region
from droneplan.planners.crowd.baselines.tabu import TabuSearch
from droneplan.planners.crowd.duties import Centre, Shuttle, node_at
from droneplan.planners.crowd.instance import NONE, Instance
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.budget import Budget
from droneplan.search.matrices import straight_metres
from droneplan.search.truck_routes import shortest_tour

_TOUR_PATIENCE = 300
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
    if data.hub != NONE and centre is None:
        centres.insert(0, Centre(node_at(problem, data.hub), {}))
    places = np.array([region.place(stop.at) for stop in centres])
    touring = budget.untimed() if len(orders) <= _SMALL else budget
    tour = shortest_tour(straight_metres(places, places), touring, patience=_TOUR_PATIENCE)
    return [centres[stop] for stop in tour], is_clustered and is_scheduled and not touring.is_spent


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
