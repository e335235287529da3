"""The rules for splitting one coalition's cost among its members."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from droneplan.game.coalitions import Game
from droneplan.game.nucleolus import equal_profit, nucleolus
from droneplan.game.rounding import share_saving
from droneplan.game.shapley import Queue, sampled_shapley, shapley
from droneplan.game.stability import is_unopposed

RULES = ("stable", "shapley", "nucleolus", "equal-profit", "proportional", "dual")


class Shares(NamedTuple):
    """``method`` is what gave the amounts. Only sampled shares have standard ``errors``."""

    amounts: Sequence[int]
    method: str
    errors: Sequence[int] = ()


def apply_rule(game: Game, rule: str, queues: Sequence[Queue] = ()) -> Shares:
    """``queues`` are the random orders of joining that were costed, in a game that lacks coalitions."""
    if game.size == 1:
        return Shares([game.total], "alone")
    if rule in ("nucleolus", "equal-profit"):
        amounts = nucleolus(game) if rule == "nucleolus" else equal_profit(game)
        return Shares(amounts, rule if game.is_complete else f"sampled-{rule}")
    if rule in ("stable", "shapley") and game.is_complete:
        amounts = shapley(game)
        if rule == "shapley" or is_unopposed(game, amounts):
            return Shares(amounts, "shapley")
        return Shares(nucleolus(game), "nucleolus")
    if rule in ("stable", "dual") and game.everyone in game.prices:
        return Shares(dual(game), "dual")
    if rule in ("stable", "shapley") and queues:
        amounts, errors = sampled_shapley(game, queues)
        return Shares(amounts, "sampled-shapley", errors)
    return Shares(proportional(game), "proportional")


def proportional(game: Game) -> list[int]:
    """Everyone saves the same percentage of its cost alone."""
    return share_saving(game.standalone, game.total, [abs(alone) for alone in game.standalone])


def dual(game: Game) -> list[int]:
    """Each pays the relaxation's price for its orders and drones, and a part of the integrality gap.

    The gap is spread in proportion to the room between price and cost alone, so none passes that cap.
    """
    prices = game.prices[game.everyone]
    room = [
        max(Fraction(0), alone - Fraction(prices[player]))
        for player, alone in zip(game.players, game.standalone, strict=True)
    ]
    return share_saving(game.standalone, game.total, room)
