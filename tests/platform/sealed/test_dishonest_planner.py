"""Whatever a planner lies about, some member's client refuses before it signs.

The round names a checker that checks nothing, so each refusal here is a client's own.
"""

from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import pytest

from droneplan.game.coalitions import Game
from droneplan.game.workings import Part, Workings
from droneplan.model.airspace import Airspace
from droneplan.model.audit import Rule, audit
from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.plan import Plan
from dronepool import RefusedError
from dronepool.chain import Artifact, Contract
from dronepool.ledger.schedule import Schedule, seal_of
from dronepool.ledger.sealing.writing import seal_annex, seal_plan
from dronepool.rounds.replanning import drones_record
from dronepool.rounds.verification import read_offer
from support.pools import ADMIN, flight, funded_city, key
from support.problems import HEXA, depot, drone
from support.sealed import A1, A2, A3, B1, B2, HOUR_S, MARKED, PLAN, SealedDay
from support.zones import square, zone

CHANGES = {A2: {"earliest_s": HOUR_S}, B2: {"release_s": 600}, A3: {"weight_g": 2500}}
STRICT = replace(
    MARKED,
    depots=(*MARKED.depots[:2], replace(depot("C", 0, 9000), closes_s=5000)),
    drones=(
        *MARKED.drones,
        drone("B-slow", HEXA._replace(speed_mm_s=1000)),
        drone("B-late", available_from_s=HOUR_S, shared=False),
        drone("C-worn", life_used=999_999_999, daily_range_m=1000),
    ),
    orders=tuple(replace(one, **CHANGES.get(one.key.id, {})) for one in MARKED.orders),
    terms=replace(MARKED.terms, max_wait_s=600, orders_per_flight=2, flights_per_drone=2, separation_m=30),
    airspace=Airspace((zone(square(2000, 5000, 300)),)),
)
FOR_B1, FOR_A2, FOR_A1, FOR_B2, FOR_C1 = PLAN.flights


@pytest.fixture(scope="module")
def lasting_day(lasting_embedded_chain):
    with lasting_embedded_chain.rolled_back():
        city = funded_city(lasting_embedded_chain, STRICT)
        artifact = Artifact.read(Path(__file__).parents[2] / "contracts" / "mocks" / "CredulousChecker.json")
        checker = Contract.deploy(city.chain, artifact, ADMIN)[0].address
        city.contracts.rounds.send(ADMIN, "setChecker", checker, True)
        with patch.object(city.contracts, "addresses", city.contracts.addresses._replace(checker=checker)):
            yield SealedDay(city, STRICT)


@pytest.fixture
def day(lasting_day, embedded_chain):
    return lasting_day


def forge(day, plan=PLAN, *, lie=lambda stated, parts: stated, shift=0, basis=b"", **replan):
    """Propose as the planner's client would not. Each pays what it bears, but B pays ``shift`` of A's."""
    view = day.planner.view()
    with patch("dronepool.ledger.sealing.writing._require_showable"):
        stated, parts = seal_plan(view, day.round, "ABC", plan)
    stated = lie(stated, parts) or stated
    shares = dict(stated.fees)
    for one in stated.schedule.flights:
        shares["ABC"[one.dispatcher]] += one.travel
        shares["ABC"[one.owner]] += one.wear + one.fixed
    alone = {name: share + abs(shift) for name, share in shares.items()}
    shares |= {"A": shares["A"] - shift, "B": shares["B"] + shift}
    annex = seal_annex(view, day.round, stated, parts, basis, is_replan=bool(replan))
    return day.planner._writer.propose_stated(view, day.round, stated, shares, alone, annex, **replan)


def refusals(day, deal):
    """What each member's client says, as far as it gets without planning for itself."""
    said = {}
    for name, operator in day.city.operators.items():
        view = operator.view()
        try:
            read_offer(view, view.deal(deal), name, day.city.chain.now_s(), None)
        except RefusedError as refusal:
            said[name] = str(refusal)
    return said


def instead(*gone, flights=(), outsourced=(A3,)):
    return Plan((*(one for one in PLAN.flights if one not in gone), *flights), tuple(map(key, outsourced)))


def changed(old, **fields):
    return instead(old, flights=[replace(old, **fields)])


def restating(number, **by):
    """Add these amounts to the figures of that flight."""

    def lie(stated, _):
        flights = list(stated.schedule.flights)
        flights[number] = flights[number]._replace(**{n: getattr(flights[number], n) + by[n] for n in by})
        return replace(stated, schedule=Schedule(tuple(flights), stated.schedule.outsourced))

    return lie


def test_an_honest_plan_passes_every_members_audit(day):
    assert audit(day.problem, PLAN) == []
    assert refusals(day, forge(day)) == {}


BROKEN = {
    Rule.ORDER_MISSING: (instead(outsourced=()), "A"),
    Rule.ORDER_REPEATED: (instead(outsourced=(A3, B1)), "AB"),
    Rule.PAYLOAD: (instead(FOR_B1, flights=[flight("A-d1", "A", "A", B1, A3)], outsourced=()), "A"),
    Rule.ORDERS_PER_FLIGHT: (
        instead(FOR_A2, FOR_B2, FOR_A1, flights=[flight("B-d1", "B", "B", B2, A1, A2, depart_s=2900)]),
        "ABC",
    ),
    Rule.ENDURANCE: (changed(FOR_B2, drone=key("B-slow")), "ABC"),
    Rule.WINDOW: (changed(FOR_A1, depart_s=5000), "AB"),
    Rule.HORIZON: (changed(FOR_B2, depart_s=7100), "ABC"),
    Rule.PRIVATE_ORDER: (
        instead(flights=[flight("B-late", "B", "B", A3, depart_s=5000)], outsourced=()),
        "AB",
    ),
    Rule.PRIVATE_DRONE: (
        instead(
            flights=[flight("B-late", "B", "A", depart_s=5000), flight("B-late", "A", "B", depart_s=6100)]
        ),
        "ABC",
    ),
    Rule.WRONG_ORIGIN: (changed(FOR_A2, origin=FOR_B2.origin, depart_s=4500), "ABC"),
    Rule.TURNAROUND: (changed(FOR_B2, depart_s=700), "ABC"),
    Rule.FLIGHTS_PER_DRONE: (
        instead(flights=[flight("A-d1", "A", "A", A3, depart_s=5000)], outsourced=()),
        "ABC",
    ),
    Rule.DAILY_RANGE: (changed(FOR_C1, drone=key("C-worn")), "ABC"),
    Rule.BATTERY_LIFE: (changed(FOR_C1, drone=key("C-worn")), "ABC"),
    Rule.BALANCE: (changed(FOR_A2, destination=FOR_B2.origin), "ABC"),
    Rule.WAITING: (changed(FOR_A2, depart_s=2000), "A"),
    Rule.NOT_RELEASED: (
        instead(FOR_A1, FOR_B2, flights=[replace(FOR_A1, depart_s=HOUR_S), replace(FOR_B2, depart_s=0)]),
        "B",
    ),
    Rule.DEPOT_HOURS: (changed(FOR_C1, depart_s=4900), "ABC"),
    Rule.AVAILABILITY: (changed(FOR_A1, drone=key("B-late")), "ABC"),
    Rule.NO_FLY_ZONE: (changed(FOR_A1, turns=((Point(2000, 5000),), ())), "B"),
    Rule.SEPARATION: (instead(flights=[flight("A-d2", "A", "A", A3)], outsourced=()), "A"),
}
"""For each rule, a plan that breaks it, and the members that can see that."""


@pytest.mark.parametrize("rule", BROKEN)
def test_a_plan_that_breaks_a_rule_is_refused_by_each_member_that_can_see_it(day, rule):
    plan, who = BROKEN[rule]
    assert rule in [violation.rule for violation in audit(day.problem, plan)]
    said = refusals(day, forge(day, plan))
    assert "".join(said) == who
    assert all("fails the audit" in text for text in said.values())


def test_those_plans_cover_every_rule_that_a_proposal_can_break():
    # A schedule cannot name what the ledger lacks, and a replan's test has a drone that is not home.
    others = {Rule.UNKNOWN_DRONE, Rule.UNKNOWN_DEPOT, Rule.UNKNOWN_ORDER, Rule.NOT_HOME}
    assert set(BROKEN) == set(Rule) - others


@pytest.mark.parametrize(
    ("by", "words"),
    [
        (
            {"metres": 1000, "travel": 58_000, "airborne_s": 100, "drain_s": 100, "land_s": 100},
            "length in metres",
        ),
        ({"drain_s": -1}, "states the drain"),
        ({"airborne_s": 1}, "states the airborne time"),
        ({"land_s": 1}, "states the landing time"),
        ({"travel": 1}, "books costs"),
        ({"wear": -1}, "books costs"),
        ({"fixed": 1}, "books costs"),
        ({"owner": 1}, "books costs"),
    ],
)
def test_a_misstated_figure_is_refused_by_the_flights_dispatcher(day, by, words):
    assert words in refusals(day, forge(day, lie=restating(0, **by)))["A"]


def test_an_owner_refuses_a_flight_too_short_to_reach_its_order_whatever_the_dispatcher_says(day):
    said = refusals(day, forge(day, lie=restating(0, metres=-1000, travel=-58_000)))
    assert ("no route could have" in said["B"], "C" in said) == (True, False)


@pytest.mark.parametrize("by", [-1, 1])
def test_misstated_fees_are_refused_by_their_owner(day, by):
    said = refusals(
        day,
        forge(day, lie=lambda stated, _: replace(stated, fees={**stated.fees, "A": stated.fees["A"] + by})),
    )
    assert list(said) == ["A"]
    assert "carrier and transfer fees" in said["A"]


def test_an_owner_refuses_an_arrival_that_is_not_the_one_committed_to(day):
    def lie(_, parts):
        parts["B"].arrivals[0] = parts["B"].arrivals[0]._replace(arrive_s=60)

    assert refusals(day, forge(day, lie=lie)) == {
        "B": f"Deal 1 gives B an arrival that is not the one committed to, for order {B1}."
    }


def test_a_dispatcher_refuses_when_the_owner_is_promised_another_arrival(day):
    def lie(stated, parts):
        told = parts["B"].arrivals[0] = parts["B"].arrivals[0]._replace(arrive_s=60)
        route = stated.routes[0][:32] + told.commitment(day.planner.view().post(day.round).scope)
        first, *rest = stated.schedule.flights
        schedule = Schedule((first._replace(seal=seal_of(route)), *rest), stated.schedule.outsourced)
        return replace(stated, schedule=schedule, routes=(route, *stated.routes[1:]))

    said = refusals(day, forge(day, lie=lie))
    assert list(said) == ["A"]
    assert "tells B another arrival" in said["A"]


def _moved_stop(_, parts):
    opening = parts["A"].orders[0]
    parts["A"].orders[0] = opening._replace(row=(1).to_bytes(4) + opening.row[4:])


def _other_height(_, parts):
    parts["A"].paths[0] = parts["A"].paths[0]._replace(altitude_m=30)


def _no_paths(_, parts):
    parts["A"].paths.clear()


@pytest.mark.parametrize("lie", [_moved_stop, _other_height, _no_paths])
def test_a_dispatcher_refuses_stops_or_paths_other_than_those_committed_to(day, lie):
    said = refusals(day, forge(day, lie=lie))
    assert list(said) == ["A"]
    assert "not those committed to" in said["A"]


def test_shares_that_depart_from_the_stated_rule_are_refused_by_all(day):
    borne = price(day.problem, PLAN).borne
    costs = {1 << at: borne[name] + 500 for at, name in enumerate("ABC")}
    game = Game(tuple("ABC"), {**costs, 7: sum(borne.values())})
    said = refusals(day, forge(day, shift=500, basis=Workings("proportional", (Part(game),)).to_bytes()))
    assert ["The proportional rule gives" in said[name] for name in "ABC"] == [True] * 3


def test_a_refusal_stops_the_signature(day):
    deal = forge(day, BROKEN[Rule.PAYLOAD][0])
    with pytest.raises(RefusedError, match="over its payload"):
        day.city.a.approve(deal)
    assert not day.city.view().deal(deal).parties["A"].approved


def test_the_planners_own_client_shows_no_private_order_to_a_rival(day):
    with pytest.raises(RefusedError, match="would show B a private order of A"), pytest.warns(match="audit"):
        day.offer(BROKEN[Rule.PRIVATE_ORDER][0])
    assert day.city.view().deal_count == 0


class TestReplans:
    """B asks to do without B-d1 from 1,800 s, so its second order needs another drone."""

    MENDED = changed(FOR_B2, drone=key("B-late"))

    @pytest.fixture
    def replan(self, day):
        day.deal = forge(day)
        day.city.sign(day.deal)
        day.at(1200)
        day.city.b.replan(day.deal, without_drones=["B-d1"], from_s=1800)
        block = day.city.b.sent[-1].block

        def replan(plan=self.MENDED, *, asker="B", without=("B-d1",), **more):
            basis = drones_record(map(key, without), (asker, block))
            return forge(day, plan, basis=basis, replaces=day.deal, from_s=1800, **more)

        return replan

    def test_an_honest_one_passes(self, day, replan):
        assert refusals(day, replan()) == {}

    @pytest.mark.parametrize(
        ("plan", "words"),
        [
            (instead(FOR_B2), "which has not been cancelled"),
            (
                replace(MENDED, flights=[replace(one, depart_s=one.depart_s or 5) for one in MENDED.flights]),
                "not as they",
            ),
            (
                instead(
                    FOR_B2,
                    flights=[replace(FOR_B2, drone=key("B-late")), flight("A-d2", "A", "B", depart_s=5000)],
                ),
                "must return to",
            ),
        ],
    )
    def test_one_that_drops_an_order_rewrites_the_past_or_strands_a_drone_is_refused(
        self, day, replan, plan, words
    ):
        assert words in refusals(day, replan(plan))["B"]

    def test_a_member_that_did_not_ask_is_charged_nothing(self, day, replan):
        assert "charges A 0.000500 more" in refusals(day, replan(asker="A", shift=-500))["A"]

    def test_the_member_that_asked_pays_for_no_gift_to_another(self, day, replan):
        assert "lowers the share of A" in refusals(day, replan(shift=500))["B"]

    def test_the_member_that_asked_gets_what_it_asked_for(self, day, replan):
        assert "not the replan that B asked for" in refusals(day, replan(without=()))["B"]

    def test_a_member_that_is_not_asked_keeps_its_flights_whatever_the_replan_sends_it(self, day, replan):
        def lie(stated, parts):
            parts["C"].paths.clear()
            return replace(stated, routes=(*stated.routes[:-1], b""))

        deal = replan(lie=lie)
        day.city.b.approve(deal)
        view = day.city.c.view()
        assert (view.deal(deal).stage, view.deal(deal).parties["C"].affected) == ("binding", False)
        assert [trip.operator for trip in view.itinerary(view.deal(deal)).trips if not trip.is_sealed] == [
            "C"
        ]
