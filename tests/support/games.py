"""Cooperative games for tests."""

from hypothesis import strategies as st

from droneplan.game.coalitions import Game

M = 10**6


def game_of(size, cost):
    """``cost`` takes the members' numbers as a sorted tuple, and gives currency units."""
    members = {mask: tuple(i for i in range(size) if mask >> i & 1) for mask in range(1, 1 << size)}
    return Game(
        tuple("ABCDEFGHIJKLMNOP"[:size]), {mask: cost(inside) * M for mask, inside in members.items()}
    )


@st.composite
def subadditive_games(draw, least=1, most=5, cheapest=0):
    """No coalition costs more than its parts. Half are in whole units, so that ties are common."""
    size, unit = draw(st.integers(least, most)), draw(st.sampled_from((1, M)))
    rng = draw(st.randoms(use_true_random=True))
    costs = {}
    for mask in range(1, 1 << size):
        parts = [costs[part] + costs[mask ^ part] for part in range(1, mask) if part & mask == part]
        drawn = rng.randint(cheapest * M // unit, 8 * M // unit) + 3 * M * (mask.bit_count() - 1) // unit
        costs[mask] = min([drawn * unit, *parts])
    return Game(tuple("ABCDEFGH"[:size]), costs)


def partitions(items):
    """Every way to part a list into groups."""
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for at in range(len(rest)):
            yield [*rest[:at], [items[0], *rest[at]], *rest[at + 1 :]]
