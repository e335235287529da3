from fractions import Fraction

import pytest

from support.ledger import cost_of, on_anvil, whole
from support.pools import ADMIN, MISS_FEE, PLAN, flight, refused, signer
from support.problems import drone, order

pytestmark = on_anvil
EVEN = {"A": 0, "B": 0, "C": 0}
MORNING = flight("A-d1", "A", "A", "B-1", "B-2")
AFTERNOON = flight("B-d1", "B", "B", "A-1", "A-2", depart_s=5000)
EVENING = flight("C-d1", "C", "C", "C-1", depart_s=9000)
DAY = whole(MORNING, AFTERNOON, EVENING)


def grounded_from_s(ledger, deal):
    return ledger.view().deal(deal).grounded_from_s


def test_a_day_that_is_grounded_whole_moves_no_money_and_frees_its_drones_at_once(ledger):
    deal = ledger.bind(PLAN, extra={"B": 3_000_000, "C": -4_000_000})
    ledger.by["admin"].ground(deal, 0)
    view = ledger.view()
    reports = view.reports(view.deal(deal))
    assert (set(reports.outcomes), set(reports.deliveries.values())) == ({"grounded"}, {"excused"})
    assert not any(record.holds for record in view.drones())
    assert (ledger.settle(deal), ledger.place_of("A-d1")) == (EVEN, "A")


def test_what_was_not_spent_comes_off_what_was_borne_and_all_shares_shrink_in_one_proportion(ledger):
    ledger.city.a.register([], [drone("A-d1", fixed_cost=700_000)])
    ledger.city.b.register([], [drone("B-d1", fixed_cost=900_000)])
    deal = ledger.bind(DAY, extra={"B": 250_000, "C": -100_000})
    ledger.report(deal, "A-d1")
    ledger.by["admin"].ground(deal, 5000)
    parties = ledger.view().deal(deal).parties
    spent = {"A": cost_of(MORNING) + 700_000, "B": 0, "C": 0}
    proportion = Fraction(spent["A"], sum(party.share for party in parties.values()))
    gains = ledger.settle(deal)
    for name, party in parties.items():
        assert gains[name] == pytest.approx(float(spent[name] - party.share * proportion), abs=1)


def test_a_member_whose_own_flight_alone_is_grounded_pays_no_more_than_it_locked(ledger):
    deal = ledger.bind(DAY, extra={"C": -100_000})
    ledger.report(deal, "A-d1")
    ledger.report(deal, "B-d1")
    ledger.by["admin"].ground(deal, 9000)
    party = ledger.view().deal(deal).parties["C"]
    assert party.share < party.borne
    assert -party.worst_debt <= ledger.settle(deal)["C"] < 0


def test_a_grounding_excuses_no_earlier_flight_and_unpays_none_that_was_reported_flown(ledger):
    deal = ledger.bind(DAY)
    ledger.report(deal, "C-d1")
    ledger.report(deal, "A-d1", "grounded")
    ledger.by["admin"].ground(deal, 1)
    with refused("UnderGrounding"):
        ledger.report(deal, "B-d1")
    parties = ledger.view().deal(deal).parties
    assert [party.unspent for party in parties.values()] == [0, cost_of(AFTERNOON), 0]
    assert [party.miss_fees for party in parties.values()] == [-2 * MISS_FEE, 2 * MISS_FEE, 0]
    ledger.settle(deal)


def test_a_dispatcher_cannot_keep_its_pay_by_reporting_a_flight_before_it_is_due(ledger):
    today = ledger.city.soon_s()
    deal = ledger.bind(DAY, today)
    ledger.advance_to(today + 1000)
    ledger.report_rest(deal)
    ledger.by["admin"].ground(deal, 0)
    parties = ledger.view().deal(deal).parties
    assert [party.unspent for party in parties.values()] == [0, cost_of(AFTERNOON), cost_of(EVENING)]
    ledger.settle(deal)


def test_members_ground_only_all_together_and_from_the_latest_time_that_any_named(ledger):
    deal = ledger.bind(DAY)
    with refused("NotInDeal"):
        ledger.by["stranger"].ground(deal, 0)
    ledger.by["A"].ground(deal, 0)
    ledger.by["B"].ground(deal, 6000)
    assert grounded_from_s(ledger, deal) is None
    ledger.by["C"].ground(deal, 100)
    assert grounded_from_s(ledger, deal) == 6000
    ledger.by["B"].ground(deal, 0)
    ledger.by["admin"].ground(deal, 7000)
    assert grounded_from_s(ledger, deal) == 100
    ledger.city.pass_deadline(1, "dispute_by")
    with refused("GroundingOver"):
        ledger.by["admin"].ground(deal, 0)


def test_an_admin_that_is_a_member_cannot_ground_its_way_out_of_its_fees(ledger):
    deal = ledger.bind(DAY)
    ledger.city.contracts.registry.send(ADMIN, "transferOwnership", signer("A").address)
    ledger.city.contracts.registry.send(signer("A"), "acceptOwnership")
    ledger.by["A"].ground(deal, 0)
    assert grounded_from_s(ledger, deal) is None


def test_a_member_cannot_dilute_the_others_relief_with_a_replan_of_its_own(ledger):
    deal = ledger.bind(DAY, extra={"B": 250_000})
    dear = order("C-dear", 0, 0, carrier_fee=10**13)
    ledger.by["C"].add_orders(1, 1, [dear], [EVENING.origin])
    diluted = ledger.replan(deal, whole(*DAY.flights, orders=[dear]), 0, extra={"B": 250_000}, by="C")
    ledger.sign(diluted, "C")
    ledger.by["admin"].ground(diluted, 0)
    assert ledger.settle(diluted) == EVEN
