from dataclasses import replace

import pytest

from droneplan.model.costs import price
from droneplan.model.plan import Plan
from dronepool.chain import Reverted
from dronepool.ledger.annex import Annex
from dronepool.ledger.schedule import Schedule
from dronepool.ledger.writer import Writer
from support.pools import CITY, DEPOSIT, MISS_FEE, PLAN, SOLO, STRANGER, SWAP, flight, key, refused, signer
from support.problems import depot, drone

BORNE = dict(price(CITY, PLAN).borne)


def test_shares_must_sum_to_the_cost_that_the_contract_finds(city):
    round = city.open_round()
    for error in (-1, 1):
        with refused("SharesDoNotSum", "but the plan costs"):
            city.a.propose_plan(round, PLAN, {**BORNE, "A": BORNE["A"] + error}, dict.fromkeys("ABC", 10**9))


def test_no_share_is_above_its_stated_standalone_cost(city):
    with refused("ShareAboveStandalone", "The share of B"):
        city.a.propose_plan(city.open_round(), PLAN, BORNE, {**BORNE, "B": BORNE["B"] - 1})


def test_a_coordinator_proposes_and_a_stranger_does_not(city):
    round = city.open_round()
    with refused("NotMember"):
        city.pool.coordinator(STRANGER).propose_plan(round, PLAN, BORNE, BORNE)
    city.admin.admit("Desk", STRANGER.address, coordinator=True)
    deal = city.pool.coordinator(STRANGER).propose_plan(round, PLAN, BORNE, BORNE)
    assert city.view().deal(deal).proposer == "Desk"


def test_a_deal_is_for_operators_that_posted_all_their_orders_to_a_closed_round(city):
    round = city.a.open_round()
    city.a.join(round)
    city.b._writer.join(round, 5, [], True)

    def propose(*members):
        proposal = (round, 0, 0, [(n, 0, 0, 0) for n in members], [], ([], b""), b"")
        city.contracts.deals.send(signer("A"), "propose", proposal, [], b"", False)

    with pytest.raises(Reverted, match="WrongPhase"):
        propose(1)
    city.a.close(round)
    wrong = {(): "OutOfRange", (1, 1): "MembersOutOfOrder", (1, 2): "OrdersIncomplete", (1, 3): "NotInRound"}
    for members, error in wrong.items():
        with pytest.raises(Reverted, match=error):
            propose(*members)
    propose(1)


def test_a_deal_flies_no_drone_that_was_not_brought_to_the_round(city):
    round, shares = city.open_round(), {"C": BORNE["C"]}
    city.c.register([], [drone("C-late")])
    view = city.view()
    stated = view.statement_of(round, "C", Plan((SOLO,)))
    late = stated.schedule.flights[0]._replace(drone=view.drone(key("C-late")).number)
    with refused("DroneNotInRound", "C/C-late"):
        stated = replace(stated, schedule=Schedule((late,), ()))
        city.c._writer.propose_stated(view, round, stated, shares, shares, Annex())


def test_a_deal_flies_no_outsiders_drone_and_no_retired_one(city):
    round, shares = city.open_round(), {"C": BORNE["C"]}
    with refused("WrongOrigin", "A/A-d1 leaves C/C-hub, but it is at A/A-hub"):
        city.c.propose_plan(round, Plan((flight("A-d1", "C", "C", "C-1"),)), shares, shares)
    city.c.retire("C-d1")
    with refused("DroneOutOfService", "C/C-d1"):
        city.c.propose_plan(round, Plan((SOLO,)), shares, shares)


def test_the_last_approval_locks_worst_case_debts_and_the_drones_that_fly(city):
    deal = city.offer(city.open_round(), shift=300)
    city.sign(deal, "AB")
    assert [city.view().account(name).locked for name in "ABC"] == [0, 0, 0]
    city.sign(deal, "C")
    view = city.view()
    assert view.deal(deal).stage == "binding"
    # C carries nothing for others. At worst its flight is grounded, and it still pays its share.
    assert [view.account(name).locked for name in "ABC"] == [300 + MISS_FEE, MISS_FEE, BORNE["C"] - 300]
    assert [record.held_by for record in view.drones()] == [deal, None, deal, deal]
    with refused("ShortOfFunds", "B needs 95.000001 free in the vault, and has 95.000000"):
        city.b.withdraw(DEPOSIT - MISS_FEE + 1)


def test_only_members_approve_each_once_and_only_what_they_saw(city):
    round = city.open_round()
    deal, other = (city.offer(round, Plan(SWAP), "AB", shift=shift) for shift in (0, 1))
    record = city.view().deal(deal)
    with refused("NotInDeal"):
        city.c._writer.approve(record)
    with refused("NotMember"):
        Writer(city.contracts, STRANGER).approve(record)
    with refused("NotInDeal"):
        city.c.decline(deal)
    with refused("WrongDigest"):
        city.a._writer.approve(replace(city.view().deal(other), digest=record.digest))
    with pytest.raises(Reverted, match="WrongFlights"):
        city.contracts.deals.send(signer("A"), "approve", (deal, record.digest, ([], b"")))
    city.sign(deal, "A")
    with refused("AlreadyApproved"):
        city.sign(deal, "A")


def test_a_member_can_take_back_its_approval_until_the_deal_binds(city):
    round = city.open_round()
    first, second = city.offer(round), city.offer(round, shift=1)
    city.sign(first, "AB")
    city.a.decline(first)
    with refused("WrongStage", "is declined"):
        city.sign(first, "C")
    city.sign(second)
    with refused("WrongStage", "is binding"):
        city.a.decline(second)


def test_an_operator_is_in_one_binding_deal_a_round(city):
    round = city.open_round()
    everyone, pair = city.offer(round), city.offer(round, Plan((), tuple(map(key, ("C-1",)))), "C")
    city.sign(everyone, "AC")
    city.sign(pair)
    with refused("AlreadyBound", f"C is already bound by deal {pair}"):
        city.sign(everyone, "B")


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda city: city.a.register([], [drone("A-d1", battery_price=1)]), "DroneChanged"),
        (lambda city: city.a.replace_battery("A-d1", life_used=10**9), "DroneChanged"),
        (lambda city: city.a.retire("A-d1"), "DroneOutOfService"),
        (lambda city: city.a.register([depot("A", 1, 0)], []), "DepotMoved"),
        (lambda city: city.admin.suspend("A"), "Suspended"),
        (lambda city: city.a.withdraw(DEPOSIT), "ShortOfFunds"),
        (lambda city: city.admin.cancel(1), "WrongPhase"),
        (lambda city: city.pass_deadline(1, "approve_by"), "ApprovingOver"),
    ],
)
def test_a_deal_does_not_bind_once_what_it_rests_on_has_changed(city, change, error):
    deal = city.offer(city.open_round())
    city.sign(deal, "AB")
    change(city)
    with refused(error):
        city.sign(deal, "C")
    assert not any(record.held_by for record in city.view().drones())


def test_a_change_to_a_drone_that_does_not_fly_leaves_the_deal_good(city):
    deal = city.offer(city.open_round())
    city.a.retire("A-d2")
    city.sign(deal)
    assert city.view().deal(deal).stage == "binding"


def test_joining_with_drones_kept_home_makes_them_private_for_that_round(city):
    round = city.sandbox.open_round(sharing="A=orders")
    with refused("PrivateDrone", "A/A-d1"):
        city.a.propose_plan(round, PLAN, BORNE, BORNE)
    assert city.offer(city.open_round())


def test_a_check_in_several_transactions_skips_no_flight_and_sees_changes_between_them(city):
    round, deals, view = city.open_round(), city.contracts.deals, city.view
    stated, words = view().statement_of(round, "ABC", PLAN), view().numbering(round, "ABC").words

    def proposal(**changes):
        *others, last = stated.schedule.flights
        schedule = Schedule((*others, last._replace(**changes)), ())
        offers = [(number, BORNE[name], BORNE[name], 0) for number, name in enumerate("ABC", 1)]
        return (round, 0, 0, offers, [], schedule.packed, stated.legs)

    deals.send(signer("A"), "precheck", proposal(), words, False, 4)
    deals.send(signer("A"), "precheck", proposal(land_s=9), words, False, 2)
    with pytest.raises(Reverted, match="FlightMisstated"):
        deals.send(signer("A"), "propose", proposal(land_s=9), words, b"", True)
    with pytest.raises(Reverted, match="WrongOrders"):
        deals.send(signer("B"), "propose", proposal(), [], b"", True)
    deals.send(signer("A"), "propose", proposal(), [], b"", True)
    city.c.replace_battery("C-d1", life_used=10**9)
    deals.send(signer("A"), "propose", proposal(), [], b"", True)
    with refused("DroneChanged"):
        city.sign(2)
    with pytest.raises(Reverted, match="WrongPhase"):
        deals.send(signer("A"), "precheck", (city.a.open_round(), *proposal()[1:]), words, False, 1)
