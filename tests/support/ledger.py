"""Steps straight at the contracts, with none of the checks of the clients in dronepool.rounds."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from droneplan.model.costs import price
from droneplan.model.plan import Plan
from droneplan.model.problem import Terms
from droneplan.model.replay import replay
from dronepool import FlightReport
from dronepool.ledger.records import Deadlines
from dronepool.ledger.writer import Writer
from support.pools import ADMIN, CITY, MISS_FEE, STRANGER, key, signer
from support.shortcuts import once

HOUR_S, DAY_S = 3600, 86_400
TERMS = Terms(horizon_s=4 * HOUR_S, miss_fee=MISS_FEE)

on_anvil = pytest.mark.parametrize("lasting_chain", ["anvil"], indirect=True)
"""For tests of the contracts' rules alone. The stateful test and the clients' run on both chains."""


def whole(*flights, orders=CITY.orders):
    """These flights, and the carrier for the rest."""
    flown = {name for one in flights for name in one.orders}
    return Plan(flights, tuple(order.key for order in orders if order.key not in flown))


class Ledger:
    """``by`` has each key's writer. Rounds are for A, B and C, with the orders of ``CITY`` unless told."""

    def __init__(self, city):
        self.city, self.chain, self.view = city, city.chain, city.view
        keys = {**{name: signer(name) for name in "ABC"}, "admin": ADMIN, "stranger": STRANGER}
        self.by = {name: Writer(city.contracts, one) for name, one in keys.items()}

    def open(self, starts_s=None, *, orders=CITY.orders, members="ABC", planner=None, close=True, **terms):
        """``starts_s`` is a chain time, and makes the round a timed one."""
        terms = replace(TERMS, start=starts_s and datetime.fromtimestamp(starts_s, UTC), **terms)
        inputs = (starts_s, terms, orders, members, planner, close)
        return once(self.chain, inputs, lambda: self._open(*inputs))

    def _open(self, starts_s, terms, orders, members, planner, close):
        approve_by = starts_s or self.chain.now_s() + DAY_S
        report_by = approve_by + terms.horizon_s + DAY_S
        deadlines = Deadlines(approve_by - 1, approve_by, report_by, report_by + DAY_S, report_by + 2 * DAY_S)
        round = self.by["admin"].open(terms, deadlines, [], planner=planner)
        for name in members:
            own, view = [order for order in orders if order.key.operator == name], self.view()
            self.by[name].join(round, len(own), view.drones_to_bring(round, name), True)
            if planner is None:
                self.by[name].post_orders(round, 0, own, [depot.key for depot in view.depots(name)])
        if close:
            self.by["admin"].close(round)
        return round

    def offer(self, round, plan, members="ABC", *, extra=None, by=None, **replan):
        """Each share is what that member bears, plus its ``extra``. The first member pays what is left."""
        view = self.view()
        stated = view.statement_of(round, members, plan)
        shares = dict(stated.fees)
        for flight in stated.schedule.flights:
            shares[members[flight.dispatcher]] += flight.travel
            shares[members[flight.owner if flight.owner < len(members) else 0]] += flight.wear + flight.fixed
        for name, amount in (extra or {}).items():
            shares[name] += amount
            shares[members[0]] -= amount
        standalone = dict.fromkeys(members, 10**15)
        return self.by[by or members[0]].propose(view, round, plan, shares, standalone, **replan)

    def sign(self, deal, members=None):
        record = self.view().deal(deal)
        for name in members or [name for name in record.members if not record.parties[name].approved]:
            self.by[name].approve(record)
        return deal

    def bind(self, plan, starts_s=None, *, extra=None, **more):
        round, members = self.open(starts_s, **more), more.get("members", "ABC")
        inputs = ("bind", round, plan, members, extra)
        return once(self.chain, inputs, lambda: self.sign(self.offer(round, plan, members, extra=extra)))

    def replan(self, deal, plan, from_s, **more):
        record = self.view().deal(deal)
        return self.offer(record.round, plan, record.members, replaces=deal, from_s=from_s, **more)

    def manifest(self, deal):
        view = self.view()
        return view.manifest(view.deal(deal))

    def report(self, deal, drone, outcome="flown", flight=1, *, airborne_s=None, flown_by=None, **parcels):
        """By the flight's dispatcher. ``missed`` and ``not_received`` take names."""
        manifest = self.manifest(deal)
        told = FlightReport(
            key(drone),
            flight,
            outcome,
            (0 if outcome == "grounded" else 400) if airborne_s is None else airborne_s,
            flown_by=flown_by and key(flown_by),
            **{kind: tuple(map(key, names)) for kind, names in parcels.items()},
        )
        dispatcher = manifest.flights[manifest.flight_numbers()[key(drone), flight]].origin.operator
        self.by[dispatcher].report(deal, manifest, [told])

    def report_rest(self, deal):
        view = self.view()
        reports, count = view.reports(view.deal(deal)), {}
        for flight, outcome in zip(reports.plan.flights, reports.outcomes, strict=True):
            count[flight.drone] = count.get(flight.drone, 0) + 1
            if outcome == "unreported":
                self.report(deal, flight.drone.id, flight=count[flight.drone])

    def mark(self, step, deal, name, *orders):
        """``step`` is receive, cancel_orders or dispute."""
        getattr(self.by[name], step)(deal, self.manifest(deal), [key(order) for order in orders])

    def confirm(self, deal, name):
        view = self.view()
        self.by[name].confirm(view, view.deal(deal))

    def settle(self, deal):
        """Each operator's gain, which must be the net that the ledger showed before and shows after."""
        before = self.view()
        for name in before.deal(deal).members:
            self.confirm(deal, name)
        self.by["stranger"].settle(deal)
        after = self.view()
        gains = {name: after.account(name).balance - before.account(name).balance for name in "ABC"}
        for view in (before, after):
            nets = {name: party.net for name, party in view.deal(deal).parties.items()}
            assert {**dict.fromkeys("ABC", 0), **nets} == gains
        return gains

    def advance_to(self, time_s):
        self.chain.advance(time_s - self.chain.now_s())

    def place_of(self, drone):
        return self.view().drone(key(drone)).drone.depot.operator


@pytest.fixture
def ledger(city):
    return Ledger(city)


def cost_of(*flights, problem=CITY):
    """Travel and wear, by the fleet model."""
    costs = price(problem, Plan(flights))
    return costs.travel + costs.battery


def landing_s(flight):
    return replay(CITY, flight).land_s
