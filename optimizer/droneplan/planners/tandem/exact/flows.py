"""What the trucks carry: each parcel and each riding drone is a flow along the legs that are driven.

The parcels' flows tie every stop to the hub, which gives a far tighter relaxation than times alone.
"""

from collections.abc import Iterator, Mapping

from pyscipopt import quicksum

from droneplan.planners.tandem.exact.drones import Skies
from droneplan.planners.tandem.exact.trucks import Linear, Roads

_Flow = Mapping[tuple[int, int], Linear]


def require_parcels(roads: Roads, skies: Skies) -> Iterator[None]:
    """A parcel rides from the hub to its customer or its launch. Yields after each, to be cut short."""
    add, flows = roads.model.addCons, []
    for order in roads.orders:
        flow = {leg: roads.model.addVar() for leg in roads.driven if leg[0] != order and leg[1] != roads.hub}
        for leg, carried in flow.items():
            add(carried <= roads.driven[leg])
        for stop in roads.orders:
            leaves = roads.stops_at(order) if stop == order else skies.launched.get(order, {}).get(stop, 0)
            add(_gain(roads, flow, stop) == leaves)
        flows.append(flow)
        yield
    for stop in roads.orders:
        if (leg := (roads.hub, stop)) in roads.driven:
            load_g = quicksum(o.weight_g * f[leg] for o, f in zip(roads.problem.orders, flows, strict=True))
            add(load_g <= quicksum(kind.capacity_g * used for kind, used in roads.drives[leg].items()))


def require_rides(roads: Roads, skies: Skies) -> Iterator[None]:
    """A drone rides from the hub, or from where a sortie lands, to its next launch or else to the hub."""
    model, add, hub = roads.model, roads.model.addCons, roads.hub
    boarders = {leg: model.addVar() for leg in roads.driven if leg[1] != hub}
    flows, relaunches = [boarders], []
    for last, landed in skies.landed.items():
        flow = {leg: model.addVar() for leg in roads.driven if leg[0] != hub and last not in leg}
        again = {place: model.addVar() for place in landed}
        add(again[hub] <= landed[hub])
        add(quicksum(again.values()) == quicksum(skies.then.get((last, j), 0) for j in skies.able))
        for place in landed:
            if place != hub:
                add(_gain(roads, flow, place) + landed[place] == again[place])
        for order, launches in skies.launched.items():
            for place, launched in launches.items() if order != last else ():
                add(skies.then[last, order] + launched <= 1 + again.get(place, 0))
        flows.append(flow)
        relaunches.append(again)
        yield
    for stop in roads.orders:
        launched = quicksum(launches.get(stop, 0) for launches in skies.launched.values())
        add(_gain(roads, boarders, stop) + quicksum(again.get(stop, 0) for again in relaunches) == launched)
    for leg, kinds in roads.drives.items():
        slots = quicksum(kind.drone_slots * used for kind, used in kinds.items())
        add(quicksum(flow.get(leg, 0) for flow in flows) <= slots)


def _gain(roads: Roads, flow: _Flow, stop: int) -> Linear:
    places = range(roads.hub + 1)
    return quicksum(flow.get((other, stop), 0) - flow.get((stop, other), 0) for other in places)
