"""Turn exact shares into whole millionths."""

import math
from collections.abc import Sequence
from fractions import Fraction


def round_shares(exact: Sequence[Fraction], total: int) -> list[int]:
    """Round down, then give the units left over to the largest remainders.

    Each share ends at its floor or its ceiling, so none passes a whole-number cap that it kept before.
    """
    shares = [math.floor(share) for share in exact]
    by_remainder = sorted(range(len(exact)), key=lambda player: shares[player] - exact[player])
    for player in by_remainder[: total - sum(shares)]:
        shares[player] += 1
    return shares


def share_saving(standalone: Sequence[int], total: int, weights: Sequence[Fraction | int]) -> list[int]:
    """Each pays its cost alone less a part of the joint saving, by weight, or equally if none has any."""
    if not any(weights):
        weights = [1] * len(standalone)
    rate = Fraction(sum(standalone) - total) / sum(weights)
    exact = [alone - rate * weight for alone, weight in zip(standalone, weights, strict=True)]
    return round_shares(exact, total)
