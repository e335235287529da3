"""Who owes a miss fee: receipts, cancellations, drones that never came, and spares."""

from dataclasses import replace

import pytest

from droneplan.model.wear import wear
from support.ledger import on_anvil, whole
from support.pools import CITY, MISS_FEE, PLAN, SOLO, flight, key, refused
from support.problems import drone, order

pytestmark = on_anvil
EVEN = {"A": 0, "B": 0, "C": 0}
A_PAYS_B = {"A": -MISS_FEE, "B": MISS_FEE, "C": 0}


def deliveries(ledger, deal):
    view = ledger.view()
    return {name.id: stands for name, stands in view.reports(view.deal(deal)).deliveries.items()}


def test_a_parcel_that_never_reached_its_dispatcher_earns_its_owner_nothing(ledger):
    deal = ledger.bind(PLAN, transfer_fee=1)
    ledger.report(deal, "A-d1", not_received=["B-1"])
    ledger.report_rest(deal)
    assert deliveries(ledger, deal)["B-1"] == "not_received"
    assert ledger.settle(deal) == EVEN


@pytest.mark.parametrize(("upheld", "gains"), [(True, A_PAYS_B), (False, EVEN)])
def test_an_owner_may_dispute_not_received_and_both_sides_give_reasons(ledger, upheld, gains):
    deal = ledger.bind(PLAN, transfer_fee=1)
    ledger.report(deal, "A-d1", "grounded", not_received=["B-1"])
    manifest, parcel = ledger.manifest(deal), [key("B-1")]
    ledger.by["B"].dispute(deal, manifest, parcel, reason="Signed for at 9.", evidence=b"e" * 32)
    ledger.by["admin"].rule(deal, manifest, parcel, upheld, reason="配達")
    ledger.report_rest(deal)
    view = ledger.view()
    assert [(one.kind, one.orders, one.reason, one.evidence) for one in view.remarks(view.deal(deal))] == [
        ("dispute", tuple(parcel), "Signed for at 9.", b"e" * 32),
        ("upheld" if upheld else "dismissed", tuple(parcel), "配達", None),
    ]
    assert ledger.settle(deal) == gains


def test_not_received_needs_parcels_that_move_and_no_receipt_from_that_dispatcher(ledger):
    deal = ledger.bind(PLAN)
    with refused("ParcelsDoNotMove"):
        ledger.report(deal, "A-d1", not_received=["B-1"])
    ledger.report_rest(deal)
    deal = ledger.bind(whole(flight("A-d2", "A", "A", "B-1", "B-2", depart_s=60)), transfer_s=60)
    ledger.mark("receive", deal, "A", "B-1")
    ledger.mark("receive", deal, "B", "B-2")
    assert ledger.view().reports(ledger.view().deal(deal)).received == {key("B-1")}
    with refused("AlreadyReceived", "order B/B-1"):
        ledger.report(deal, "A-d2", not_received=["B-1"])
    ledger.report(deal, "A-d2", missed=["B-1"], not_received=["B-2"])
    assert ledger.settle(deal) == A_PAYS_B


def test_only_its_owner_cancels_an_order_and_that_waives_the_fee_and_any_dispute(ledger):
    deal = ledger.bind(PLAN, extra={"B": 700})
    with refused("NotParcelOwner", "B/B-1"):
        ledger.mark("cancel_orders", deal, "A", "B-1")
    ledger.report(deal, "A-d1", missed=["B-1"])
    ledger.report_rest(deal)
    ledger.mark("dispute", deal, "A", "A-2")
    ledger.mark("cancel_orders", deal, "B", "B-1")
    ledger.mark("cancel_orders", deal, "A", "A-2")
    assert (deliveries(ledger, deal)["B-1"], ledger.view().deal(deal).open_disputes) == ("cancelled", 0)
    assert ledger.settle(deal) == {"A": 700, "B": -700, "C": 0}


def test_an_orders_own_carrier_fee_sets_no_miss_fee(ledger):
    deal = ledger.bind(PLAN, orders=[replace(one, carrier_fee=90_000_000) for one in CITY.orders])
    ledger.report(deal, "A-d1", "grounded")
    ledger.report_rest(deal)
    assert ledger.settle(deal) == A_PAYS_B


FEEDER, BACK = flight("A-d1", "A", "B"), flight("A-d1", "B", "A", "A-2", "B-1", depart_s=1000)


@pytest.mark.parametrize("outcome", ["grounded", "broken_down"])
def test_whoever_fails_to_bring_a_drone_earns_no_fee_from_the_dispatcher_that_waited(ledger, outcome):
    deal = ledger.bind(whole(FEEDER, BACK))
    ledger.report(deal, "A-d1", outcome)
    ledger.report(deal, "A-d1", "grounded", 2)
    # A owes B for B's own parcel too, but has locked only the cost of its flights.
    lock = ledger.view().deal(deal).parties["A"].worst_debt
    assert 0 < lock < MISS_FEE
    assert ledger.settle(deal) == {"A": -lock, "B": lock, "C": 0}


def test_a_dispatcher_whose_drone_did_come_pays_for_itself(ledger):
    deal = ledger.bind(whole(FEEDER, BACK))
    ledger.report(deal, "A-d1")
    ledger.report(deal, "A-d1", "grounded", 2)
    assert (ledger.settle(deal), ledger.place_of("A-d1")) == ({"A": MISS_FEE, "B": -MISS_FEE, "C": 0}, "B")


def test_a_spare_takes_the_wear_and_the_journey_and_changes_no_money(ledger):
    deal = ledger.bind(PLAN)
    with refused("NotSpare", "C/C-d1 does not belong to A"):
        ledger.report(deal, "A-d1", flown_by="C-d1")
    ledger.report(deal, "A-d1", flown_by="A-d2")
    ledger.report_rest(deal)
    view = ledger.view()
    assert view.reports(view.deal(deal)).flown_by == (key("A-d2"), None, None)
    assert [view.drone(key(name)).cycles for name in ("A-d1", "A-d2")] == [0, 1]
    assert (ledger.place_of("A-d1"), ledger.place_of("A-d2"), ledger.settle(deal)) == ("A", "B", EVEN)


def test_a_battery_takes_the_planned_drain_in_proportion_to_the_real_airborne_time(ledger):
    ledger.city.c.register([], [drone("C-d1", endurance_loaded_s=900)])
    deal = ledger.bind(whole(SOLO))
    # 100 s out with a third of the payload and 100 s back drain 200 + 34 s. Twice as long drains twice that.
    ledger.report(deal, "C-d1", airborne_s=400)
    assert ledger.view().drone(key("C-d1")).drone.life_used == wear(468, 1800)


def test_claims_and_disputes_reach_every_stop_of_a_long_flight(ledger):
    orders = [order(f"B-{number:03}", 100, 0, 1) for number in range(300)]
    names = [one.key.id for one in orders]
    plan = whole(flight("A-d1", "A", "A", *names[180:]), orders=orders)
    deal = ledger.bind(plan, orders=orders, miss_fee=1000, transfer_fee=1)
    ledger.report(deal, "A-d1", missed=[names[228], names[291], names[299]], not_received=[names[292]])
    ledger.mark("cancel_orders", deal, "B", names[299])
    ledger.mark("dispute", deal, "B", names[227], names[293])
    ledger.by["A"].rule(deal, ledger.manifest(deal), [key(names[227]), key(names[293])], True)
    odd = {name: stands for name, stands in deliveries(ledger, deal).items() if stands != "delivered"}
    assert list(odd.values()) == ["upheld", "missed", "missed", "not_received", "upheld", "cancelled"]
    assert ledger.settle(deal) == {"A": -4000, "B": 4000, "C": 0}


def test_a_confirmation_names_the_reports_that_its_sender_saw(ledger):
    deal = ledger.bind(PLAN)
    early = ledger.view()
    early.deal(deal)
    ledger.report_rest(deal)
    with refused("ReportsChanged"):
        ledger.by["B"].confirm(early, early.deal(deal))
    seen = ledger.view()
    seen.deal(deal)
    ledger.mark("dispute", deal, "A", "A-2")
    ledger.by["B"].confirm(seen, seen.deal(deal))
    assert ledger.view().deal(deal).parties["B"].confirmed
