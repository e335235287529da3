"""Would any coalition do better on its own than under these shares?"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from droneplan.game.coalitions import Game, pick, sums
from droneplan.model.limits import MAX_ROUND_OPERATORS
from droneplan.model.solution import PROOF_GAP

ROUNDING = MAX_ROUND_OPERATORS
"""Rounding moves each share by less than a millionth, so an excess up to this is no objection."""


@dataclass(frozen=True, slots=True)
class Stability:
    """``coalition`` is the least satisfied of those costed. It pays ``excess`` more than it would alone.

    A coalition whose solve was cut short, or never run, may be cheaper than is known. The true largest
    excess is at most ``excess + uncertainty``. ``is_exhaustive`` says that every coalition was planned,
    and ``is_rushed`` that time ran out before some that were wanted.
    """

    coalition: tuple[str, ...]
    excess: int
    uncertainty: int
    is_exhaustive: bool
    is_rushed: bool = False

    @property
    def proven(self) -> bool:
        """Whether no amount of further solving could change the verdict on these shares."""
        is_bounded = self.excess + self.uncertainty <= ROUNDING + PROOF_GAP
        return self.excess > ROUNDING or (is_bounded and not self.is_rushed)

    @property
    def in_core(self) -> bool | None:
        """The verdict on the costs found, or None if coalitions are missing and bounds do not settle it."""
        return self.excess <= ROUNDING if self.proven or self.is_exhaustive else None


def assess(game: Game, shares: Sequence[int], blocks: Collection[int] = ()) -> Stability:
    """``blocks`` are the coalitions that form, by default everyone. They have nothing to leave."""
    formed = set(blocks or [game.everyone])
    paid = sums(shares)
    others = [coalition for coalition in game.costs if coalition not in formed]
    if not others:
        return Stability((), 0, 0, is_exhaustive=True)
    worst = max(others, key=lambda mask: (paid[mask] - game.costs[mask], -mask.bit_count(), -mask))
    excess = paid[worst] - game.costs[worst]
    members, floors = pick(game.players, worst), _floors(game)
    at_most = max(paid[mask] - floors[mask] for mask in range(1, game.everyone + 1) if mask not in formed)
    is_rushed = bool(game.unplanned)
    return Stability(members, excess, max(0, at_most - excess), game.is_complete and not is_rushed, is_rushed)


def combine(verdicts: Sequence[Stability]) -> Stability:
    """The verdict on independent games together. Coalitions that object in each can object as one."""
    verdicts = [verdict for verdict in verdicts if verdict.coalition] or verdicts
    worst = [v for v in verdicts if v.excess > ROUNDING] or [max(verdicts, key=lambda v: v.excess)]
    excess = sum(verdict.excess for verdict in worst)
    bounds = [verdict.excess + verdict.uncertainty for verdict in verdicts]
    at_most = sum(bound for bound in bounds if bound > ROUNDING) or max(bounds)
    members = tuple(sorted(member for verdict in worst for member in verdict.coalition))
    is_exhaustive, is_rushed = all(v.is_exhaustive for v in verdicts), any(v.is_rushed for v in verdicts)
    return Stability(members, excess, at_most - excess, is_exhaustive, is_rushed)


def is_unopposed(game: Game, shares: Sequence[int]) -> bool:
    """Whether no coalition pays more than the cost that the game gives it, however that was found."""
    paid = sums(shares)
    return all(paid[coalition] - cost <= ROUNDING for coalition, cost in game.costs.items())


def _floors(game: Game) -> list[int]:
    """A lower bound on the cost of every coalition, indexed by its mask."""
    everyone = game.everyone
    whole = game.floors.get(everyone, game.total)
    alone = sums(game.standalone)
    # A coalition's flights are among everyone's, so the joint dual solution is feasible for it too.
    prices = game.prices.get(everyone, {})
    priced = sums([math.floor(prices.get(player, 0)) for player in game.players])
    floors = []
    for coalition in range(everyone + 1):
        if coalition in game.costs and coalition not in game.floors:
            floors.append(game.costs[coalition])
            continue
        # Were the coalition any cheaper, it and the rest, side by side, would beat the joint bound.
        rest = game.costs.get(everyone ^ coalition, alone[everyone ^ coalition])
        floors.append(max(game.floors.get(coalition, 0), priced[coalition], whole - rest))
    return floors
