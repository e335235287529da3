"""What the trucks carry: each parcel and each riding drone is a flow along the legs that are driven.

The parcels' flows tie every stop to the hub, which gives a far tighter relaxation than times alone.
"""

from collections.abc import Iterator, Mapping

from pyscipopt import quicksum

from droneplan.planners.tandem.exact.drones import DroneVariables
from droneplan.planners.tandem.exact.trucks import Linear, TruckVariables

_Flow = Mapping[tuple[int, int], Linear]


def require_parcels(trucks: TruckVariables, drones: DroneVariables) -> Iterator[None]:
    """Add a flow from the hub to each parcel's customer or launch. Yield after each, to allow a stop."""
    add, flows = trucks.model.addCons, []
    for order in trucks.orders:
        flow = {
            leg: trucks.model.addVar() for leg in trucks.driven if leg[0] != order and leg[1] != trucks.hub
        }
        for leg, carried in flow.items():
            add(carried <= trucks.driven[leg])
        for stop in trucks.orders:
            leaves = trucks.stops_at(order) if stop == order else drones.launched.get(order, {}).get(stop, 0)
            add(_gain(trucks, flow, stop) == leaves)
        flows.append(flow)
        yield
    for stop in trucks.orders:
        if (leg := (trucks.hub, stop)) in trucks.driven:
            load_g = quicksum(o.weight_g * f[leg] for o, f in zip(trucks.problem.orders, flows, strict=True))
            add(load_g <= quicksum(kind.capacity_g * used for kind, used in trucks.drives[leg].items()))


def require_rides(trucks: TruckVariables, drones: DroneVariables) -> Iterator[None]:
    """A drone rides from the hub, or from where a sortie lands, to its next launch or else to the hub."""
    model, add, hub = trucks.model, trucks.model.addCons, trucks.hub
    boarders = {leg: model.addVar() for leg in trucks.driven if leg[1] != hub}
    flows, relaunches = [boarders], []
    for last, landed in drones.landed.items():
        flow = {leg: model.addVar() for leg in trucks.driven if leg[0] != hub and last not in leg}
        again = {place: model.addVar() for place in landed}
        add(again[hub] <= landed[hub])
        add(quicksum(again.values()) == quicksum(drones.then.get((last, j), 0) for j in drones.able))
        for place in landed:
            if place != hub:
                add(_gain(trucks, flow, place) + landed[place] == again[place])
        for order, launches in drones.launched.items():
            for place, launched in launches.items() if order != last else ():
                add(drones.then[last, order] + launched <= 1 + again.get(place, 0))
        flows.append(flow)
        relaunches.append(again)
        yield
    for stop in trucks.orders:
        launched = quicksum(launches.get(stop, 0) for launches in drones.launched.values())
        add(_gain(trucks, boarders, stop) + quicksum(again.get(stop, 0) for again in relaunches) == launched)
    for leg, kinds in trucks.drives.items():
        slots = quicksum(kind.drone_slots * used for kind, used in kinds.items())
        add(quicksum(flow.get(leg, 0) for flow in flows) <= slots)


def _gain(trucks: TruckVariables, flow: _Flow, stop: int) -> Linear:
    places = range(trucks.hub + 1)
    return quicksum(flow.get((other, stop), 0) - flow.get((stop, other), 0) for other in places)
