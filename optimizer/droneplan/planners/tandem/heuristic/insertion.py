"""Put an unassigned order in its cheapest place, on a truck or under a drone."""

import math

from droneplan.planners.tandem.heuristic.edits import add_sortie, add_stop
from droneplan.planners.tandem.heuristic.solution import MOST_ANCHORS, WorkingSolution
from droneplan.planners.tandem.heuristic.timing import flying_s, seconds
from droneplan.planners.tandem.instance import NONE
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.rng import chance


@entry_kernel
def insert(state: WorkingSolution, order: int, may_fly: bool, prefers_road: bool, blink: float) -> bool:
    """Say whether the order found a place. Each place is skipped with the chance ``blink``."""
    cost, after = _cheapest_stop(state, order, blink)
    if may_fly and not (prefers_road and after != NONE):
        launch, land, gap = _cheapest_sortie(state, order, cost, blink)
        if gap != NONE:
            add_sortie(state, order, launch, land, gap)
            return True
    if after != NONE:
        add_stop(state, order, after)
    return after != NONE


@inner_kernel
def _cheapest_stop(state: WorkingSolution, order: int, blink: float) -> tuple[float, int]:
    """Return the added cost and the node to follow."""
    nodes, spec, metres, hub = state.nodes, state.specs[order], state.metres, state.hub
    least, best = math.inf, NONE
    for truck in range(hub + 1, state.first_drone, 2):
        kind, fixed = state.specs[truck], 0.0
        if nodes[truck]["load"] + spec["weight_g"] > kind["weight_g"]:
            continue
        if nodes[truck]["next"] == truck + 1:
            if kind["twin"] != NONE and nodes[kind["twin"]]["next"] > hub:
                continue
            fixed = kind["fixed"]
        after, there_m = truck, metres[order, hub]
        while after != truck + 1 and nodes[after]["end"] <= spec["latest_s"]:
            before = nodes[after]["next"]
            on_m = metres[order, min(before, hub)]
            more_m = there_m + on_m - nodes[before]["metres"]
            cost = fixed + more_m * kind["rate"]
            if cost < least:
                serve = max(nodes[after]["end"] + seconds(there_m, kind["pace"]), spec["earliest_s"])
                arrive = serve + spec["service_s"] + seconds(on_m, kind["pace"])
                fits = serve <= spec["latest_s"] and arrive <= nodes[before]["begin_by"]
                if (
                    fits
                    and nodes[truck]["metres"] + more_m <= kind["range_m"]
                    and not chance(state.rng, blink)
                ):
                    least, best = cost, after
            after, there_m = before, on_m
    return least, best


@inner_kernel
def _is_in_place(state: WorkingSolution, gap: int, launch: int, land: int) -> bool:
    """Whether the drone can be at the launch, go on from the landing, and find a slot wherever it rides."""
    nodes, start, finish = state.nodes, state.nodes[launch], state.nodes[land]
    landed, needed = nodes[gap]["land"], nodes[nodes[gap]["next"]]["launch"]
    if landed != NONE:
        if nodes[landed]["vehicle"] != start["vehicle"] or nodes[landed]["rank"] > start["rank"]:
            return False
    elif nodes[start["vehicle"]]["first_full"] < start["rank"] and (
        needed == NONE or nodes[needed]["vehicle"] != start["vehicle"]
    ):
        return False
    if needed != NONE:
        return bool(nodes[needed]["vehicle"] == finish["vehicle"] and finish["rank"] <= nodes[needed]["rank"])
    already_rides = landed != NONE and nodes[landed]["vehicle"] == finish["vehicle"]
    return bool(already_rides or nodes[finish["vehicle"]]["last_full"] < finish["rank"])


@inner_kernel
def _can_fly(state: WorkingSolution, gap: int, order: int, launch: int, land: int) -> bool:
    nodes, spec, start, finish = state.nodes, state.specs[order], state.nodes[launch], state.nodes[land]
    last, following = nodes[gap], nodes[nodes[gap]["next"]]
    drone, kind = nodes[last["vehicle"]], state.specs[last["vehicle"]]
    there_m, back_m = state.metres[order, launch], state.metres[order, land]
    there_s, back_s = flying_s(there_m, kind), flying_s(back_m, kind)
    spare_s = kind["max_drain_s"] - there_s - back_s
    depart = max(start["begin"], last["end"] + kind["service_s"])
    serve = max(depart + there_s, spec["earliest_s"])
    land_by = min(finish["end_by"], following["begin_by"] - kind["service_s"])
    if (
        depart > start["end_by"]
        or serve > spec["latest_s"]
        or serve + spec["service_s"] + back_s > land_by
        or spec["weight_g"] > kind["weight_g"]
        or spare_s < 0
        or kind["lost_s"] * spec["weight_g"] * there_s > spare_s * kind["gram_seconds"]
        or drone["load"] >= kind["slots"]
        or drone["metres"] + there_m + back_m > kind["range_m"]
    ):
        return False
    # Two vehicles must not wait for each other. What comes later by either clock cannot hold up the launch.
    return bool(
        start["vehicle"] == finish["vehicle"]
        or min(finish["end"], following["begin"]) > max(start["begin"], last["end"])
        or min(finish["end_by"], following["begin_by"]) > max(start["begin_by"], last["end_by"])
    )


@entry_kernel
def find_gap(state: WorkingSolution, order: int, launch: int, land: int) -> int:
    """Find a gap in which some drone can fly this sortie. Drones that already fly come first."""
    nodes, source, target = state.nodes, state.nodes[launch]["vehicle"], state.nodes[land]["vehicle"]
    if source != state.hub and (
        (source == target and nodes[launch]["rank"] >= nodes[land]["rank"])
        or nodes[source]["load"] + state.specs[order]["weight_g"] > state.specs[source]["weight_g"]
    ):
        return NONE
    elsewhere = NONE if source == target else nodes[target]["first_gap"]
    for first in (nodes[source]["first_gap"], elsewhere, nodes[state.hub]["next_gap"]):
        gap: int = first
        while gap != NONE:
            if _is_in_place(state, gap, launch, land) and _can_fly(state, gap, order, launch, land):
                return gap
            gap = nodes[gap]["next_gap"]
    return NONE


@inner_kernel
def _cheapest_sortie(state: WorkingSolution, order: int, below: float, blink: float) -> tuple[int, int, int]:
    """The launch, landing and gap of the cheapest sortie under a cost, from the hub or a stop nearby."""
    nodes, spec, metres, anchors = state.nodes, state.specs[order], state.metres, state.anchors
    hub, drone = state.hub, state.specs[state.hub]
    best = (NONE, NONE, NONE)
    if spec["weight_g"] > drone["weight_g"]:
        return best
    launches = landings = 0
    for index in range(state.near.shape[1]):
        stop = state.near[order, index]
        if metres[order, stop] * drone["rate"] >= below or min(launches, landings) == MOST_ANCHORS:
            break
        if hub < nodes[stop]["vehicle"] < state.first_drone:
            leg_s = seconds(metres[order, stop], drone["pace"])
            if launches < MOST_ANCHORS and nodes[stop]["begin"] + leg_s <= spec["latest_s"]:
                anchors[0, launches] = stop
                launches += 1
            done = spec["earliest_s"] + spec["service_s"]
            if landings < MOST_ANCHORS and done + leg_s <= nodes[stop]["end_by"]:
                anchors[1, landings] = stop
                landings += 1
    anchors[0, launches] = anchors[1, landings] = hub
    for first in range(launches + 1):
        launch = anchors[0, first]
        for second in range(landings + 1):
            land = anchors[1, second]
            flown_m = metres[order, launch] + metres[order, land]
            airborne_s = seconds(flown_m, drone["pace"])
            if (
                flown_m * drone["rate"] < below
                and airborne_s <= drone["max_drain_s"]
                and nodes[launch]["begin"] + airborne_s + spec["service_s"] <= nodes[land]["end_by"]
            ):
                gap = find_gap(state, order, launch, land)
                if gap != NONE and not chance(state.rng, blink):
                    below, best = flown_m * drone["rate"], (launch, land, gap)
    return best
