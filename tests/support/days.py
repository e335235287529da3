"""A day on the clock in the small city, with a plan made by hand in which A and B fly each other's parcels.

A-d1 takes B-1 at the start and B-2 an hour later. B-d1 does the same with A-1 and A-2. C keeps to itself.
"""

from dataclasses import replace
from datetime import UTC, datetime

from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.plan import Plan
from dronepool.ledger.annex import Annex, pack_route
from dronepool.ledger.schedule import seal_of
from support.pools import CITY, SOLO, flight

HOUR_S, DAY_S = 3600, 86_400
FEE, TRANSFER = 16_000_000, 10_000
CROSS = Plan(
    (
        flight("A-d1", "A", "A", "B-1"),
        flight("A-d1", "A", "A", "B-2", depart_s=HOUR_S),
        flight("B-d1", "B", "B", "A-1"),
        flight("B-d1", "B", "B", "A-2", depart_s=HOUR_S),
        SOLO,
    )
)
PAYMENT = 50_000
"""What A pays C on a day that goes to plan. B breaks even."""
PERFECT = {"A": -PAYMENT, "B": 0, "C": PAYMENT}


class Day:
    """A closed round that starts some hours from now. ``bind`` makes ``CROSS`` its deal."""

    def __init__(self, city, start_s=None, **terms):
        self.city = city
        self.start_s = start_s or city.soon_s()
        stated = {"miss_fee": None, "flights_per_drone": None, "transfer_fee": TRANSFER, **terms}
        start = datetime.fromtimestamp(self.start_s, UTC)
        self.problem = replace(CITY, terms=replace(CITY.terms, start=start, **stated))
        self.round = city.open_round(self.problem)

    def offer(self, plan=CROSS):
        self.borne = price(self.problem, plan).borne
        self.shares = {name: self.borne[name] - PERFECT[name] for name in "ABC"}
        self.deal = self.city.propose(self.city.a, self.round, plan, self.shares, self.shares)
        return self

    def bind(self, plan=CROSS):
        self.city.sign(self.offer(plan).deal)
        return self

    def at(self, seconds):
        self.city.chain.advance(self.start_s + seconds - self.city.chain.now_s())

    def finish(self):
        """Report the rest as planned and settle. Returns what each vault balance gained."""
        self.city.sandbox.finish(self.round)
        return self.city.gains()

    def standing(self):
        return self.city.view().standing(self.deal)

    def reports(self):
        return self.city.view().reports(self.standing())

    def first_step(self):
        step = self.city.pool.next_steps(self.round)[0]
        return step.action, step.who


def replan_c_alone(city, old, kept, *, annex=None, basis=b""):
    """C delays its own flight, seals a path of 100 km into it, and binds that with no client's checks.

    ``annex`` goes in place of the true one.
    """
    view, writer = city.view(), city.c._writer
    stated = view.statement_of(old.round, old.members, Plan((*kept, replace(SOLO, depart_s=HOUR_S))))
    route = pack_route(replace(SOLO, turns=((Point(50_000, 0),), ())))
    *others, own = stated.schedule.flights
    schedule = replace(stated.schedule, flights=(*others, own._replace(seal=seal_of(route))))
    stated = replace(stated, schedule=schedule, routes=(*stated.routes[:-1], route))
    shares, standalone = (
        {name: getattr(party, figure) for name, party in old.parties.items()}
        for figure in ("share", "standalone")
    )
    annex = annex or Annex(stated.routes, basis)
    number = writer.propose_stated(
        view, old.round, stated, shares, standalone, annex, replaces=old.number, from_s=1800
    )
    city.sign(number, "C")
    assert city.view().deal(number).stage == "binding"
