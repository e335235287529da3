from fractions import Fraction
from math import ceil

import pytest

from droneplan.model.plan import Plan
from dronepool import FlightReport
from dronepool.chain import Reverted
from dronepool.ledger.writer import Writer
from support.pools import ADMIN, DEPOSIT, MISS_FEE, STRANGER, SWAP, key, refused, signer
from support.problems import hub


def xia_wear(depth):
    """Billionths of a life, from the paper's cycles-to-failure curve."""
    return ceil(10**9 / (-4790 + 7427 / depth - 1077 / depth**2 + Fraction(554, 10) / depth**3))


def report_all(city, deal):
    for operator in city.operators.values():
        operator.report(deal)


def test_settling_pays_what_was_borne_less_the_share_and_moves_the_drones(city):
    city.bind(shift=250_000)
    city.sandbox.finish(1)
    view = city.view()
    assert city.gains() == {"A": -250_000, "B": 0, "C": 250_000}
    assert [record.drone.depot for record in view.drones()] == [hub("B"), hub("A"), hub("A"), hub("C")]
    assert view.round(1).phase == "settled"
    city.assert_nothing_is_locked()
    city.c.withdraw(DEPOSIT + 250_000)
    assert city.view().wallet(city.c.address) == DEPOSIT + 250_000


def test_the_battery_ledger_takes_the_real_airborne_time_and_the_price_stays(city):
    deal = city.bind()
    city.a.report(deal, [FlightReport(key("A-d1"), 1, "flown", 900)])
    city.c.report(deal, [FlightReport(key("C-d1"), 1, "flown", 2500)])
    city.sandbox.finish(1)
    view = city.view()
    depths = {"A-d1": Fraction(900, 1800), "B-d1": Fraction(400, 1800), "C-d1": Fraction(1)}
    for name, depth in depths.items():
        record = view.drone(key(name))
        flown, installed = view.battery_history(record)
        assert (record.cycles, record.drone.life_used) == (1, xia_wear(depth))
        assert (flown.kind, flown.deal, flown.wear, installed.kind) == (
            "flown",
            deal,
            xia_wear(depth),
            "installed",
        )
        assert flown.depth == pytest.approx(float(depth), abs=1e-4)
    assert view.drone(key("A-d1")).flights_left == (10**9 - xia_wear(depths["A-d1"])) // xia_wear(
        depths["A-d1"]
    )
    assert city.gains() == {"A": 0, "B": 0, "C": 0}


def test_only_its_dispatcher_reports_a_flight_and_only_once(city):
    deal = city.bind()
    manifest, told = city.view().manifest(city.view().deal(deal)), city.a.planned_flights(deal)
    with refused("NotDispatcher"):
        city.b._writer.report(deal, manifest, told)
    with refused("NotInDeal"):
        Writer(city.contracts, STRANGER).report(deal, manifest, told)
    city.a.report(deal)
    with refused("AlreadyReported"):
        city.a._writer.report(deal, manifest, told)


def test_an_impossible_report_is_refused(city):
    view, flown = city.view, (0, 1, 400, 0, [], [])
    deal = city.bind()
    named = view().named(view().deal(deal))
    for reports, error in (
        ([], "OutOfRange"),
        ([(0, 0, 0, 0, [], [])], "BadReport"),  # no outcome
        ([(0, 2, 5, 0, [], [])], "BadReport"),  # grounded, yet airborne
        ([(0, 2, 0, 2, [], [])], "BadReport"),  # grounded, yet flown by a spare
        ([(0, 1, 400, 1, [], [])], "BadReport"),  # its own spare
        ([(0, 1, 86_401, 0, [], [])], "BadReport"),
        ([(3, 1, 400, 0, [], [])], "BadReport"),
        ([flown, flown], "AlreadyReported"),
        ([(0, 1, 400, 0, [2], [])], "NoSuchStop"),
    ):
        with pytest.raises(Reverted, match=error):
            city.contracts.settlement.send(signer("A"), "report", named, reports)


def test_a_step_names_the_deals_own_digest_and_schedule(city):
    deal = city.bind()
    _, digest, (flights, parcels) = city.view().named(city.view().deal(deal))
    for named, error in (
        ((deal, digest, (flights[::-1], parcels)), "WrongFlights"),
        ((deal, digest, (flights, bytes(len(parcels)))), "WrongFlights"),
        ((deal, bytes(32), (flights, parcels)), "WrongDigest"),
    ):
        with pytest.raises(Reverted, match=error):
            city.contracts.settlement.send(signer("A"), "report", named, [(0, 1, 400, 0, [], [])])


def test_a_deal_settles_only_when_all_have_confirmed_and_only_once(city):
    deal = city.bind()
    city.a.report(deal)
    with refused("ReportsPending"):
        city.a.confirm(deal)
    report_all(city, deal)
    city.a.confirm(deal)
    city.b.confirm(deal)
    with refused("AlreadyConfirmed"):
        city.b._writer.confirm(city.view(), city.view().deal(deal))
    with refused("ConfirmationsPending"):
        city.a.settle(deal)
    city.c.confirm(deal)
    city.pool.coordinator(STRANGER).settle(deal)
    with refused("WrongStage", "is settled"):
        city.a._writer.settle(deal)


def test_only_an_owner_disputes_and_only_what_another_reported_delivered(city):
    deal = city.bind()
    manifest = city.view().manifest(city.view().deal(deal))
    with refused("NotDisputable", "Order B/B-1"):
        city.b.dispute(deal, ["B-1"])
    report_all(city, deal)
    for writer, order in ((city.c._writer, "B-1"), (city.a._writer, "B-1"), (city.a._writer, "A-1")):
        with refused("NotDisputable"):
            writer.dispute(deal, manifest, [key(order)])
    city.a.confirm(deal)
    with refused("AlreadyConfirmed"):
        city.a.dispute(deal, ["A-2"])
    city.b.dispute(deal, ["B-1"])
    city.admin.rule(deal, [key("B-1")], upheld=False)
    with refused("NotDisputable"):
        city.b.dispute(deal, ["B-1"])
    with refused("NotDisputed"):
        city.admin.rule(deal, [key("B-1")], upheld=True)


def test_a_side_can_give_way_in_a_dispute_but_never_rule_for_itself(city):
    deal = city.bind()
    report_all(city, deal)
    city.b.dispute(deal, ["B-1"])
    for caller, upheld in (
        (city.b, True),
        (city.a, False),
        (city.c, True),
        (city.pool.admin(STRANGER), True),
    ):
        with refused("CannotRule"):
            caller.rule(deal, [key("B-1")], upheld=upheld)
    city.a.rule(deal, [key("B-1")], upheld=True)
    city.sandbox.finish(1)
    assert city.gains() == {"A": -MISS_FEE, "B": MISS_FEE, "C": 0}


def test_an_admin_that_is_an_operator_cannot_rule_for_itself(city):
    deal = city.bind(Plan(SWAP), "AB")
    city.contracts.registry.send(ADMIN, "transferOwnership", city.b.address)
    city.contracts.registry.send(signer("B"), "acceptOwnership")
    city.a.report(deal)
    city.b.dispute(deal, ["B-1"])
    with refused("CannotRule"):
        city.b.rule(deal, [key("B-1")], upheld=True)


def test_each_step_ends_at_its_deadline(city):
    deal = city.bind()
    city.a.report(deal)
    city.b.report(deal)
    city.b.dispute(deal, ["B-1"])
    city.pass_deadline(1, "report_by")
    with refused("ReportingOver"):
        city.c.report(deal)
    city.pass_deadline(1, "dispute_by")
    with refused("DisputingOver"):
        city.a.dispute(deal, ["A-2"])
    with refused("DisputesPending"):
        city.a.settle(deal)
    city.pass_deadline(1, "rule_by")
    with refused("RulingOver", "the reports stand"):
        city.admin.rule(deal, [key("B-1")], upheld=True)
