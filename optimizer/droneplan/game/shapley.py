"""The Shapley value: what a player adds to the cost, on average over the orders of joining."""

import statistics
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from math import factorial

from droneplan.game.coalitions import Game
from droneplan.game.rounding import round_shares

Queue = Sequence[int]
"""An order of joining, as the players' numbers."""


def shapley(game: Game) -> list[int]:
    size = game.size
    costs = [0, *(game.costs[coalition] for coalition in range(1, game.everyone + 1))]
    queues = [factorial(before) * factorial(size - 1 - before) for before in range(size)]
    exact = [
        Fraction(
            sum(
                queues[before.bit_count()] * (costs[before | 1 << player] - costs[before])
                for before in range(game.everyone)
                if not before >> player & 1
            ),
            factorial(size),
        )
        for player in range(size)
    ]
    return round_shares(exact, game.total)


def sampled_shapley(game: Game, queues: Sequence[Queue]) -> tuple[list[int], list[int]]:
    """Shares and their standard errors, from two or more random queues, each also taken backwards.

    A player who is early one way is late the other, which cancels much of the variance.
    """
    samples: list[list[Fraction]] = [[] for _ in game.players]
    for queue in queues:
        forwards, backwards = _added(game, queue), _added(game, queue[::-1])
        for player in queue:
            samples[player].append(Fraction(forwards[player] + backwards[player], 2))
    errors = [round((statistics.variance(own) / len(own)) ** 0.5) for own in samples]
    return round_shares([statistics.mean(own) for own in samples], game.total), errors


def _added(game: Game, queue: Queue) -> dict[int, int]:
    costs = [0, *(game.costs[joined] for joined in accumulate(1 << player for player in queue))]
    return {player: after - before for player, (before, after) in zip(queue, pairwise(costs), strict=True)}
