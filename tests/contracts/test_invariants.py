"""Random steps by members, the admin and a stranger, straight at the contracts, in overlapping rounds."""

from collections import Counter
from contextlib import contextmanager

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from dronepool import FlightReport, RefusedError, Signer
from dronepool.ledger.writer import Writer
from support.pools import ADMIN, CITY, STRANGER, signer

KEYS = {"A": signer("A"), "B": signer("B"), "C": signer("C"), "admin": ADMIN, "stranger": STRANGER}
anyone = st.sampled_from(list(KEYS))
members = st.sampled_from("ABC")
picks = st.integers(0, 11)
amounts = st.sampled_from([1, 4_000_000, 97_000_000])


def swap_plan(problem):
    """A drone at each of A's and B's depots flies to the other with that one's parcels. The rest go out."""
    at = {drone.depot.operator: drone for drone in problem.drones}
    flights = [
        Flight(
            at[host].key,
            at[host].depot,
            at[other].depot,
            0,
            (Key(other, f"{other}-1"), Key(other, f"{other}-2")),
        )
        for host, other in ("AB", "BA")
        if {"A", "B"} <= at.keys()
    ]
    flown = {key for flight in flights for key in flight.orders}
    return Plan(tuple(flights), tuple(problem.order.keys() - flown))


class PoolMachine(RuleBasedStateMachine):
    def __init__(self, city, seen):
        super().__init__()
        self.city, self.seen = city, seen
        self.snapshot = city.chain.snapshot()
        self.writers = {name: Writer(city.contracts, key) for name, key in KEYS.items()}
        self.expected = {name: city.view().account(name).balance for name in "ABC"}
        self.worst_debts, self.settled, self.wear = {}, set(), {}

    def teardown(self):
        self.city.chain.revert(self.snapshot)

    @contextmanager
    def attempt(self, step):
        try:
            yield
        except RefusedError:
            self.seen["refused"] += 1
        else:
            self.seen[step] += 1

    def deal(self, pick, stage=None):
        """Mostly one at the stage that the step needs."""
        view = self.city.view()
        deals = [view.deal(number) for number in range(view.deal_count, 0, -1)]
        fitting = [deal for deal in deals if deal.stage == stage and pick < 10] or deals
        return fitting[pick % len(fitting)]

    @initialize(shift=st.integers(-9_000_000, 9_000_000), flown=st.booleans())
    def two_rounds_want_the_same_drones(self, shift, flown):
        for round in (1, 2):
            self.city.offer(round, swap_plan(CITY), shift=shift)
        self.approve(1, "ABC")
        if flown:
            self.report(0, "AB", "flown", 700, 0)

    @rule(pick=picks, group=st.sampled_from(["ABC", "AB", "C"]), shift=st.integers(-9_000_000, 9_000_000))
    def propose(self, pick, group, shift):
        view = self.city.view()
        round = view.round_count - pick % 2
        with self.attempt("propose"):
            self.city.offer(round, swap_plan(view.problem(round, group)), group, shift=shift)

    @rule(pick=picks, callers=st.sampled_from(["ABC", "ABC", "A", "BC", ["admin", "stranger"]]))
    def approve(self, pick, callers):
        deal = self.deal(pick, "proposed")
        for name in callers:
            with self.attempt("approve"):
                self.writers[name].approve(deal)
                self.worst_debts[deal.number, name] = deal.parties[name].worst_debt

    @rule(pick=picks, caller=anyone)
    def decline_or_cancel(self, pick, caller):
        deal = self.deal(pick)
        with self.attempt("end"):
            self.writers[caller].decline(deal.number) if pick % 2 else self.writers[caller].cancel(deal.round)

    @rule(
        pick=picks,
        callers=st.sampled_from(["AB", "A", "B", ["C", "admin", "stranger"]]),
        outcome=st.sampled_from(["flown", "grounded", "broken_down"]),
        airborne_s=st.integers(0, 2500),
        misses=st.integers(0, 2),
    )
    def report(self, pick, callers, outcome, airborne_s, misses):
        deal = self.deal(pick, "binding")
        manifest = self.city.view().manifest(deal)
        if outcome == "grounded":
            airborne_s, misses = 0, 2
        for name in callers:
            for flight in manifest.flights:
                told = FlightReport(flight.drone, 1, outcome, airborne_s, flight.orders[:misses])
                with self.attempt("report"):
                    self.writers[name].report(deal.number, manifest, [told])
                    assert name == flight.origin.operator

    @rule(pick=picks, judge=st.one_of(st.just("admin"), anyone), upheld=st.booleans())
    def dispute_and_rule(self, pick, judge, upheld):
        deal = self.deal(pick, "binding")
        manifest = self.city.view().manifest(deal)
        for order in manifest.parcels[pick % 4 :][:1]:
            with self.attempt("dispute"):
                self.writers[order.operator].dispute(deal.number, manifest, [order])
            with self.attempt("rule"):
                self.writers[judge].rule(deal.number, manifest, [order], upheld)

    @rule(pick=picks, confirmers=st.sampled_from(["ABC", "ABC", "AC", ["admin"]]), caller=anyone)
    def confirm_and_settle(self, pick, confirmers, caller):
        deal = self.deal(pick, "binding")
        for name in confirmers:
            with self.attempt("confirm"):
                self.writers[name].confirm(deal.number)
        before = self.city.view()
        with self.attempt("settle"):
            self.writers[caller].settle(deal.number)
            after = self.city.view()
            changes = {name: after.account(name).balance - before.account(name).balance for name in "ABC"}
            assert deal.number not in self.settled, "a deal settles once"
            assert sum(changes.values()) == 0, "a settlement sums to zero"
            for name, change in changes.items():
                assert -change <= self.worst_debts.get((deal.number, name), 0), (
                    "nobody loses more than it approved"
                )
                self.expected[name] += change
            self.settled.add(deal.number)

    @rule(caller=anyone, amount=amounts, inwards=st.booleans())
    def move_money(self, caller, amount, inwards):
        writer, line = self.writers[caller], self.city.view().account(caller).lines if caller in "ABC" else 0
        with self.attempt("money"):
            if inwards:
                writer.mint(amount)
            (writer.deposit if inwards else writer.withdraw)(amount, line)
            assert caller in self.expected, "neither the admin nor a stranger moves funds"
            self.expected[caller] += amount if inwards else -amount

    @rule(caller=anyone, member=members, pick=picks)
    def govern(self, caller, member, pick):
        with self.attempt("govern"):
            if pick % 2:
                self.writers[caller].admit(Signer.sandbox(f"new {pick}").address, "operator", f"new {pick}")
            else:
                self.writers[caller].set_suspended(KEYS[member].address, pick < 4)
            assert caller == "admin", "nobody but the admin admits or suspends"

    @rule(caller=anyone, drone=st.integers(1, 4), pick=picks)
    def tend_a_drone(self, caller, drone, pick):
        writer, record = self.writers[caller], self.city.view().drones_numbered([drone])[0]
        with self.attempt("tend"):
            if pick % 3 == 0:
                writer.replace_battery(drone, record.battery_serial + 1, 0)
            else:
                writer.recall(drone) if pick % 3 == 1 else writer.set_retired(drone, pick < 4)
            assert caller == record.drone.key.operator

    @rule(hours=st.sampled_from([1, 30, 100]))
    def wait(self, hours):
        self.city.chain.advance(hours * 3600)

    @invariant()
    def the_books_hold(self):
        view = self.city.view()
        live = [deal for deal in map(view.deal, range(1, view.deal_count + 1)) if deal.stage == "binding"]
        accounts = {name: view.account(name) for name in "ABC"}
        assert {name: account.balance for name, account in accounts.items()} == self.expected
        assert view.wallet(self.city.contracts.addresses.vault) == sum(self.expected.values())
        for name, account in accounts.items():
            assert (
                account.balance
                >= account.locked
                == sum(self.worst_debts.get((d.number, name), 0) for d in live)
            )

        held = [(drone, deal.number) for deal in live for drone in view.drones_of(deal)]
        assert sorted(held) == [(record.number, record.held_by) for record in view.drones() if record.held_by]
        for record in view.drones():
            battery = (record.battery_serial, record.drone.life_used)
            assert battery >= self.wear.get(record.number, battery), "a battery's wear only grows"
            self.wear[record.number] = battery


def test_the_invariants_hold_under_random_steps(city):
    seen = Counter()
    for _ in range(2):
        city.sandbox.open_round()
    examples = 6 if city.chain.is_embedded else 8
    run_state_machine_as_test(
        lambda: PoolMachine(city, seen), settings=settings(max_examples=examples, stateful_step_count=20)
    )
    assert all(seen[step] for step in ("report", "settle", "money", "refused")), seen
