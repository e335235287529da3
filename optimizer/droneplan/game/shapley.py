"""The Shapley value: what a player adds to the cost, on average over the orders of joining."""

from fractions import Fraction
from math import factorial

from droneplan.game.coalitions import Game
from droneplan.game.rounding import round_shares


def shapley(game: Game) -> list[int]:
    size = game.size
    costs = [0, *(game.costs[coalition] for coalition in range(1, game.everyone + 1))]
    orders = [factorial(before) * factorial(size - 1 - before) for before in range(size)]
    exact = [
        Fraction(
            sum(
                orders[before.bit_count()] * (costs[before | 1 << player] - costs[before])
                for before in range(game.everyone)
                if not before >> player & 1
            ),
            factorial(size),
        )
        for player in range(size)
    ]
    return round_shares(exact, game.total)
