import pytest

from droneplan.model.problem import Terms
from dronepool import Signer
from dronepool.chain import Reverted
from dronepool.ledger.packing import pack_order, pack_terms
from dronepool.ledger.records import Deadlines
from dronepool.ledger.writer import Writer
from support.pools import ADMIN, CITY, STRANGER, key, refused, signer
from support.problems import depot, drone, hub, order

ORDERS = [order("A-1", 1, 1), order("A-2", 2, 2)]


def test_members_and_the_admin_open_rounds_and_strangers_do_not(city):
    assert [city.admin.open_round(), city.a.open_round()] == [1, 2]
    with refused("NotMember"):
        city.pool.coordinator(STRANGER).open_round()


def test_a_round_names_only_a_checker_that_the_admin_allowed(city):
    rounds, checker = city.contracts.rounds, city.contracts.addresses.checker
    with pytest.raises(Reverted, match="NotAdmin"):
        rounds.send(signer("A"), "setChecker", STRANGER.address, True)
    rounds.send(ADMIN, "setChecker", checker, False)
    with refused("CheckerNotAllowed", checker):
        city.a.open_round()


def test_deadlines_leave_time_for_each_step_and_end_within_30_days(city):
    now_s = city.chain.now_s()
    sound = Deadlines(*(now_s + seconds for seconds in (900, 901, 5101, 5701, 6301)))
    wrong = [sound._replace(**{name: getattr(sound, name) - 1}) for name in Deadlines._fields[1:]]
    for deadlines in (
        *wrong,
        sound._replace(join_by=now_s - 60),
        sound._replace(rule_by=now_s + 31 * 86_400),
    ):
        with refused("BadDeadlines"):
            city.a._writer.open(Terms(horizon_s=3600), deadlines, [])
    assert city.a._writer.open(Terms(horizon_s=3600), sound, []) == 1


def test_a_timed_round_stops_agreeing_by_its_start_and_leaves_time_to_report(city):
    now_s, terms = city.chain.now_s(), pack_terms(Terms(horizon_s=3600))
    deadlines = [now_s + seconds for seconds in (900, 1000, 6000, 6600, 7200)]

    def open_round(starts_s):
        rules = (city.contracts.addresses.checker, 0, now_s + starts_s, terms, deadlines)
        city.contracts.rounds.send(ADMIN, "open", rules, [], b"", b"")

    for starts_s in (999, 1801):
        with pytest.raises(Reverted, match="BadDeadlines"):
            open_round(starts_s)
    open_round(1800)
    assert city.view().round(1).terms.start.timestamp() == now_s + 1800


def test_terms_outside_the_models_ranges_are_refused(city):
    deadlines = [city.chain.now_s() + days * 86_400 for days in (1, 2, 12, 13, 14)]
    terms = pack_terms(Terms())
    for index, value in {
        0: 0,
        1: 10**11 + 1,
        2: 100_001,
        5: 10**14 + 1,
        6: 10**14 + 1,
        7: 10**14 + 1,
        8: 604_801,
        9: 604_801,
        12: b"\1" * 32,
    }.items():
        wrong = (*terms[:index], value, *terms[index + 1 :])
        rules = (city.contracts.addresses.checker, 0, 0, wrong, deadlines)
        with pytest.raises(Reverted, match="OutOfRange"):
            city.contracts.rounds.send(ADMIN, "open", rules, [], b"", b"")


def test_only_guests_join_a_round_that_has_them(city):
    round = city.a.open_round(guests=["A", "B"])
    city.b.join(round, CITY.orders)
    with refused("NotInvited", "C is not among the guests"):
        city.c.join(round, CITY.orders)


def test_an_operator_brings_only_its_own_drones_and_those_at_its_depots(city):
    round = city.a.open_round()
    with refused("DroneElsewhere", "B/B-d1"):
        city.a._writer.join(round, 0, [city.view().drone(key("B-d1")).number], True)
    city.admin.admit("D", STRANGER.address)
    with refused("NoDepots", "Register a fleet first"):
        Writer(city.contracts, STRANGER).join(round, 0, [], True)


def test_a_batch_of_orders_sent_twice_or_past_the_stated_count_is_refused(city):
    round, writer = city.a.open_round(), city.a._writer
    with refused("NotInRound"):
        writer.post_orders(round, 0, ORDERS, [hub("A")])
    writer.join(round, 3, [], True)
    writer.post_orders(round, 0, ORDERS, [hub("A")])
    with refused("OrdersOutOfStep", "2 have been posted"):
        writer.post_orders(round, 0, ORDERS, [hub("A")])
    with refused("OutOfRange", "orders posted"):
        writer.post_orders(round, 2, ORDERS, [hub("A")])


def test_added_orders_make_their_own_room_within_the_rounds_limit(city):
    round, writer = city.a.open_round(), city.a._writer
    city.b._writer.join(round, 998, [], True)
    writer.join(round, 0, [], True)
    writer.add_orders(round, 0, ORDERS[:1], [hub("A")])
    writer.add_orders(round, 1, ORDERS[1:], [hub("A")])
    assert (city.view().orders(round, "A"), city.view().round(round).entries["A"].is_complete) == (
        ORDERS,
        True,
    )
    with refused("TooMany", "1,001 orders in a round"):
        writer.add_orders(round, 2, [order("A-3", 3, 3)], [hub("A")])


def test_an_order_outside_the_models_ranges_is_refused(city):
    round = city.a.open_round()
    city.a._writer.join(round, 1, [], True)
    word = pack_order(order("A-1", 0, 0, 0, earliest_s=10, latest_s=10), 0)
    past = (100_001, (10**7 + 1) << 48, 1 << 72, 604_791 << 96, 604_801 << 120, 1 << 144, 1 << 225)
    past += (604_801 << 153, -1 << 177)
    for excess in past:
        with pytest.raises(Reverted, match=r"OutOfRange|TooFarFromOrigin"):
            city.contracts.rounds.send(signer("A"), "postOrders", round, 0, 0, [word + excess], b"x")
    city.contracts.rounds.send(signer("A"), "postOrders", round, 0, 0, [word], b"x")


def test_a_round_refuses_its_1001st_order_and_251st_drone_at_once(city):
    round = city.a.open_round()
    city.a._writer.join(round, 999, [], True)
    with refused("TooMany", "1,001 orders in a round, and the limit is 1,000"):
        city.b.join(round, CITY.orders)
    if not city.chain.is_embedded:
        city.a.register([], [drone(f"A-x{number}") for number in range(249)])
        with refused("TooMany", "251 drones in a round"):
            city.a.join(round)


def test_a_round_refuses_its_17th_operator(city):
    round = city.a.open_round()
    for name in "DEFGHIJKLMNOPQRS":
        city.admin.admit(name, Signer.sandbox(name).address)
        writer = Writer(city.contracts, Signer.sandbox(name))
        writer.put_depots([depot(name)])
        writer.join(round, 0, [], True)
    with refused("TooMany", "17 operators in a round"):
        city.a.join(round)


def test_nobody_joins_after_the_deadline_or_the_close(city):
    closed, late = city.a.open_round(), city.a.open_round()
    city.a.join(closed)
    city.a.close(closed)
    with refused("WrongPhase", "Round 1 is closed"):
        city.b.join(closed, CITY.orders)
    with refused("WrongPhase"):
        city.a.join(closed, CITY.orders)
    city.pass_deadline(late, "join_by")
    with refused("JoiningOver", "ended at 20"):
        city.b.join(late, CITY.orders)


def test_others_close_a_round_only_after_the_time_to_join(city):
    round = city.a.open_round()
    city.b.join(round, CITY.orders)
    with refused("CannotCloseYet"):
        city.b.close(round)
    city.pass_deadline(round, "join_by")
    city.pool.coordinator(STRANGER).close(round)
    assert city.view().round(round).phase == "closed"


def test_a_round_that_nobody_joined_ends_when_it_closes(city):
    city.a.close(city.a.open_round())
    assert (city.view().round(1).phase, city.view().unfinished_rounds()) == ("cancelled", [])


def test_the_opener_cannot_veto_a_closed_round(city):
    first, second = city.a.open_round(), city.a.open_round()
    with refused("CannotCancelYet"):
        city.b.cancel(first)
    city.a.cancel(first)
    city.b.join(second, CITY.orders)
    city.a.close(second)
    with refused("CannotCancelYet"):
        city.a.cancel(second)
    city.pass_deadline(second, "approve_by")
    city.b.cancel(second)
    assert [city.view().round(number).phase for number in (first, second)] == ["cancelled", "cancelled"]


def test_not_even_the_admin_cancels_a_binding_deal(city):
    city.bind()
    with refused("DealsLive"):
        city.admin.cancel(1)
