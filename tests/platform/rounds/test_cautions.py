"""What ``verify`` says of a deal that is sound, but whose terms, times or drones work against the member."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from droneplan.model.costs import price
from droneplan.model.plan import Plan
from dronepool import RefusedError, Windows
from dronepool.rounds.cautions import cautions
from support.brute_force import brute_force
from support.pools import CITY, PLAN, key
from support.problems import order

USUAL = replace(CITY.terms, miss_fee=None, flights_per_drone=None)


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain


def settle(city, *plan_and_members):
    deal = city.bind(*plan_and_members)
    city.sandbox.finish(city.view().deal(deal).round)


def notes_for_b(city, windows=None, **terms):
    round = city.admin.open_round(replace(USUAL, **terms), windows)
    for operator in city.operators.values():
        operator.join(round, CITY.orders)
    city.admin.close(round)
    borne = price(city.view().problem(round), PLAN).borne
    shares = {**borne, "A": borne["A"] + borne["B"], "B": 0}
    notes = city.b.verify(city.a.propose_plan(round, PLAN, shares, shares)).notes
    return " ".join(note for note in notes if "custom shares" not in note)


def test_usual_terms_get_no_warning(city):
    assert notes_for_b(city) == ""


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"miss_fee": 1_000_000}, "miss fee of 1.00 is below the carrier fee of 16.00"),
        ({"miss_fee": 50_000_000}, "gain if it misses them"),
        ({"carrier_fee": 900_000_000}, "carrier_fee is 900, against 16 by default"),
        ({"cost_per_km": 0}, "cost_per_km is 0, against 0.058"),
        ({"disposal_permille": 20_000}, "disposal_ratio is 20, against 2"),
        ({"orders_per_flight": 2}, "tighter than by default: orders_per_flight 2"),
        ({"start": datetime(2020, 5, 1, 9, tzinfo=UTC)}, "first flight was due at 2020-05-01 09:00:00 UTC"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_terms_that_work_against_the_member_are_named(city, terms, words):
    assert words in notes_for_b(city, **terms)


def test_short_windows_and_long_locks_are_named(city):
    notes = notes_for_b(city, Windows(dispute_s=600, rule_s=20 * 86_400))
    assert "only 10 minutes to dispute" in notes
    assert "collateral locked until" in notes


def test_terms_are_compared_with_those_of_the_members_last_deal(city):
    assert "tighter" in notes_for_b(city, flights_per_drone=1)
    settle(city, Plan(PLAN.flights[2:]), "C")
    assert "tighter" in notes_for_b(city, flights_per_drone=1)
    settle(city, Plan((), (key("B-1"), key("B-2"))), "B")
    notes = notes_for_b(city, flights_per_drone=1, disposal_permille=0)
    assert ("tighter" in notes, "disposal_ratio is 0, against 2 in round" in notes) == (False, True)


@pytest.mark.parametrize("trick", ["retire", "reprice"])
def test_a_share_inflated_through_a_visiting_drone_is_refused(city, trick):
    settle(city)
    if trick == "retire":
        city.a.retire("A-d1")
    else:
        city.a.register((), [replace(CITY.drone[key("A-d1")], fixed_cost=25_000_000)])
    round = city.open_round()
    (deal,) = city.a.propose(round).deals
    at_home = brute_force(CITY.coalition("B")).cost
    assert city.view().deal(deal).parties["B"].share > 5 * at_home
    with pytest.raises(
        RefusedError, match=f"own fleet at home it could do the work alone for {at_home / 1e6}"
    ):
        city.b.approve(deal)
    assert "own fleet at home" in city.b.verify(deal, tolerance_pct=10_000).notes[0]


def test_an_honest_swap_of_like_drones_gets_no_word_about_home(city):
    settle(city)
    (deal,) = city.a.propose(city.open_round()).deals
    assert "home" not in " ".join(city.b.verify(deal).notes)


@pytest.mark.parametrize(
    ("fee", "count", "is_warned"), [(None, 1, False), (900_000_000, 1, True), (None, 30, True)]
)
def test_carrier_fees_that_would_take_up_the_relief_of_a_grounding_are_named(city, fee, count, is_warned):
    heavy = [order(f"A-x{number}", 10, 10, 90_000, carrier_fee=fee) for number in range(count)]
    problem = replace(CITY, orders=(*CITY.orders, *heavy), terms=replace(USUAL, carrier_fee=500_000))
    plan = Plan(PLAN.flights, tuple(one.key for one in heavy))
    borne = price(problem, plan).borne
    deal = city.a.propose_plan(
        city.sandbox.open_round(problem), plan, borne, {**borne, "B": borne["B"] + 100_000}
    )
    notes = cautions(city.view(), city.view().deal(deal), "B", 0)
    assert any("If the whole day were grounded" in note for note in notes) == is_warned
