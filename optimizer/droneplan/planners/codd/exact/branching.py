"""Split the plans of a node in two, so that the relaxation's solution is in neither half, or in a smaller."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.exact.cuts import flown_sets
from droneplan.planners.codd.exact.network import DRONES, LOADED, OUTSOURCED, Network
from droneplan.planners.codd.exact.relaxation import WHOLE, Relaxation
from droneplan.search.arrays import Flags, Floats
from droneplan.search.flights import NO_STOP, Flights

_CANDIDATES, _PIVOTS = 4, 40
"""Strong branching tries this many of each kind, for this many pivots."""
_ROUGHLY_WHOLE = 0.05


class Branch(NamedTuple):
    """Limits on the choices, and a test of which flights remain."""

    lower: Floats
    upper: Floats
    allows: Callable[[Flights], Flags] | None = None


Split = tuple[Branch, Branch]


def split_choice(network: Network, lower: Floats, upper: Floats, choice: int, value: float) -> Split:
    """The first half has at most ``value``. Limits on the count of drones carry over to each type."""
    halves = Branch(lower.copy(), upper.copy()), Branch(lower.copy(), upper.copy())
    halves[0].upper[choice], halves[1].lower[choice] = np.floor(value), np.floor(value) + 1
    for least, most, _ in halves:
        paid_least, paid_most = least[network.paid], most[network.paid]
        paid_most[:] = np.minimum(paid_most, paid_least + most[DRONES] - paid_least.sum())
        paid_least[:] = np.maximum(paid_least, paid_most + least[DRONES] - paid_most.sum())
    return halves


def split_costly(relaxation: Relaxation, lower: Floats, upper: Floats, *, is_rough: bool) -> Split | None:
    """Split on the count of drones or of the carrier's orders, or on the drones of one type.

    A rough solution allows no strong branching, so its lanes are split on here too.
    """
    network, values = relaxation.network, relaxation.program.values
    fractions, choices = np.abs(values - values.round()), [DRONES, OUTSOURCED]
    for kind in (network.paid, network.lanes)[: 1 + is_rough]:
        choices += [kind.start + index for index in _most_fractional(fractions[kind])[:1]]
    for choice in choices:
        if (
            fractions[choice] > (_ROUGHLY_WHOLE if is_rough else WHOLE)
            and lower[choice] < values[choice] < upper[choice]
        ):
            return split_choice(network, lower, upper, choice, values[choice])
    return None


def fix_drones(relaxation: Relaxation, lower: Floats, upper: Floats) -> Split | None:
    """Split on drones although they are whole, if their numbers are still open."""
    network, values = relaxation.network, relaxation.program.values.round()
    is_open = lower[network.paid] < upper[network.paid]
    if not is_open.any():
        return None
    in_use = network.paid.start + int((is_open * (1 + values[network.paid] - lower[network.paid])).argmax())
    choice = DRONES if lower[DRONES] < upper[DRONES] else in_use
    value = np.clip(values[choice] - 0.5, lower[choice], upper[choice] - 1)
    return split_choice(network, lower, upper, choice, value)


def split_strongly(relaxation: Relaxation, lower: Floats, upper: Floats, cutoff: float) -> Split | None:
    """Try the fractional choices and, given a pool, ways to group the orders. Return the best split."""
    splits = [*_by_choices(relaxation, lower, upper)]
    if relaxation.pool is not None:
        splits += _by_flights(relaxation, lower, upper)
    if len(splits) < 2:
        return next(iter(splits), None)
    program, scores = relaxation.program, []
    gap = max(1.0, cutoff - program.objective)
    for split in splits:
        gains = []
        for least, most, allows in split:
            with program.trial():
                program.restrict(least, most)
                relaxation.allow_columns(allows(relaxation.arcs.flights) if allows else True)
                gains.append(np.clip(program.estimate(_PIVOTS) - program.objective, gap / 1000, gap))
        scores.append(gains[0] * gains[1])
    program.restrict(lower, upper)
    return splits[int(np.argmax(scores))]


def split_whole(relaxation: Relaxation, lower: Floats, upper: Floats, flights: Flights) -> Split | None:
    """Where whole flights are flown: either one's orders do not make a flight, or they make no other."""
    for serves in flown_sets(relaxation)[0]:
        members = np.append(serves > 0, False)
        if not _only(members, flights).all():
            return Branch(lower, upper, partial(_never, members)), Branch(
                lower, upper, partial(_only, members)
            )
    return None


def _by_choices(relaxation: Relaxation, lower: Floats, upper: Floats) -> Iterator[Split]:
    network, values = relaxation.network, relaxation.program.values[: len(lower)]
    fractions = np.abs(values - values.round()) * (lower < values) * (values < upper)
    fractions[LOADED] *= 100
    fractions[network.lanes] *= 10
    for choice in _most_fractional(fractions * (np.abs(values - values.round()) > WHOLE)):
        yield split_choice(network, lower, upper, choice, values[choice])


def _by_flights(relaxation: Relaxation, lower: Floats, upper: Floats) -> Iterator[Split]:
    """Two orders share a flight or do not (Ryan and Foster), and an order leaves a base or does not."""
    serves, flown = flown_sets(relaxation)
    shared = np.triu(serves.T * flown @ serves, 1)
    for pair in _most_fractional(np.minimum(shared, 1 - shared).ravel()):
        members = np.isin(np.arange(len(shared) + 1), divmod(pair, len(shared)))
        yield (
            Branch(lower, upper, partial(_apart, members)),
            Branch(lower, upper, partial(_together, members)),
        )
    bases = relaxation.arcs.flights.vehicle[relaxation.flown > WHOLE]
    leaves = serves.T * flown @ (bases[:, None] == np.arange(len(relaxation.network.bases)))
    for cell in _most_fractional(np.minimum(leaves, leaves.sum(axis=1, keepdims=True) - leaves).ravel()):
        rule = partial(_leaves, *divmod(cell, leaves.shape[1]))
        yield Branch(lower, upper, partial(rule, False)), Branch(lower, upper, partial(rule, True))


def _most_fractional(fractions: Floats) -> list[int]:
    ranked = np.argsort(-fractions.round(6), kind="stable")[:_CANDIDATES]
    return [int(index) for index in ranked if fractions[index] > WHOLE]


def _apart(pair: Flags, flights: Flights) -> Flags:
    return np.asarray(pair[flights.stops].sum(axis=1) < 2)


def _together(pair: Flags, flights: Flights) -> Flags:
    return np.asarray(pair[flights.stops].sum(axis=1) != 1)


def _leaves(order: int, base: int, does: bool, flights: Flights) -> Flags:
    return np.asarray(~flights.serves(order) | ((flights.vehicle == base) == does))


def _never(members: Flags, flights: Flights) -> Flags:
    served = members[flights.stops].sum(axis=1)
    return np.asarray((served < members.sum()) | (served < (flights.stops != NO_STOP).sum(axis=1)))


def _only(members: Flags, flights: Flights) -> Flags:
    return np.asarray(~_never(members, flights) | ~members[flights.stops].any(axis=1))
