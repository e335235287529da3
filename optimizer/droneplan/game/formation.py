"""Merge and split: find groups of which none want to merge and none wants to break up.

A change is wanted when it leaves none of those involved worse off (the Pareto order). Every merge lowers
the total cost, and every split adds a group without raising it, so the process ends.
"""

from collections.abc import Callable, Mapping
from functools import cache

from droneplan.game.coalitions import Game, pick, singles, subsets
from droneplan.game.rules import apply_rule
from droneplan.game.stability import is_unopposed

_Pays = Mapping[int, int]
"""What each member of a coalition pays, by its own mask."""


def merge_and_split(game: Game, rule: str) -> list[int]:
    @cache
    def pays(coalition: int) -> _Pays:
        return dict(zip(singles(coalition), apply_rule(game.among(coalition), rule).amounts, strict=True))

    blocks = singles(game.everyone)
    while changed := _split(game, blocks, pays) or _merge(game, blocks, pays):
        blocks = changed
    return sorted(blocks, key=lambda block: block & -block)


def _merge(game: Game, blocks: list[int], pays: Callable[[int], _Pays]) -> list[int] | None:
    """Of the merges wanted, take the one that saves most, preferring those that no subgroup would leave."""
    now = {member: amount for block in blocks for member, amount in pays(block).items()}
    savings = {}
    for chosen in subsets((1 << len(blocks)) - 1):
        parts = pick(blocks, chosen)
        if (saving := sum(game.costs[part] for part in parts) - game.costs[sum(parts)]) > 0:
            savings[sum(parts)] = saving
    best = None
    for merged in sorted(savings, key=lambda merged: (-savings[merged], merged.bit_count(), merged)):
        if _suits_all(pays(merged), now):
            if is_unopposed(game.among(merged), list(pays(merged).values())):
                best = merged
                break
            best = best or merged
    return None if best is None else [best, *(block for block in blocks if not block & best)]


def _split(game: Game, blocks: list[int], pays: Callable[[int], _Pays]) -> list[int] | None:
    for block in blocks:
        now = pays(block)
        # For each set of members, the cheapest way to part them into groups that all are content with.
        cheapest: dict[int, tuple[int, list[int]]] = {0: (0, [])}
        for members in sorted(subsets(block)):
            ways = [
                (game.costs[part] + cheapest[members ^ part][0], [part, *cheapest[members ^ part][1]])
                for part in subsets(members)
                if part != block and members ^ part in cheapest and part & members & -members
                if game.costs[part] <= sum(now[member] + 1 for member in singles(part))
                if _suits_all(pays(part), now)
            ]
            if ways:
                cheapest[members] = min(ways)
        if block in cheapest and cheapest[block][0] <= game.costs[block]:
            return [*cheapest[block][1], *(other for other in blocks if other != block)]
    return None


def _suits_all(offer: _Pays, now: _Pays) -> bool:
    # Rounding can move a share by one unit either way.
    return all(amount <= now[member] + 1 for member, amount in offer.items())
