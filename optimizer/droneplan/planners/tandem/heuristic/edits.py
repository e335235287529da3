"""Add and remove stops and sorties. Call ``propagate`` after each addition, or run of removals."""

from droneplan.planners.tandem.heuristic.solution import RECOUNT, WorkingSolution
from droneplan.planners.tandem.heuristic.timing import (
    flying_s,
    has_waiting,
    pop,
    push,
    seconds,
    touch,
    update_earliest,
    update_latest,
)
from droneplan.planners.tandem.instance import NEVER, NONE
from droneplan.search.compiled import constant, entry_kernel, inner_kernel

_IN, _OUT = constant(1), constant(-1)


@inner_kernel
def _join(state: WorkingSolution, first: int, second: int) -> None:
    """Make the truck drive from one node to another."""
    nodes, hub, truck = state.nodes, state.hub, state.nodes[first]["vehicle"]
    metres = state.metres[min(first, hub), min(second, hub)]
    more_m = metres - nodes[second]["metres"]
    nodes[first]["next"], nodes[second]["prev"] = second, first
    nodes[second]["metres"], nodes[second]["there_s"] = metres, seconds(metres, state.specs[truck]["pace"])
    nodes[truck]["metres"] += more_m
    nodes[hub]["cost"] += more_m * state.specs[truck]["rate"]
    touch(state.queues, second)
    touch(state.queues, first)
    push(state.queues, RECOUNT, truck)


@entry_kernel
def add_stop(state: WorkingSolution, order: int, after: int) -> None:
    nodes = state.nodes
    truck, following = nodes[after]["vehicle"], nodes[after]["next"]
    if after == truck and following == truck + 1:
        nodes[state.hub]["cost"] += state.specs[truck]["fixed"]
    nodes[order]["vehicle"], nodes[order]["metres"] = truck, 0
    nodes[truck]["load"] += state.specs[order]["weight_g"]
    nodes[state.hub]["load"] -= 1
    _join(state, after, order)
    _join(state, order, following)


@inner_kernel
def _count_sortie(state: WorkingSolution, order: int, sign: int) -> None:
    """Count a sortie in or out, and queue what depends on it."""
    nodes, queues, node = state.nodes, state.queues, state.nodes[order]
    drone, truck = nodes[node["vehicle"]], nodes[node["launch"]]["vehicle"]
    drone["load"] += sign
    drone["metres"] += sign * node["metres"]
    nodes[state.hub]["load"] -= sign
    nodes[state.hub]["cost"] += sign * node["metres"] * state.specs[state.hub]["rate"]
    if truck != state.hub:
        nodes[truck]["load"] += sign * state.specs[order]["weight_g"]
    for neighbour in (order, node["launch"], node["land"], node["prev"], node["next"]):
        touch(queues, neighbour)
    for carrier in (truck, nodes[node["land"]]["vehicle"], state.hub):
        push(queues, RECOUNT, carrier)


@entry_kernel
def add_sortie(state: WorkingSolution, order: int, launch: int, land: int, gap: int) -> None:
    nodes, node = state.nodes, state.nodes[order]
    drone, following = nodes[gap]["vehicle"], nodes[gap]["next"]
    there_m, back_m, kind = state.metres[order, launch], state.metres[order, land], state.specs[drone]
    node["vehicle"], node["launch"], node["land"], node["metres"] = drone, launch, land, there_m + back_m
    node["there_s"], node["back_s"] = flying_s(there_m, kind), flying_s(back_m, kind)
    node["prev"], node["next"] = gap, following
    nodes[gap]["next"] = nodes[following]["prev"] = order
    if launch != state.hub:
        node["next_launch"], nodes[launch]["first_launch"] = nodes[launch]["first_launch"], order
    if land != state.hub:
        node["next_landing"], nodes[land]["first_landing"] = nodes[land]["first_landing"], order
    _count_sortie(state, order, _IN)


@inner_kernel
def _remove_sortie(state: WorkingSolution, order: int) -> None:
    """Remove a sortie, and the drone's later ones up to the first that it can still be in place for."""
    nodes = state.nodes
    while True:
        node = nodes[order]
        _count_sortie(state, order, _OUT)
        if node["launch"] != state.hub:
            other = nodes[node["launch"]]["first_launch"]
            if other == order:
                nodes[node["launch"]]["first_launch"] = node["next_launch"]
            else:
                while nodes[other]["next_launch"] != order:
                    other = nodes[other]["next_launch"]
                nodes[other]["next_launch"] = node["next_launch"]
        if node["land"] != state.hub:
            other = nodes[node["land"]]["first_landing"]
            if other == order:
                nodes[node["land"]]["first_landing"] = node["next_landing"]
            else:
                while nodes[other]["next_landing"] != order:
                    other = nodes[other]["next_landing"]
                nodes[other]["next_landing"] = node["next_landing"]
        node["vehicle"] = node["launch"] = node["land"] = NONE
        nodes[node["prev"]]["next"], nodes[node["next"]]["prev"] = node["next"], node["prev"]
        landed, needed = nodes[node["prev"]]["land"], nodes[node["next"]]["launch"]
        if landed == NONE or needed == NONE:
            return
        is_same_carrier = nodes[landed]["vehicle"] == nodes[needed]["vehicle"]
        if is_same_carrier and nodes[landed]["rank"] <= nodes[needed]["rank"]:
            return
        order = node["next"]


@entry_kernel
def remove(state: WorkingSolution, order: int) -> None:
    """Make an order unassigned, along with every sortie that depends on it."""
    nodes, node = state.nodes, state.nodes[order]
    while node["vehicle"] != NONE:
        sortie = order if node["launch"] != NONE else max(node["first_launch"], node["first_landing"])
        if sortie != NONE:
            _remove_sortie(state, sortie)
            continue
        truck = node["vehicle"]
        nodes[truck]["metres"] -= node["metres"]
        nodes[truck]["load"] -= state.specs[order]["weight_g"]
        nodes[state.hub]["cost"] -= node["metres"] * state.specs[truck]["rate"]
        nodes[state.hub]["load"] += 1
        node["vehicle"] = NONE
        _join(state, node["prev"], node["next"])
        if nodes[truck]["next"] == truck + 1:
            nodes[state.hub]["cost"] -= state.specs[truck]["fixed"]


@inner_kernel
def _recount_truck(state: WorkingSolution, number: int) -> int:
    """Rank the stops and list the gaps. The result is a sortie to remove if too many drones ride at once."""
    nodes, truck = state.nodes, state.nodes[number]
    gaps, stop = NONE, truck["next"]
    rank = boarders = change = peak = first_peak = last_peak = 0
    while stop < state.hub:
        rank += 1
        nodes[stop]["rank"] = rank
        sortie = nodes[stop]["first_launch"]
        while sortie != NONE:
            change -= 1
            drone = nodes[sortie]["prev"]
            if drone >= state.first_drone:
                boarders += 1
                nodes[drone]["next_gap"], gaps = gaps, drone
            sortie = nodes[sortie]["next_launch"]
        sortie = nodes[stop]["first_landing"]
        while sortie != NONE:
            change += 1
            nodes[sortie]["next_gap"], gaps = gaps, sortie
            sortie = nodes[sortie]["next_landing"]
        if change > peak:
            peak, first_peak = change, rank
        if change == peak:
            last_peak = rank
        stop = nodes[stop]["next"]
    free = state.specs[number]["slots"] - boarders - peak
    truck["first_gap"] = gaps
    truck["first_full"], truck["last_full"] = (NEVER, NONE) if free > 0 else (first_peak, last_peak)
    while free < 0:
        following = nodes[gaps]["next"]
        landed, needed = nodes[gaps]["land"], nodes[following]["launch"]
        has_boarded = landed == NONE or nodes[landed]["rank"] <= first_peak
        if has_boarded and (needed == NONE or nodes[needed]["rank"] > first_peak):
            return int(following if landed == NONE else gaps)
        gaps = nodes[gaps]["next_gap"]
    return NONE


@inner_kernel
def _recount_hub(state: WorkingSolution) -> None:
    nodes = state.nodes
    gaps, spare = NONE, NONE
    for drone in range(state.first_drone, len(nodes)):
        sortie, twin = nodes[drone]["next"], state.specs[drone]["twin"]
        if sortie == drone and (twin == NONE or nodes[twin]["next"] != twin):
            nodes[drone]["next_gap"], spare = spare, drone
        if nodes[sortie]["launch"] == state.hub:
            nodes[drone]["next_gap"], gaps = gaps, drone
        while sortie != drone:
            if nodes[sortie]["land"] == state.hub:
                nodes[sortie]["next_gap"], gaps = gaps, sortie
            sortie = nodes[sortie]["next"]
    nodes[state.hub]["first_gap"], nodes[state.hub]["next_gap"] = gaps, spare


@entry_kernel
def propagate(state: WorkingSolution) -> bool:
    """Bring riders and times up to date. After False, the caller must restore the nodes."""
    is_in_range = True
    while has_waiting(state.queues, RECOUNT):
        carrier = pop(state.queues, RECOUNT)
        if carrier == state.hub:
            _recount_hub(state)
            continue
        sortie = _recount_truck(state, carrier)
        if sortie != NONE:
            _remove_sortie(state, sortie)
        elif state.nodes[carrier]["metres"] > state.specs[carrier]["range_m"]:
            is_in_range = False
    update_latest(state)
    return update_earliest(state) and is_in_range
