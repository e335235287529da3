from itertools import combinations

import pytest
from hypothesis import given, settings

from droneplan.game.coalitions import pick, singles
from droneplan.game.formation import merge_and_split
from droneplan.game.rules import apply_rule
from support.games import game_of, partitions, subadditive_games


def groups(game, rule="shapley"):
    return ["".join(pick(game.players, block)) for block in merge_and_split(game, rule)]


@pytest.mark.parametrize("rule", ["stable", "shapley", "proportional"])
@settings(max_examples=25)
@given(subadditive_games())
def test_no_groups_want_to_merge_and_none_wants_to_split(rule, game):
    def pays(blocks):
        shares = ((singles(block), apply_rule(game.among(block), rule).amounts) for block in blocks)
        return {member: share for own in shares for member, share in zip(*own, strict=True)}

    blocks = merge_and_split(game, rule)
    now = pays(blocks)
    assert sorted(member for block in blocks for member in singles(block)) == singles(game.everyone)
    merges = [[sum(some)] for size in range(2, len(blocks) + 1) for some in combinations(blocks, size)]
    splits = [[sum(part) for part in way] for block in blocks for way in partitions(singles(block))]
    for change in (*merges, *splits):
        gains = [now[member] - share for member, share in pays(change).items()]
        assert min(gains) < 0 or max(gains) <= game.size


def test_a_pair_stays_alone_when_a_third_would_only_dilute_its_saving():
    any_two = game_of(3, lambda inside: 10 * len(inside) - 6 * (len(inside) > 1))
    assert groups(any_two) == ["AB", "C"]


def test_pairs_that_do_nothing_for_each_other_make_two_groups():
    def cost(inside):
        return 10 * len(inside) - 4 * ({0, 2} <= set(inside)) - 2 * ({1, 3} <= set(inside))

    assert groups(game_of(4, cost)) == ["AC", "BD"]


def test_three_merge_at_once_when_no_two_gain():
    assert groups(game_of(3, lambda inside: (10, 20, 24)[len(inside) - 1])) == ["ABC"]


def test_nobody_joins_a_coalition_that_costs_more_than_its_parts():
    assert groups(game_of(3, lambda inside: len(inside) ** 2)) == ["A", "B", "C"]
