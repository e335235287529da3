"""Proven optima for ten Solomon customers, under our timing rules and under two readings of the paper's."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import to_currency
from droneplan.planners.tandem.exact.drones import DroneVariables
from droneplan.planners.tandem.exact.program import cheapest_routing
from droneplan.planners.tandem.files.reader import read_problem
from droneplan.planners.tandem.planner import solve
from droneplan.search.budget import Budget
from harness import arguments, data_folder, hardware, print_table


class AsPrinted(DroneVariables):
    """Constraints (13) to (17). A drone counts as served at each stop that it meets a truck at.

    Nothing ties its launch to the truck's arrival. Flights with no parcel are left out.
    """

    def require_meeting(self, order: int, stop: int) -> None:
        trucks, customer = self.trucks, self.trucks.problem.orders[stop]
        launched, landed = self.launched[order][stop], self.landed[order][stop]
        self.model.addCons(trucks.begin[order] >= (customer.earliest_s + customer.service_s) * launched)
        trucks.follows(customer.latest_s, trucks.end[order], 0, landed)
        trucks.follows(trucks.end[stop], trucks.end[order], customer.service_s * landed, landed)
        if stop not in self.able:
            self.model.addCons(landed <= 0)

    def require_turnaround(self, last: int, order: int) -> None:
        trucks, then = self.trucks, self.then[last, order]
        self.model.addCons(then + self.landed[last][trucks.hub] <= 1)
        for stop in set(trucks.orders) - {last, order}:
            service_s = trucks.problem.orders[stop].service_s
            relayed = then + self.landed[last][stop] + self.launched[order][stop] - 2
            trucks.follows(trucks.begin[order], trucks.end[last], service_s, relayed, service_s)


class AfterService(AsPrinted):
    """The same, and a drone takes off only once its truck has served the customer there."""

    def require_meeting(self, order: int, stop: int) -> None:
        super().require_meeting(order, stop)
        trucks, launched = self.trucks, self.launched[order][stop]
        service_s = trucks.problem.orders[stop].service_s
        trucks.follows(trucks.begin[order], trucks.serve[stop], service_s * launched, launched)


def optima(path: Path, seconds: float, show: bool) -> list[float]:
    """The search's cost and the three optima. One that is not proven in time is not a number."""
    problem = read_problem(path, customers=10)
    found = solve(problem, Budget())
    costs = [to_currency(found.costs.total)]
    for rules in (DroneVariables, AfterService, AsPrinted):
        budget = Budget(seconds)
        cutoff = found.costs.total if rules is DroneVariables else found.truck_only_cost
        routing, bound = cheapest_routing(problem, budget, cutoff, rules)
        costs.append(float("nan") if budget.is_spent else to_currency(bound + PROOF_GAP))
        if show and routing:
            routes = [[stop + 1 for stop in route] for route in routing.routes if route]
            hops = [tuple((place + 1) % 11 for place in hop) for duty in routing.duties for hop in duty]
            print(f"{path.stem} {rules.__name__}: routes {routes}, sorties {hops}")
    return costs


def rows(paths: Sequence[Path], seconds: float, show: bool) -> Iterator[Sequence[object]]:
    """Each instance on which the four costs differ, and each class's means."""
    for name in dict.fromkeys(path.stem[:-2] for path in paths):
        table = {path.stem: optima(path, seconds, show) for path in paths if path.stem[:-2] == name}
        yield from ((stem, *row) for stem, row in table.items() if len({f"{cost:.2f}" for cost in row}) > 1)
        yield f"{name}, mean of {len(table)}", *map(fmean, zip(*table.values(), strict=True))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--instances", default="C.*|R2.*", help="a regular expression for their names")
    parser.add_argument("--seconds", type=float, default=600, help="the time limit of each proof")
    parser.add_argument("--show", action="store_true", help="print the plans, with 0 for the depot")
    options = parser.parse_args()
    paths = sorted(data_folder(options, "data", "solomon").glob("*.txt"))
    chosen = [path for path in paths if re.fullmatch(options.instances, path.stem)]
    print(hardware())
    header = ("instance", "search", "our optimum", "launch after service", "as printed")
    print_table(header, rows(chosen, options.seconds, options.show))


if __name__ == "__main__":
    main()
