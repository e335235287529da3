"""Random steps by members, the admin and a stranger, straight at the contracts, in overlapping rounds."""

import random
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.replay import replay
from dronepool import FlightReport, RefusedError, Signer
from support.ledger import DAY_S, HOUR_S, TERMS
from support.pools import CITY, signer
from support.problems import drone, hub, order

# Hypothesis favours small and repeated values, which here are mostly refused. So it draws only seeds.
dice = st.integers(0, 2**32).map(random.Random)
ANYONE = ("A", "B", "C", "admin", "stranger")
STEPS = (
    "propose",
    "bind",
    "replan",
    "rebind",
    "report",
    "receive",
    "cancel_orders",
    "ground",
    "dispute",
    "rule",
    "settle",
    "money",
)
RULES = (
    "propose",
    "replan",
    "approve_or_end",
    "report_and_dispute",
    "receive_or_cancel",
    "ground",
    "confirm_and_settle",
    "move_money",
    "govern_or_tend_a_drone",
    "wait",
)


def random_flights(problem, rng, waiting, from_s=0):
    """Drones fly round trips, or out to another depot and back, with any of the waiting parcels."""
    flights = []
    for flyer in rng.sample(problem.drones, min(len(problem.drones), 3)):
        away = rng.choice([flyer.depot, *(depot for depot in (hub("A"), hub("B")) if depot in problem.depot)])
        depart_s = max(from_s, flyer.available_from_s) + rng.choice((0, 2000, 5000))
        stays = flyer.depot == hub("C") or not flyer.shared
        for origin, destination in (
            [(flyer.depot,) * 2] if stays else [(flyer.depot, away), (away, flyer.depot)]
        ):
            near = [key for key in waiting if (key.operator == "C") == (origin == hub("C"))]
            load = rng.sample(near, min(len(near), rng.randint(0, 2)))
            waiting[:] = [key for key in waiting if key not in load]
            flights.append(Flight(flyer.key, origin, destination, depart_s, tuple(load)))
            depart_s += 1700
    return flights


class PoolMachine(RuleBasedStateMachine):
    def __init__(self, ledger, seen, starts):
        super().__init__()
        self.ledger, self.by, self.view, self.seen, self.starts = ledger, ledger.by, ledger.view, seen, starts
        self.snapshot = ledger.chain.snapshot()
        self.expected = {name: self.view().account(name).balance for name in "ABC"}
        self.approved, self.settled, self.wear = {}, set(), {}

    def teardown(self):
        try:
            self.every_lock_ends()
        finally:
            self.ledger.chain.revert(self.snapshot)

    def every_lock_ends(self):
        self.ledger.chain.advance(30 * DAY_S)
        for deal in self.deals("binding"):
            self.settle(deal, "stranger")
        view = self.view()
        assert [view.account(name).locked for name in "ABC"] == [0, 0, 0]
        assert not any(record.holds for record in view.drones())

    @contextmanager
    def attempt(self, step):
        try:
            yield
        except RefusedError:
            self.seen["refused"] += 1
        else:
            self.seen[step] += 1

    def deals(self, *stages):
        view = self.view()
        deals = (view.deal(number) for number in range(1, view.deal_count + 1))
        return [deal for deal in deals if deal.stage in stages or not stages]

    def deal(self, rng, stage="binding"):
        """Mostly one at the stage that the step needs."""
        return rng.choice((rng.random() < 0.9 and self.deals(stage)) or self.deals())

    def caller(self, rng, rightful):
        return rightful if rng.random() < 0.85 else rng.choice(ANYONE)

    def offer(self, rng, round, members, plan, **more):
        extra = {name: rng.choice((0, 0, 150_000, -150_000, -3_000_000)) for name in members[1:]}
        return self.ledger.offer(round, plan, members, extra=extra if rng.random() < 0.5 else None, **more)

    def sign(self, number, names):
        deal = self.view().deal(number)
        for name in names:
            with self.attempt("approve"):
                self.by[name].approve(deal)
                self.approved[number, name] = deal.parties[name].worst_debt
        if deal.stage == "proposed" and self.view().deal(number).stage == "binding":
            self.seen["rebind" if deal.replaces else "bind"] += 1
            for name in deal.members:
                if (number, name) not in self.approved:
                    self.approved[number, name] = self.approved[deal.replaces, name]

    def settle(self, deal, caller):
        before = self.view()
        self.by[caller].settle(deal.number)
        after, parties = self.view(), before.deal(deal.number).parties
        changes = {name: after.account(name).balance - before.account(name).balance for name in "ABC"}
        assert deal.number not in self.settled, "a deal settles once"
        assert sum(changes.values()) == 0, "a settlement sums to zero"
        for name, change in changes.items():
            assert -change <= self.approved.get((deal.number, name), 0), "nobody loses more than it approved"
            assert change == (parties[name].net if name in parties else 0), "the client foresees the payments"
            self.expected[name] += change
        self.settled.add(deal.number)

    @initialize(rng=dice)
    def one_round_has_bound(self, rng):
        round, waiting = rng.choice(list(self.starts)), list(CITY.order)
        flights = random_flights(self.view().problem(round), rng, waiting)
        self.sign(self.offer(rng, round, "ABC", Plan(tuple(flights), tuple(waiting))), "ABC")

    @rule(rng=dice)
    def propose(self, rng):
        round, members = rng.choice(list(self.starts)), rng.choice(["ABC", "ABC", "AB", "C"])
        problem = self.view().problem(round, members)
        if rng.random() < 0.3:
            problem = CITY.coalition(members)  # As if no deal held a drone.
        waiting = list(problem.order)
        flights = random_flights(problem, rng, waiting)
        with self.attempt("propose"):
            deal = self.offer(rng, round, members, Plan(tuple(flights), tuple(waiting)))
            self.sign(deal, rng.choice(["ABC", "ABC", "A"]))

    @rule(rng=dice)
    def replan(self, rng):
        """Some drones get a new day. The proposer may lie about when it takes over."""
        deal, view = self.deal(rng), self.view()
        standing, members = view.plan(deal), "".join(deal.members)
        if rng.random() < 0.3:
            late, name = order(f"{members[0]}-late{view.block}", 100, 8500 * (members == "C")), members[0]
            with self.attempt("add_orders"):
                self.by[name].add_orders(deal.round, len(view.orders(deal.round, name)), [late], [hub(name)])
        problem = self.view().replan_problem(deal, 0) if rng.random() < 0.7 else CITY.coalition(members)
        changed = rng.sample(problem.drones, min(1, len(problem.drones)))
        kept = [one for one in standing.flights if one.drone not in {flyer.key for flyer in changed}]
        waiting = sorted(problem.order.keys() - {key for one in kept for key in one.orders})
        flights = random_flights(replace(problem, drones=tuple(changed)), rng, waiting, rng.choice((0, 3000)))
        plan, from_s = Plan((*kept, *flights), tuple(waiting)), rng.choice((0, 3000, TERMS.horizon_s))
        with self.attempt("replan"):
            number = self.offer(rng, deal.round, members, plan, replaces=deal.number, from_s=from_s)
            self.sign(number, rng.choice(["ABC", "ABC", "A"]))

    @rule(rng=dice)
    def approve_or_end(self, rng):
        deal, caller = self.deal(rng, "proposed"), rng.choice(ANYONE)
        if rng.random() < 0.7:
            self.sign(deal.number, rng.choice(["ABC", "BC", ["admin", "stranger"]]))
        else:
            with self.attempt("end"):
                self.by[caller].decline(deal.number) if rng.random() < 0.5 else self.by[caller].cancel(
                    deal.round
                )

    @rule(rng=dice)
    def report_and_dispute(self, rng):
        deal = self.deal(rng)
        manifest = self.view().manifest(deal)
        for (flyer, turn), number in manifest.flight_numbers().items():
            flight, caller = (
                manifest.flights[number],
                self.caller(rng, manifest.flights[number].origin.operator),
            )
            outcome = rng.choice(["flown", "flown", "grounded", "broken_down", None])
            missed, absent = (tuple(key for key in flight.orders if rng.random() < 0.25) for _ in range(2))
            spare = Key("A", "A-d2") if outcome == "flown" and rng.random() < 0.15 else None
            airborne_s = 0 if outcome == "grounded" else rng.randint(0, 2500)
            if outcome:
                with self.attempt("report"):
                    told = FlightReport(flyer, turn, outcome, airborne_s, missed, absent, spare)
                    self.by[caller].report(deal.number, manifest, [told])
                    assert caller == flight.origin.operator
            for key in (key for key in flight.orders if key.operator != flight.origin.operator):
                with self.attempt("dispute"):
                    self.by[self.caller(rng, key.operator)].dispute(deal.number, manifest, [key])
                with self.attempt("rule"):
                    judge = rng.choice(["admin", "admin", *ANYONE])
                    self.by[judge].rule(deal.number, manifest, [key], rng.random() < 0.5)

    @rule(rng=dice)
    def receive_or_cancel(self, rng):
        deal, step = self.deal(rng), rng.choice(["receive", "cancel_orders"])
        manifest = self.view().manifest(deal)
        key = rng.choice(list(manifest.numbers))
        caller = self.caller(rng, key.operator if step == "cancel_orders" else "A")
        with self.attempt(step):
            getattr(self.by[caller], step)(deal.number, manifest, [key])
            assert step == "receive" or caller == key.operator

    @rule(rng=dice)
    def ground(self, rng):
        deal = self.deal(rng)
        for caller in rng.choice([["admin"], ["admin"], "ABC", "A", ["stranger"]]):
            with self.attempt("ground"):
                self.by[caller].ground(deal.number, rng.choice((0, 1700, 2000, 5000)))

    @rule(rng=dice)
    def confirm_and_settle(self, rng):
        deal = self.deal(rng)
        if rng.random() < 0.4:  # Nobody can confirm while a report may follow.
            with self.attempt("report"):
                self.ledger.report_rest(deal.number)
        for name in rng.choice(["ABC", "ABC", "AC", ["admin"]]):
            with self.attempt("confirm"):
                self.ledger.confirm(deal.number, name)
        with self.attempt("settle"):
            self.settle(deal, rng.choice(ANYONE))

    @rule(rng=dice)
    def move_money(self, rng):
        caller, amount = rng.choice(ANYONE), rng.choice([1, 4_000_000, 97_000_000]) * rng.choice((1, -1))
        writer, line = self.by[caller], self.view().account(caller).lines if caller in "ABC" else 0
        with self.attempt("money"):
            if amount > 0:
                writer.mint(amount)
            (writer.deposit if amount > 0 else writer.withdraw)(abs(amount), line)
            assert caller in self.expected, "neither the admin nor a stranger moves funds"
            self.expected[caller] += amount

    @rule(rng=dice)
    def govern_or_tend_a_drone(self, rng):
        record, pick = rng.choice(self.view().drones()), rng.randrange(5)
        rightful = "admin" if pick < 2 else record.drone.key.operator
        writer = self.by[caller := rng.choice([rightful, *ANYONE])]
        with self.attempt("tend"):
            [
                lambda: writer.admit(Signer.sandbox("new").address, "operator", "new"),
                lambda: writer.set_suspended(signer(rng.choice("ABC")).address, rng.random() < 0.3),
                lambda: writer.replace_battery(record.number, record.battery_serial + 1, 0),
                lambda: writer.recall(record.number),
                lambda: writer.set_retired(record.number, rng.random() < 0.3),
            ][pick]()
            assert caller == rightful

    @rule(rng=dice)
    def wait(self, rng):
        self.ledger.chain.advance(rng.choice([1, 1, 2, 3, 30]) * HOUR_S)

    @invariant()
    def the_books_hold(self):
        view, live = self.view(), self.deals("binding")
        accounts = {name: view.account(name) for name in "ABC"}
        assert {name: account.balance for name, account in accounts.items()} == self.expected
        assert view.wallet(self.ledger.city.contracts.addresses.vault) == sum(self.expected.values())
        for name, account in accounts.items():
            approved = sum(self.approved.get((deal.number, name), 0) for deal in live)
            assert account.balance >= account.locked == approved
        for record in view.drones():
            assert {hold.deal for hold in record.holds} <= {deal.number for deal in live}
            battery = (record.battery_serial, record.drone.life_used)
            assert battery >= self.wear.get(record.number, battery), "a battery's wear only grows"
            self.wear[record.number] = battery

    @invariant()
    def no_drone_is_promised_to_two_flights_at_one_time(self):
        """An untimed deal's flight may leave at any time until it must be reported."""
        view, promised = self.view(), []
        for deal in self.deals("binding"):
            reports, starts_s = view.reports(deal), self.starts[deal.round]
            problem = replace(CITY, orders=view.problem(deal.round).orders)
            for flight, outcome in zip(reports.plan.flights, reports.outcomes, strict=True):
                hours = (view.time_s, view.round(deal.round).deadlines.report_by)
                if starts_s:
                    hours = (starts_s + flight.depart_s, starts_s + replay(problem, flight).land_s + 600)
                if outcome == "unreported" and hours[1] > view.time_s:
                    promised.append((flight.drone, None if starts_s else deal.number, *hours))
        for (one, deal, start_s, end_s), (other, same, from_s, until_s) in combinations(promised, 2):
            assert one != other or (deal and deal == same) or end_s <= from_s or until_s <= start_s


def walk(machine, seed):
    """Takes each of the machine's rules once, in an order and with dice that depend on the seed alone."""
    rng = random.Random(seed)
    try:
        for name in ["one_round_has_bound", *rng.sample(RULES, len(RULES))]:
            getattr(machine, name)(rng=rng)
            machine.the_books_hold()
            machine.no_drone_is_promised_to_two_flights_at_one_time()
    finally:
        machine.teardown()


def walk_until_seen(machines, seen, steps):
    for seed in range(30):
        if all(seen[step] for step in steps):
            return
        walk(machines(), seed)
    pytest.fail(f"Some of {steps} never succeeded: {seen}")


@pytest.fixture
def seen():
    return Counter()


@pytest.fixture
def machines(ledger, seen):
    """Two timed rounds share some hours, a third is the next day's, and a fourth has no start."""
    ledger.city.b.register([], [drone("B-d1", fixed_cost=300_000)])
    today = ledger.chain.now_s() + 2 * HOUR_S
    times = (today, today + HOUR_S, today + DAY_S, None)
    starts = {ledger.open(starts_s, transfer_fee=1000): starts_s for starts_s in times}
    return lambda: PoolMachine(ledger, seen, starts)


def test_the_invariants_hold_under_random_steps(machines, seen):
    walk_until_seen(machines, seen, ("bind", "report", "ground", "rule", "refused"))


@pytest.mark.slow
@pytest.mark.parametrize("lasting_chain", ["anvil"], indirect=True)
def test_the_invariants_hold_under_many_random_steps_of_every_kind(machines, seen):
    """Hypothesis' draws depend on which modules are loaded, so fixed walks supply any kind that it missed."""
    run_state_machine_as_test(machines, settings=settings(max_examples=40, stateful_step_count=16))
    walk_until_seen(machines, seen, STEPS)
