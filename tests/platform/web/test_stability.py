from types import SimpleNamespace

import pytest

from dronepool.web.jobs.work import Coalitions
from dronepool.web.pages.stability import stability_of

MONEY = 10**6
PAIRS = {("A", "B"): 12 * MONEY, ("A", "C"): 16 * MONEY, ("B", "C"): 16 * MONEY}


def deal(**shares):
    parties = {
        name: SimpleNamespace(standalone=10 * MONEY, share=share * MONEY) for name, share in shares.items()
    }
    return SimpleNamespace(number=1, members=tuple(shares), parties=parties)


@pytest.mark.parametrize(
    ("shares", "costs", "are_proven", "verdict"),
    [
        ((7, 7, 7), PAIRS, True, "Not stable: A + B would pay 2.00 less"),
        ((6, 6, 9), PAIRS, True, "Stable: none of the 6"),
        ((6, 6, 9), PAIRS, False, "that is not proven"),
        ((6, 6, 9), {("A", "B"): 12 * MONEY}, True, "that is not proven"),
        ((6, 6, 9), {**PAIRS, ("C",): 8 * MONEY}, True, "Not stable: C would pay 1.00 less"),
    ],
)
def test_the_verdict_claims_no_more_than_was_shown(shares, costs, are_proven, verdict):
    found = stability_of(deal(**dict(zip("ABC", shares, strict=True))), Coalitions(None, costs, are_proven))
    assert verdict in found.verdict
