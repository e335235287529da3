"""The rules that look for shares in the core: the nucleolus, and Frisk et al.'s equal profit method."""

from fractions import Fraction
from itertools import permutations

import numpy as np

from droneplan.game.coalitions import Game, membership, pick
from droneplan.game.lexicographic import LexicographicMinimax
from droneplan.game.rounding import round_shares

_SMALLEST_PART = 1e-5
_SPAN = 1e6
"""The largest saving in the linear programs' units. The solver's tolerance of 1e-7 is then 1e-13 of it."""


def nucleolus(game: Game) -> list[int]:
    """The shares that leave the least satisfied coalition best off, then the next, and so on."""
    savings = _Savings(game)
    minimax = savings.minimax()
    minimax.minimise(savings.members, savings.claims)
    return savings.shares(minimax)


def equal_profit(game: Game) -> list[int]:
    """The shares in the core whose percentage savings differ least. An empty core is widened just enough.

    The published method leaves ties. The next largest difference breaks them, and then the nucleolus.
    """
    savings = _Savings(game)
    least_core = savings.minimax()
    least_core.minimise(savings.members, savings.claims)
    widening = max(0.0, (savings.claims - savings.members @ least_core.amounts).max())

    minimax = savings.minimax()
    minimax.require(savings.members, savings.claims - widening)
    # A player with next to no cost alone has no percentage to compare.
    least = _SMALLEST_PART * max(map(abs, game.standalone))
    alone = {player: abs(cost) for player, cost in enumerate(game.standalone) if abs(cost) > least}
    if len(alone) > 1:
        middle = (min(alone.values()) * max(alone.values())) ** 0.5
        rates = [np.eye(game.size)[player] * middle / cost for player, cost in alone.items()]
        differences = np.array([one - other for one, other in permutations(rates, 2)])
        minimax.minimise(differences, np.zeros(len(differences)))
    minimax.minimise(savings.members, savings.claims)
    return savings.shares(minimax)


class _Savings:
    """The game as each coalition's saving over its members' costs alone, which keeps the numbers small."""

    def __init__(self, game: Game) -> None:
        self._game = game
        alone = game.standalone
        saved = {coalition: sum(pick(alone, coalition)) - cost for coalition, cost in game.costs.items()}
        self._unit = max(1.0, max(map(abs, saved.values())) / _SPAN)
        self._joint = saved.pop(game.everyone)
        self.members = membership(list(saved), game.size)
        self.claims = np.array(list(saved.values()), dtype=np.float64) / self._unit

    def minimax(self) -> LexicographicMinimax:
        # Where joining loses money, somebody must pay more than alone, and this gives the prenucleolus.
        return LexicographicMinimax(
            self._game.size, self._joint / self._unit, 0.0 if self._joint >= 0 else -np.inf
        )

    def shares(self, minimax: LexicographicMinimax) -> list[int]:
        # Thousandths of a unit are enough to round by, and drop the solver's noise.
        saved = [Fraction(round(amount * self._unit * 1000), 1000) for amount in minimax.amounts.tolist()]
        if self._joint >= 0:
            saved = [max(amount, Fraction(0)) for amount in saved]
        saved[saved.index(max(saved))] += self._joint - sum(saved)
        exact = [alone - amount for alone, amount in zip(self._game.standalone, saved, strict=True)]
        return round_shares(exact, self._game.total)
