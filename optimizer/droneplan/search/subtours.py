"""Keep each tour of a SCIP model in one piece, by lazy subtour cuts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from pyscipopt import Model, Variable

from droneplan.search.lazy_cuts import Cut, Values, add_lazy_cuts
from droneplan.search.scip import is_chosen

_TINY = 1e-6

_Nodes = NDArray[np.bool_]


@dataclass(frozen=True)
class Tour:
    """A closed tour over the nodes 0, 1, 2 and so on. The caller adds the degree constraints.

    Edges have no direction, though ``(i, j)`` and ``(j, i)`` may both be given, and one may be used twice.
    A node in ``visits`` is optional, and any other is always visited. A visited node has degree two, except
    for the ``depot``.

    The variables of a group sum to at most one, and whichever is one has its node on the tour: say, the stops
    that could serve one order. Groups only tighten the relaxation.
    """

    edges: Mapping[tuple[int, int], Variable]
    depot: int
    visits: Mapping[int, Variable] = field(default_factory=dict)
    groups: Sequence[Mapping[int, Variable]] = ()

    def nodes(self, model: Model) -> list[int]:
        """The solved tour, from the depot along the first of its edges that is listed."""
        used = [ends for ends, edge in self.edges.items() if is_chosen(model, edge)]
        tour = [self.depot]
        while onward := [node for ends in used if tour[-1] in ends for node in ends if node not in tour]:
            tour.append(onward[0])
        return tour


def forbid_subtours(model: Model, *tours: Tour) -> None:
    """Call this once for a model, with all of its tours."""
    variables: list[Variable] = []
    finders = [_Separator(tour, variables) for tour in tours if tour.edges]

    def find(values: Values, thorough: bool) -> Iterator[Cut]:
        # The extra column is the constant one.
        values = np.append(values, 1.0)
        for finder in finders:
            yield from finder.cuts(values, thorough)

    add_lazy_cuts(model, "subtours", variables, find)


class _Separator:
    """A set of nodes that holds a visit, but not the depot, must be crossed twice.

    It appends its variables to ``variables``. The column -1 stands for the constant one.
    """

    def __init__(self, tour: Tour, variables: list[Variable]) -> None:
        def columns(more: Mapping[int, Variable] | Mapping[tuple[int, int], Variable]) -> NDArray[np.intp]:
            variables.extend(more.values())
            return np.arange(len(variables) - len(more), len(variables))

        self._tails, self._heads = np.array(list(tour.edges)).T
        self._edges = columns(tour.edges)
        self._size = 1 + max(self._tails.max(), self._heads.max(), tour.depot, *tour.visits)
        self._visits = np.full(self._size, -1)
        self._visits[list(tour.visits)] = columns(tour.visits)
        self._groups = [(np.array(list(group)), columns(group)) for group in tour.groups if group]
        self._depot = tour.depot

    def cuts(self, values: Values, thorough: bool) -> Iterator[Cut]:
        used = np.flatnonzero(values[self._edges] > _TINY)
        flow = np.zeros((self._size, self._size))
        np.add.at(flow, (self._tails[used], self._heads[used]), values[self._edges[used]])
        flow += flow.T
        sets = self._bottlenecks(values, flow) if thorough else _clusters(flow)
        seen = set()
        for inside, crossing in sets:
            inside = ~inside if inside[self._depot] else inside
            if crossing < 2 - _TINY and inside.any() and inside.tobytes() not in seen:
                seen.add(inside.tobytes())
                need = self._greatest_need(values, inside)
                if crossing < 2 * values[need].sum() - _TINY:
                    yield self._cut(inside, need)

    def _greatest_need(self, values: Values, inside: _Nodes) -> NDArray[np.intp]:
        """The columns whose sum says most firmly that the tour goes into the set."""
        visits = self._visits[inside]
        needs = [visits[[values[visits].argmax()]], *(own[inside[nodes]] for nodes, own in self._groups)]
        return max(needs, key=lambda need: values[need].sum())

    def _cut(self, inside: _Nodes, need: NDArray[np.intp]) -> Cut:
        """The degree constraints let it count the edges within the set or those across it: the fewer."""
        tail_in, head_in = inside[self._tails], inside[self._heads]
        within, across = self._edges[tail_in & head_in], self._edges[tail_in != head_in]
        terms = [(need, 1.0)]
        if len(within) < len(across):
            terms += [(within, 1.0), (self._visits[inside], -1.0)]
        else:
            terms.append((across, -0.5))
        columns = np.concatenate([columns for columns, _ in terms])
        weights = np.concatenate([np.full(len(columns), weight) for columns, weight in terms])
        return Cut(columns[columns >= 0], weights[columns >= 0], -weights[columns < 0].sum())

    def _bottlenecks(self, values: Values, flow: Values) -> Iterator[tuple[_Nodes, float]]:
        """The minimum cut between the depot and each node or group."""
        network = [{int(j): float(row[j]) for j in np.flatnonzero(row)} for row in flow]
        visited = values[self._visits]
        singles = [(np.array([node]), self._visits[[node]]) for node in np.argsort(-visited, kind="stable")]
        enclosed, sinks = np.zeros(self._size, bool), {self._depot}
        for rank, (nodes, own) in enumerate([*self._groups, *singles]):
            is_single = rank >= len(self._groups)
            if is_single and enclosed[nodes[0]]:
                continue
            supply = dict(zip(nodes.tolist(), (2 * values[own]).tolist(), strict=True))
            if trapped := _trapped(network, supply, sinks, 2 * values[own].sum()):
                inside = np.zeros(self._size, bool)
                inside[trapped] = True
                enclosed |= inside
                yield inside, flow[inside][:, ~inside].sum()
            elif is_single:
                # No cut that a less visited node breaks can hold this one, so later paths may end here.
                sinks.add(int(nodes[0]))


def _trapped(
    network: list[dict[int, float]], supply: dict[int, float], sinks: set[int], wanted: float
) -> list[int]:
    """The supply's side of a minimum cut, if less than ``wanted`` can flow to the sinks.

    With NetworkX's flows, a tour of 100 nodes spent nearly all of its time here.
    """
    room = [edges.copy() for edges in network]
    while wanted > 1e-3:
        reached = [node for node, left in supply.items() if left > _TINY]
        came_from = dict.fromkeys(reached, -1)
        for node in reached:
            if node in sinks:
                break
            for neighbour, left in room[node].items():
                if left > _TINY and neighbour not in came_from:
                    came_from[neighbour] = node
                    reached.append(neighbour)
        else:
            return reached
        path = []
        while came_from[node] >= 0:
            path.append((came_from[node], node))
            node = came_from[node]
        sent = min([supply[node], *(room[i][j] for i, j in path)])
        for i, j in path:
            room[i][j] -= sent
            room[j][i] += sent
        supply[node] -= sent
        wanted -= sent
    return []


def _clusters(flow: Values) -> Iterator[tuple[_Nodes, float]]:
    """The sets that form as the busiest edges join nodes, each with the flow across it.

    Every connected component is among them, so no subtour of a whole-numbered solution is missed.
    """
    cluster = np.arange(len(flow))
    between, crossing = flow.copy(), flow.sum(axis=1)
    pairs = np.argwhere(np.triu(flow))
    for i, j in pairs[np.argsort(-flow[pairs[:, 0], pairs[:, 1]], kind="stable")].tolist():
        kept, joined = cluster[i], cluster[j]
        if kept != joined:
            crossing[kept] += crossing[joined] - 2 * between[kept, joined]
            between[kept] += between[joined]
            between[:, kept] += between[:, joined]
            cluster[cluster == joined] = kept
            if crossing[kept] < 2 - _TINY:
                yield cluster == kept, crossing[kept]
