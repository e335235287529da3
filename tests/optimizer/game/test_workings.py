import json
import sys
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from droneplan.game import RULES, split
from droneplan.game.coalitions import Game
from droneplan.game.workings import Part, Workings
from droneplan.model.errors import InputError
from droneplan.recipes.pooled import single_flights

# Together they save 3 of 14, and Shapley gives each half of that.
PAIR = Workings("shapley", (Part(Game(("A", "B"), {1: 10_000_000, 2: 4_000_000, 3: 11_000_000})),))
FAIR, ALONE = {"A": 8_500_000, "B": 2_500_000}, {"A": 10_000_000, "B": 4_000_000}


@pytest.mark.parametrize(
    ("operators", "rule", "formation"),
    [*((3, rule, "grand") for rule in RULES), (3, "stable", "merge-split"), (9, "shapley", "grand")],
)
def test_a_member_works_out_the_same_shares_from_the_recorded_bytes(operators, rule, formation, monkeypatch):
    monkeypatch.setattr("droneplan.game.splitting._MOST_QUEUES", 2)
    result = split(single_flights(operators, 2), rule=rule, formation=formation, workers=1)
    for group in result.groups:
        read = Workings.from_bytes(result.workings(group).to_bytes(), group.members)
        assert read.shares() == group.shares
        assert read.fault(group.shares, group.standalone) is None


def test_shares_that_do_not_follow_from_the_workings_are_named():
    assert PAIR.fault(FAIR, ALONE) is None
    assert "gives A a share of 8.500000, not 7.000000" in PAIR.fault({"A": 7_000_000, "B": 4_000_000}, ALONE)
    assert "costs alone" in PAIR.fault(FAIR, {**ALONE, "A": 12_000_000})
    assert "do not sum" in PAIR.fault({**FAIR, "A": 9_000_000}, ALONE)


def test_a_proposer_cannot_leave_out_coalitions_to_reach_a_rule_that_it_prefers():
    game = Game(tuple("ABC"), {1: 4, 2: 4, 4: 4, 7: 9}, prices={7: {"A": 1, "B": 4, "C": 4}})
    shares, alone = {"A": 1, "B": 4, "C": 4}, dict.fromkeys("ABC", 4)
    assert Workings("dual", (Part(game),)).fault(shares, alone) is None
    assert "the cost of every coalition" in Workings("stable", (Part(game),)).fault(shares, alone)


JUNK = st.recursive(st.integers(-3, 8) | st.text(max_size=2) | st.none(), st.lists, max_leaves=6)


@given(st.sampled_from(["members", "costs", "prices", "queues"]), JUNK, st.sampled_from(RULES))
def test_a_damaged_record_is_refused_or_judged_and_never_crashes_the_client(key, junk, rule):
    document = json.loads(PAIR.to_bytes()) | {"rule": rule}
    document["parts"][0][key] = junk
    try:
        read = Workings.from_bytes(json.dumps(document).encode(), "AB")
    except InputError:
        return
    assert read.fault({"A": 11_000_000, "B": 0}, ALONE)


@pytest.mark.parametrize("data", [b"", b"\xff", b"[]", b"[" * 90_000, b" " * 200_000], ids=len)
def test_bytes_that_are_no_record_are_refused(data, request):
    # The chain's libraries lift the limit like this, and deep JSON then overflows the C stack.
    request.addfinalizer(partial(sys.setrecursionlimit, sys.getrecursionlimit()))
    sys.setrecursionlimit(100_000)
    with pytest.raises(InputError, match="unsound"):
        Workings.from_bytes(data, "AB")
