"""Keep each node's earliest and latest times right, by propagating a change only as far as it matters.

With both in hand, whether a stop or a sortie fits between two nodes is a matter of a few comparisons.
"""

import math
from typing import Any

from droneplan.planners.tandem.heuristic.solution import BACKWARD, FORWARD, WorkingSolution
from droneplan.planners.tandem.instance import NONE
from droneplan.search.arrays import Ints
from droneplan.search.compiled import inner_kernel


@inner_kernel
def seconds(metres: int, pace: float) -> int:
    """``leg_seconds`` without a division. A true fraction is at least 1 / 200,000, the greatest speed."""
    return math.ceil(metres * pace - 1e-6)


@inner_kernel
def flying_s(metres: int, drone: Any) -> int:
    """The seconds of a drone's leg, with its climb and descent."""
    return int(seconds(metres, drone["pace"]) + drone["climb_s"] * (metres > 0))


@inner_kernel
def push(queues: Ints, queue: int, node: int) -> None:
    """Queue a node once. A queue is a linked list in a row, whose last two cells are its head and tail."""
    if node != NONE and queues[queue, node] == NONE:
        head = queues.shape[1] - 2
        queues[queue, queues[queue, head + 1]] = node
        queues[queue, node], queues[queue, head + 1] = head, node


@inner_kernel
def has_waiting(queues: Ints, queue: int) -> bool:
    head = queues.shape[1] - 2
    return bool(queues[queue, head] != head)


@inner_kernel
def pop(queues: Ints, queue: int) -> int:
    head = queues.shape[1] - 2
    node: int = queues[queue, head]
    queues[queue, head], queues[queue, node] = queues[queue, node], NONE
    if queues[queue, head] == head:
        queues[queue, head + 1] = head
    return node


@inner_kernel
def touch(queues: Ints, node: int) -> None:
    push(queues, FORWARD, node)
    push(queues, BACKWARD, node)


@inner_kernel
def update_earliest(state: WorkingSolution) -> bool:
    """Propagate earliest times. False means lateness, which rounding can cause even after a removal."""
    nodes, specs, queues = state.nodes, state.specs, state.queues
    is_on_time = True
    while has_waiting(queues, FORWARD):
        number = pop(queues, FORWARD)
        node, spec = nodes[number], specs[number]
        if node["vehicle"] == NONE or node["vehicle"] == number:
            continue
        if node["launch"] != NONE:
            ready = nodes[node["prev"]]["end"] + specs[node["vehicle"]]["service_s"]
            begin = max(nodes[node["launch"]]["begin"], ready)
            serve = max(begin + node["there_s"], spec["earliest_s"])
            end = serve + spec["service_s"] + node["back_s"]
            if begin != node["begin"]:
                push(queues, FORWARD, node["launch"])
            if end != node["end"]:
                push(queues, FORWARD, node["land"])
        else:
            begin = nodes[node["prev"]]["end"] + node["there_s"]
            serve = max(begin, spec["earliest_s"])
            end = serve + spec["service_s"]
            sortie = node["first_landing"]
            while sortie != NONE:
                end = max(end, nodes[sortie]["end"])
                sortie = nodes[sortie]["next_landing"]
            sortie = node["first_launch"]
            while sortie != NONE:
                end = max(end, nodes[sortie]["begin"])
                if begin != node["begin"]:
                    push(queues, FORWARD, sortie)
                sortie = nodes[sortie]["next_launch"]
        if end != node["end"]:
            push(queues, FORWARD, node["next"])
        node["begin"], node["end"] = begin, end
        if serve > spec["latest_s"] or end > nodes[state.hub]["end_by"]:
            is_on_time = False
    return is_on_time


@inner_kernel
def update_latest(state: WorkingSolution) -> None:
    nodes, specs, queues = state.nodes, state.specs, state.queues
    while has_waiting(queues, BACKWARD):
        number = pop(queues, BACKWARD)
        node, spec = nodes[number], specs[number]
        if number >= state.hub or node["vehicle"] == NONE:
            continue
        following = nodes[node["next"]]
        if node["launch"] != NONE:
            needed = following["begin_by"] - specs[node["vehicle"]]["service_s"]
            end_by = min(nodes[node["land"]]["end_by"], needed)
            serve_by = min(spec["latest_s"], end_by - node["back_s"] - spec["service_s"])
            begin_by = min(serve_by - node["there_s"], nodes[node["launch"]]["end_by"])
            if begin_by != node["begin_by"]:
                push(queues, BACKWARD, node["launch"])
        else:
            end_by = following["begin_by"] - following["there_s"]
            begin_by = min(spec["latest_s"], end_by - spec["service_s"])
            sortie = node["first_launch"]
            while sortie != NONE:
                begin_by = min(begin_by, nodes[sortie]["begin_by"])
                if end_by != node["end_by"]:
                    push(queues, BACKWARD, sortie)
                sortie = nodes[sortie]["next_launch"]
            sortie = node["first_landing"]
            while sortie != NONE and end_by != node["end_by"]:
                push(queues, BACKWARD, sortie)
                sortie = nodes[sortie]["next_landing"]
        if begin_by != node["begin_by"]:
            push(queues, BACKWARD, node["prev"])
        node["begin_by"], node["end_by"] = begin_by, end_by
