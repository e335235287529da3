"""Days that go wrong, on each kind of chain. Nobody gains by a failure, and no honest member loses by it."""

import hashlib
from dataclasses import replace

import pytest

from droneplan import split
from droneplan.model.warnings import InputWarning
from dronepool import FlightReport, RefusedError
from support.brute_force import brute_force
from support.days import CROSS, DAY_S, FEE, HOUR_S, PAYMENT, PERFECT, TRANSFER, Day
from support.pools import CITY, PLAN, key
from support.problems import hub

NEVER_CAME = [FlightReport(key("A-d1"), n, "grounded", 0, not_received=(key(f"B-{n}"),)) for n in (1, 2)]
BREAKDOWN = FlightReport(key("B-d1"), 1, "broken_down", 150)


def with_fee(payer, owner):
    return {**PERFECT, payer: PERFECT[payer] - FEE, owner: PERFECT[owner] + FEE}


def test_an_owner_that_never_hands_its_parcels_over_collects_nothing(city):
    day = Day(city).bind()
    city.a.report(day.deal, NEVER_CAME)
    assert day.reports().deliveries[key("B-1")] == "not_received"
    assert day.finish() == PERFECT


def test_a_dispatcher_cannot_deny_a_parcel_that_it_has_received(city):
    day = Day(city).bind()
    assert city.a.receive(day.deal, ["B-2"]) == (key("B-2"),)
    with pytest.raises(RefusedError, match="B-2"):
        city.a.report(day.deal, NEVER_CAME)
    city.a.report(day.deal, [NEVER_CAME[0], replace(NEVER_CAME[1], not_received=())])
    assert day.finish() == with_fee("A", "B")


def test_a_false_claim_of_not_received_is_disputed_with_a_reason_and_evidence(city, tmp_path):
    (slip := tmp_path / "slip.txt").write_bytes(b"Signed for at A's gate")
    day = Day(city).bind()
    city.a.report(day.deal, NEVER_CAME)
    city.b.dispute(day.deal, ["B-1"], reason="We have the slip", evidence=slip)
    city.admin.rule(day.deal, [key("B-1")], upheld=True, reason="The slip is A's")
    said = [(one.kind, one.reason, one.evidence) for one in city.view().remarks(day.standing())]
    proof = hashlib.sha256(b"Signed for at A's gate").digest()
    assert said == [("dispute", "We have the slip", proof), ("upheld", "The slip is A's", None)]
    assert day.finish() == with_fee("A", "B")


def test_an_order_cancelled_after_the_deal_binds_costs_its_dispatcher_nothing(city):
    day = Day(city).bind()
    city.b.cancel_orders(day.deal, ["B-2"])
    city.a.report(day.deal, [FlightReport(key("A-d1"), 2, "grounded", 0)])
    assert day.reports().deliveries[key("B-2")] == "cancelled"
    assert day.finish() == PERFECT


@pytest.mark.parametrize("by", ["the admin", "every member"])
def test_weather_that_grounds_everyone_leaves_each_its_part_of_what_was_really_spent(city, by):
    day = Day(city).bind()
    for caller in [city.admin] if by == "the admin" else city.operators.values():
        assert day.standing().grounded_from_s is None
        caller.ground(day.deal)
    gains, cost = day.finish(), sum(day.shares.values())
    spent = {"A": TRANSFER, "B": TRANSFER, "C": 0}
    for name in "ABC":
        assert spent[name] - gains[name] == pytest.approx(day.shares[name] * 2 * TRANSFER / cost, abs=1)
    assert all(record.cycles == 0 for record in city.view().drones())


def test_a_grounding_at_midday_does_not_excuse_the_mornings_miss(city):
    day = Day(city).bind()
    day.at(HOUR_S // 2)
    city.a.report(day.deal, [FlightReport(key("A-d1"), 1, "flown", 200, (key("B-1"),))])
    city.admin.ground(day.deal, HOUR_S // 2)
    day.finish()
    assert {name: party.miss_fees for name, party in day.standing().parties.items()} == {
        "A": -FEE,
        "B": FEE,
        "C": 0,
    }


def test_a_member_that_does_not_confirm_keeps_no_drone_from_the_next_round(city):
    day = Day(city).bind()
    day.at(2 * HOUR_S)
    for member in city.operators.values():
        member.report(day.deal)
    city.a.confirm(day.deal)
    city.b.confirm(day.deal)
    division = city.sandbox.agree(city.open_round())
    assert (day.standing().stage, division.solution.cost) == ("binding", brute_force(CITY).cost)


def test_tomorrow_is_agreed_while_today_flies_from_where_today_leaves_each_drone(city):
    today = Day(city).bind(PLAN)
    today.at(60)
    tomorrow = Day(city, today.start_s + DAY_S, flights_per_drone=1, transfer_fee=0)
    problem = city.view().problem(tomorrow.round)
    assert [problem.drone[key(name)].depot for name in ("A-d1", "B-d1")] == [hub("B"), hub("A")]
    proposal = city.c.propose(tomorrow.round)
    assert (proposal.notes, proposal.split.solution.cost) == ((), brute_force(CITY).cost)
    for member in city.operators.values():
        member.approve(member.verify(proposal.deals[0]))
    assert today.finish() == PERFECT
    tomorrow.finish()
    city.assert_nothing_is_locked()


def test_a_plan_that_must_leave_out_held_drones_says_so(city):
    today = Day(city).bind()
    notes = city.c.propose(city.open_round(), planner="drpbfs").notes
    assert notes == (
        f"The plan leaves out drones A/A-d1, B/B-d1, C/C-d1, held by deal {today.deal} of round 1.",
    )


def test_the_later_flights_of_a_drone_that_broke_down_are_not_taken_to_have_flown(city):
    day = Day(city).bind()
    with pytest.warns(InputWarning, match="Flight 2 of drone B/B-d1 is reported grounded"):
        city.b.report(day.deal, [BREAKDOWN])
    assert day.finish() == with_fee("B", "A")


def test_when_its_only_drone_breaks_down_a_member_replans_and_alone_pays_the_extra(city):
    day = Day(city).bind()
    day.at(300)
    city.b.report(day.deal, [BREAKDOWN])
    assert day.first_step() == ("replan", ("B",))
    offered = city.b.replan(day.deal)
    assert day.standing().number == day.deal
    for member in (city.b, city.a):
        member.approve(member.verify(offered.deal))

    new = day.standing()
    assert (new.number, offered.solution.plan.outsourced, new.parties["C"].affected) == (
        offered.deal,
        (),
        False,
    )
    assert [one for one in offered.solution.plan.flights if one.depart_s == 0] == [
        CROSS.flights[n] for n in (0, 2, 4)
    ]
    assert 0 < offered.extra == new.cost - sum(day.shares.values()) < FEE
    gains = day.finish()
    paid = {name: offered.solution.costs.borne[name] - gains[name] for name in "ABC"}
    assert paid == {**day.shares, "B": day.shares["B"] + offered.extra}
    city.assert_nothing_is_locked()


def test_a_spare_drone_takes_the_wear_and_changes_no_money(city):
    day = Day(city).bind()
    broken = FlightReport(key("A-d1"), 1, "broken_down", 200)
    city.a.report(day.deal, [broken, FlightReport(key("A-d1"), 2, "flown", 100, flown_by=key("A-d2"))])
    assert day.finish() == PERFECT
    assert [city.view().drone(key(name)).cycles for name in ("A-d1", "A-d2")] == [1, 1]


def test_a_deal_cannot_bind_once_its_flights_are_due(city):
    day = Day(city).offer()
    city.sign(day.deal, "AB")
    assert city.view().round(day.round).deadlines.approve_by == day.start_s
    day.at(1)
    with pytest.raises(RefusedError, match="time to agree"):
        city.sign(day.deal, "C")
    city.a.cancel(day.round)
    assert city.gains() == dict.fromkeys("ABC", 0)
    city.assert_nothing_is_locked()


def test_a_proposer_that_keeps_the_whole_saving_is_refused_or_named(city):
    round, fair = city.open_round(), split(CITY, workers=1)
    (group,) = fair.groups
    greedy = {**group.standalone, "A": group.solution.cost - group.standalone["B"] - group.standalone["C"]}
    assert greedy["B"] > group.shares["B"] + PAYMENT

    basis = fair.workings(group).to_bytes()
    disguised = city.a._offer(round, group.solution.plan, greedy, group.standalone, basis)
    with pytest.raises(RefusedError, match="do not follow from its own record"):
        city.b.approve(disguised)

    found = city.b.verify(city.a.propose_plan(round, group.solution.plan, greedy, group.standalone))
    assert found.rule == "custom"
    assert "B gets 0.00" in " ".join(found.notes)
    assert f"on coalitions planned here, gives {group.shares['B'] / 1e6:.2f}" in " ".join(found.notes)

    honest = city.b.verify(city.b.propose_split(round, fair)[0])
    assert (honest.rule, [note for note in honest.notes if "shares" in note or "rule" in note]) == (
        "stable",
        [],
    )


def test_a_rule_applied_to_made_up_coalition_costs_is_noticed(city):
    round, fair = city.open_round(), split(CITY, rule="shapley", workers=1)
    (group,) = fair.groups
    workings = fair.workings(group)
    game = workings.parts[0].game
    # A claims that it could do as well with C, and so needs B much less than it does.
    a_and_c = game.standalone[0] + game.standalone[2] - (sum(game.standalone) - game.total)
    forged = replace(
        workings,
        parts=(workings.parts[0]._replace(game=replace(game, costs={**game.costs, 0b101: a_and_c})),),
    )
    deal = city.a._offer(round, group.solution.plan, forged.shares(), group.standalone, forged.to_bytes())
    assert "the shapley rule, on coalitions planned here, gives" in " ".join(city.b.verify(deal).notes)
