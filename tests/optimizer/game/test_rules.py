import random
from fractions import Fraction
from itertools import combinations, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import Model, quicksum

from droneplan.game.coalitions import Game, pick, subsets, sums
from droneplan.game.rules import apply_rule
from droneplan.game.shapley import sampled_shapley
from droneplan.game.stability import assess
from support.games import M, game_of, subadditive_games

RULES = ("stable", "shapley", "nucleolus", "equal-profit", "proportional")
few = settings(max_examples=30)


def shares(game, rule):
    return list(apply_rule(game, rule).amounts)


def bankruptcy(estate, claims):
    """Each coalition is sure of what the others' claims leave. As a cost, that is negative."""
    return game_of(len(claims), lambda inside: -max(0, estate - sum(claims) + sum(claims[i] for i in inside)))


def talmud(estate, claims):
    """Aumann and Maschler's rule, which they prove to be the nucleolus of the bankruptcy game."""
    if 2 * estate > sum(claims):
        return [
            claim - loss for claim, loss in zip(claims, talmud(sum(claims) - estate, claims), strict=True)
        ]
    awards, left = {}, Fraction(estate)
    for done, player in enumerate(sorted(range(len(claims)), key=claims.__getitem__)):
        awards[player] = min(Fraction(claims[player], 2), left / (len(claims) - done))
        left -= awards[player]
    return [awards[player] for player in range(len(claims))]


def excesses(game, amounts):
    paid = sums(amounts)
    return sorted((paid[mask] - cost for mask, cost in game.costs.items()), reverse=True)


@pytest.mark.parametrize("rule", RULES)
@few
@given(subadditive_games())
def test_shares_sum_to_the_cost_and_none_exceeds_the_cost_alone(rule, game):
    amounts = shares(game, rule)
    assert sum(amounts) == game.total
    assert all(share <= alone for share, alone in zip(amounts, game.standalone, strict=True))


@pytest.mark.parametrize("rule", RULES)
@few
@given(subadditive_games(least=2))
def test_players_that_can_stand_in_for_each_other_pay_the_same(rule, game):
    def swapped(mask):
        return mask & ~3 | (mask & 1) << 1 | mask >> 1 & 1

    even = Game(game.players, {mask: cost + game.costs[swapped(mask)] for mask, cost in game.costs.items()})
    first, second, *_ = shares(even, rule)
    assert abs(first - second) <= 1


@pytest.mark.parametrize("rule", ["stable", "shapley", "nucleolus"])
@few
@given(subadditive_games(most=4), st.integers(0, 50 * M))
def test_a_dummy_pays_exactly_its_own_cost(rule, game, own):
    dummy = 1 << game.size
    costs = {**game.costs, dummy: own, **{mask | dummy: cost + own for mask, cost in game.costs.items()}}
    assert shares(Game((*game.players, "Z"), costs), rule)[-1] == own


@few
@given(subadditive_games())
def test_the_shapley_value_is_the_mean_added_cost_over_all_orders_of_joining(game):
    added, queues = [0] * game.size, list(permutations(range(game.size)))
    for queue in queues:
        joined = 0
        for player in queue:
            added[player] += game.costs[joined | 1 << player] - game.costs.get(joined, 0)
            joined |= 1 << player
    assert shares(game, "shapley") == pytest.approx([total / len(queues) for total in added], abs=1)


@settings(max_examples=60)
@given(st.lists(st.integers(1, 6), min_size=2, max_size=6), st.integers(0, 12))
def test_the_nucleolus_of_a_bankruptcy_is_the_talmud_rule_however_degenerate(claims, twelfths):
    estate = sum(claims) * twelfths // 12
    expected = [-float(award) * M for award in talmud(estate, claims)]
    assert shares(bankruptcy(estate, claims), "nucleolus") == pytest.approx(expected, abs=1)


@few
@given(subadditive_games(least=2))
def test_no_transfer_between_two_players_improves_on_the_nucleolus(game):
    amounts = shares(game, "nucleolus")

    for payer, payee in permutations(range(game.size), 2):
        moved = list(amounts)
        moved[payer] += 1000
        moved[payee] -= 1000
        if moved[payer] <= game.standalone[payer]:
            changes = (
                new - old for new, old in zip(excesses(game, moved), excesses(game, amounts), strict=True)
            )
            assert next((change for change in changes if abs(change) > 20), 1) > 0


def test_an_empty_core_keeps_everyone_at_or_below_their_cost_alone():
    # Peleg and Sudhölter's example 5.5.12, whose prenucleolus would make the third player pay.
    game = game_of(3, lambda inside: {(0, 1): -10, (0, 1, 2): -2}.get(inside, 0))
    assert shares(game, "nucleolus") == shares(game, "stable") == [-M, -M, 0]
    verdict = assess(game, [-M, -M, 0])
    assert (verdict.in_core, verdict.coalition, verdict.excess) == (False, ("A", "B"), 8 * M)


def test_stable_is_shapley_inside_the_core_and_the_nucleolus_outside():
    runway = game_of(3, lambda inside: max((6, 12, 30)[player] for player in inside))
    assert apply_rule(runway, "stable")[:2] == ([2 * M, 5 * M, 23 * M], "shapley")
    # A has the one left glove. Shapley gives it two thirds of the pair's worth, and the core all.
    gloves = game_of(3, lambda inside: 6 * len(inside) - 6 * (0 in inside and len(inside) > 1))
    assert shares(gloves, "shapley") == [2 * M, 5 * M, 5 * M]
    assert apply_rule(gloves, "stable")[:2] == ([0, 6 * M, 6 * M], "nucleolus")


def test_equal_profit_gives_equal_percentages_as_far_as_the_core_allows():
    alone = (10, 20, 30)
    costs = {(0, 1, 2): 48}

    def game():
        return game_of(3, lambda inside: costs.get(inside, sum(alone[player] for player in inside)))

    assert shares(game(), "equal-profit") == shares(game(), "proportional") == [8 * M, 16 * M, 24 * M]
    costs[0, 1] = 21
    assert shares(game(), "equal-profit") == [7 * M, 14 * M, 27 * M]


@few
@given(subadditive_games(least=2, cheapest=1))
def test_equal_profit_reaches_the_optimum_of_frisks_linear_program(game):
    model = Model()
    model.hideOutput()
    pays = [model.addVar(lb=None) for _ in game.players]
    spread, alone = model.addVar(), [cost / M for cost in game.standalone]
    for mask, cost in game.costs.items():
        model.addCons(quicksum(pick(pays, mask)) <= cost / M)
    model.addCons(quicksum(pays) == game.total / M)
    for one, other in permutations(range(game.size), 2):
        model.addCons(spread >= pays[one] / alone[one] - pays[other] / alone[other])
    model.setObjective(spread)
    model.optimize()

    amounts = shares(game, "equal-profit")
    assert assess(game, amounts).in_core == (model.getStatus() == "optimal")
    if model.getStatus() == "optimal":
        rates = [share / cost for share, cost in zip(amounts, game.standalone, strict=True)]
        assert max(rates) - min(rates) == pytest.approx(model.getObjVal(), abs=1e-4)


def test_dual_spreads_the_gap_over_the_room_below_each_cost_alone():
    costs = {1: 10 * M, 2: 10 * M, 4: 5 * M, 7: 19 * M}
    game = Game(("A", "B", "C"), costs, prices={7: {"A": 4.0 * M, "B": 7.0 * M, "C": 5.0 * M}})
    assert apply_rule(game, "dual")[:2] == ([6 * M, 8 * M, 5 * M], "dual")
    assert apply_rule(Game(game.players, costs), "dual").method == "proportional"


def test_sampled_shapley_shares_lie_within_their_standard_errors_of_the_exact_ones():
    lengths = range(10, 101, 10)
    runway = game_of(10, lambda inside: max(lengths[player] for player in inside))
    # Littlechild and Owen: each stretch of runway is shared equally by those who need it.
    exact = [sum(10 * M / (10 - stretch) for stretch in range(player + 1)) for player in range(10)]
    rng = random.Random(0)
    amounts, errors = sampled_shapley(runway, [rng.sample(range(10), 10) for _ in range(400)])
    misses = [(amount - value) / error for amount, value, error in zip(amounts, exact, errors, strict=True)]
    assert sum(amounts) == 100 * M
    assert 0.3 < sum(miss**2 for miss in misses) / 10 < 3


def test_a_solve_that_was_cut_short_leaves_the_verdict_uncertain():
    game = game_of(3, lambda inside: (10, 18, 24)[len(inside) - 1])
    sure = assess(game, [8 * M] * 3)
    assert (sure.in_core, sure.proven, sure.excess, sure.uncertainty) == (True, True, -2 * M, 0)
    unsure = assess(Game(game.players, game.costs, {3: 15 * M}), [8 * M] * 3)
    assert (unsure.in_core, unsure.proven, unsure.uncertainty) == (True, False, 3 * M)
    # With no bound of its own, a pair still costs at least 24 less the third player's 10.
    pairs = [sum(pair) for pair in combinations((1, 2, 4), 2)]
    unsolved = Game(game.players, {mask: game.costs[mask] for mask in subsets(7) if mask not in pairs})
    verdict = assess(unsolved, [8 * M] * 3)
    assert (verdict.in_core, verdict.uncertainty) == (None, 4 * M)


@pytest.mark.parametrize("rule", ["nucleolus", "equal-profit"])
def test_costs_that_differ_by_many_orders_of_size_still_get_sound_shares(rule):
    rng = random.Random(1)
    for _ in range(40):
        alone = [rng.choice((0, 1, rng.randint(1, 10 ** rng.randint(1, 12)))) for _ in range(6)]
        costs = {}
        for mask, apart in list(enumerate(sums(alone)))[1:]:
            parts = min((costs[p] + costs[mask ^ p] for p in subsets(mask) if p != mask), default=None)
            cut = rng.choice((apart, max(0, apart - 3), int(apart * rng.uniform(0.5, 1))))
            costs[mask] = apart if parts is None else min(parts, cut)
        amounts = shares(Game(tuple("ABCDEF"), costs), rule)
        assert sum(amounts) == costs[63]
        assert all(share <= cost for share, cost in zip(amounts, alone, strict=True))
