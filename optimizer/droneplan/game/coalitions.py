"""A cooperative game of cost. A coalition is a bit mask over the players."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

MAX_ENUMERATED = 8
"""Every coalition is planned for a group of up to this many operators."""

Floats = NDArray[np.float64]
_Item = TypeVar("_Item")


@dataclass(frozen=True, slots=True)
class Game:
    """``costs`` has each player alone and all together, and may lack other coalitions.

    ``floors`` are lower bounds for the costs that are not proven. ``prices`` are, for a coalition, its
    members' parts of the dual objective of its linear relaxation. An ``unplanned`` coalition was never
    searched, and only has the cost of its parts.
    """

    players: tuple[str, ...]
    costs: Mapping[int, int]
    floors: Mapping[int, int] = field(default_factory=dict)
    prices: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    unplanned: frozenset[int] = frozenset()

    @property
    def size(self) -> int:
        return len(self.players)

    @property
    def everyone(self) -> int:
        return (1 << self.size) - 1

    @property
    def total(self) -> int:
        return self.costs[self.everyone]

    @property
    def standalone(self) -> list[int]:
        return [self.costs[1 << player] for player in range(self.size)]

    @property
    def is_complete(self) -> bool:
        return len(self.costs) == self.everyone

    def among(self, coalition: int) -> "Game":
        """The game that the members of a coalition play among themselves."""
        if coalition == self.everyone:
            return self
        outer = [0]
        for single in singles(coalition):
            outer += [mask | single for mask in outer]

        def inside(values: Mapping[int, _Item]) -> dict[int, _Item]:
            return {inner: values[mask] for inner, mask in enumerate(outer) if mask in values}

        players = pick(self.players, coalition)
        unplanned = frozenset(inside(dict.fromkeys(self.unplanned)))
        return Game(players, inside(self.costs), inside(self.floors), inside(self.prices), unplanned)


def pick(items: Sequence[_Item], coalition: int) -> tuple[_Item, ...]:
    """Of one item for each player, those of the members."""
    return tuple(item for player, item in enumerate(items) if coalition >> player & 1)


def singles(coalition: int) -> list[int]:
    return [1 << player for player in range(coalition.bit_length()) if coalition >> player & 1]


def subsets(coalition: int) -> Iterator[int]:
    """Every coalition inside this one, beginning with itself."""
    subset = coalition
    while subset:
        yield subset
        subset = (subset - 1) & coalition


def membership(coalitions: Sequence[int], size: int) -> Floats:
    """One row of zeros and ones for each coalition."""
    masks = np.array(coalitions, dtype=np.int64)
    return (masks[:, None] >> np.arange(size) & 1).astype(np.float64)


def sums(amounts: Sequence[int]) -> list[int]:
    """The members' total for every coalition, indexed by its mask."""
    totals = [0]
    for amount in amounts:
        totals += [total + amount for total in totals]
    return totals
