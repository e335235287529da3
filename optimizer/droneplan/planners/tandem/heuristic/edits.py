"""Add and remove stops and sorties. Each addition, and each run of removals, is followed by ``settle``."""

from droneplan.planners.tandem.heuristic.solution import NEVER, NONE, RECOUNT, Draft
from droneplan.planners.tandem.heuristic.timing import (
    has_waiting,
    pop,
    push,
    seconds,
    touch,
    update_earliest,
    update_latest,
)
from droneplan.search.compiled import constant, entry_kernel, inner_kernel

_IN, _OUT = constant(1), constant(-1)


@inner_kernel
def _join(draft: Draft, first: int, second: int) -> None:
    """Make the truck drive from one node to another."""
    nodes, hub, truck = draft.nodes, draft.hub, draft.nodes[first]["vehicle"]
    metres = draft.metres[min(first, hub), min(second, hub)]
    more_m = metres - nodes[second]["metres"]
    nodes[first]["next"], nodes[second]["prev"] = second, first
    nodes[second]["metres"], nodes[second]["there_s"] = metres, seconds(metres, draft.specs[truck]["pace"])
    nodes[truck]["metres"] += more_m
    nodes[hub]["cost"] += more_m * draft.specs[truck]["rate"]
    touch(draft.queues, second)
    touch(draft.queues, first)
    push(draft.queues, RECOUNT, truck)


@entry_kernel
def add_stop(draft: Draft, order: int, after: int) -> None:
    nodes = draft.nodes
    truck, following = nodes[after]["vehicle"], nodes[after]["next"]
    if after == truck and following == truck + 1:
        nodes[draft.hub]["cost"] += draft.specs[truck]["fixed"]
    nodes[order]["vehicle"], nodes[order]["metres"] = truck, 0
    nodes[truck]["load"] += draft.specs[order]["weight_g"]
    nodes[draft.hub]["load"] -= 1
    _join(draft, after, order)
    _join(draft, order, following)


@inner_kernel
def _book(draft: Draft, order: int, sign: int) -> None:
    """Count a sortie in or out, and queue what depends on it."""
    nodes, queues, node = draft.nodes, draft.queues, draft.nodes[order]
    drone, truck = nodes[node["vehicle"]], nodes[node["launch"]]["vehicle"]
    drone["load"] += sign
    drone["metres"] += sign * node["metres"]
    nodes[draft.hub]["load"] -= sign
    nodes[draft.hub]["cost"] += sign * node["metres"] * draft.specs[draft.hub]["rate"]
    if truck != draft.hub:
        nodes[truck]["load"] += sign * draft.specs[order]["weight_g"]
    for neighbour in (order, node["launch"], node["land"], node["prev"], node["next"]):
        touch(queues, neighbour)
    for carrier in (truck, nodes[node["land"]]["vehicle"], draft.hub):
        push(queues, RECOUNT, carrier)


@entry_kernel
def add_sortie(draft: Draft, order: int, launch: int, land: int, gap: int) -> None:
    nodes, node = draft.nodes, draft.nodes[order]
    drone, following = nodes[gap]["vehicle"], nodes[gap]["next"]
    there_m, back_m, pace = draft.metres[order, launch], draft.metres[order, land], draft.specs[drone]["pace"]
    node["vehicle"], node["launch"], node["land"], node["metres"] = drone, launch, land, there_m + back_m
    node["there_s"], node["back_s"] = seconds(there_m, pace), seconds(back_m, pace)
    node["prev"], node["next"] = gap, following
    nodes[gap]["next"] = nodes[following]["prev"] = order
    if launch != draft.hub:
        node["next_launch"], nodes[launch]["first_launch"] = nodes[launch]["first_launch"], order
    if land != draft.hub:
        node["next_landing"], nodes[land]["first_landing"] = nodes[land]["first_landing"], order
    _book(draft, order, _IN)


@inner_kernel
def _remove_sortie(draft: Draft, order: int) -> None:
    """The drone's next sorties go too, up to the first that it can still be in place for."""
    nodes = draft.nodes
    while True:
        node = nodes[order]
        _book(draft, order, _OUT)
        if node["launch"] != draft.hub:
            other = nodes[node["launch"]]["first_launch"]
            if other == order:
                nodes[node["launch"]]["first_launch"] = node["next_launch"]
            else:
                while nodes[other]["next_launch"] != order:
                    other = nodes[other]["next_launch"]
                nodes[other]["next_launch"] = node["next_launch"]
        if node["land"] != draft.hub:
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
def remove(draft: Draft, order: int) -> None:
    """Make an order loose, along with every sortie that depends on it."""
    nodes, node = draft.nodes, draft.nodes[order]
    while node["vehicle"] != NONE:
        sortie = order if node["launch"] != NONE else max(node["first_launch"], node["first_landing"])
        if sortie != NONE:
            _remove_sortie(draft, sortie)
            continue
        truck = node["vehicle"]
        nodes[truck]["metres"] -= node["metres"]
        nodes[truck]["load"] -= draft.specs[order]["weight_g"]
        nodes[draft.hub]["cost"] -= node["metres"] * draft.specs[truck]["rate"]
        nodes[draft.hub]["load"] += 1
        node["vehicle"] = NONE
        _join(draft, node["prev"], node["next"])
        if nodes[truck]["next"] == truck + 1:
            nodes[draft.hub]["cost"] -= draft.specs[truck]["fixed"]


@inner_kernel
def _recount_truck(draft: Draft, number: int) -> int:
    """Rank the stops and list the gaps. The result is a sortie to remove if too many drones ride at once."""
    nodes, truck = draft.nodes, draft.nodes[number]
    gaps, stop = NONE, truck["next"]
    rank = boarders = change = peak = first_peak = last_peak = 0
    while stop < draft.hub:
        rank += 1
        nodes[stop]["rank"] = rank
        sortie = nodes[stop]["first_launch"]
        while sortie != NONE:
            change -= 1
            drone = nodes[sortie]["prev"]
            if drone >= draft.first_drone:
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
    free = draft.specs[number]["slots"] - boarders - peak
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
def _recount_hub(draft: Draft) -> None:
    nodes = draft.nodes
    gaps, spare = NONE, NONE
    for drone in range(draft.first_drone, len(nodes)):
        sortie, twin = nodes[drone]["next"], draft.specs[drone]["twin"]
        if sortie == drone and (twin == NONE or nodes[twin]["next"] != twin):
            nodes[drone]["next_gap"], spare = spare, drone
        if nodes[sortie]["launch"] == draft.hub:
            nodes[drone]["next_gap"], gaps = gaps, drone
        while sortie != drone:
            if nodes[sortie]["land"] == draft.hub:
                nodes[sortie]["next_gap"], gaps = gaps, sortie
            sortie = nodes[sortie]["next"]
    nodes[draft.hub]["first_gap"], nodes[draft.hub]["next_gap"] = gaps, spare


@entry_kernel
def settle(draft: Draft) -> bool:
    """Bring riders and times up to date. After False, the draft must be put back as it was."""
    is_in_range = True
    while has_waiting(draft.queues, RECOUNT):
        carrier = pop(draft.queues, RECOUNT)
        if carrier == draft.hub:
            _recount_hub(draft)
            continue
        sortie = _recount_truck(draft, carrier)
        if sortie != NONE:
            _remove_sortie(draft, sortie)
        elif draft.nodes[carrier]["metres"] > draft.specs[carrier]["range_m"]:
            is_in_range = False
    update_latest(draft)
    return update_earliest(draft) and is_in_range
