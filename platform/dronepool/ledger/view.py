"""The whole ledger at one block, in the fleet model's terms. No read costs more as its history grows."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self, cast

from droneplan.model.itinerary import Itinerary, fleet_itinerary
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Order, Problem
from droneplan.model.replay import Replay
from droneplan.model.units import ceil_div
from droneplan.model.wear import wear
from dronepool.chain import Reverted
from dronepool.errors import ChainError, RefusedError
from dronepool.ledger.annex import with_route
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.holds import own_drone
from dronepool.ledger.plans import Manifest, Statement, orders_in, require_statable, state
from dronepool.ledger.records import Deal, Remark, Reports
from dronepool.ledger.refusals import sentence
from dronepool.ledger.round_view import as_entered
from dronepool.ledger.schedule import seal_of
from dronepool.ledger.sealing.view import OpenedFlight, SealedView


class View(SealedView):
    """Rounds and deals are numbered from 1. A pool of release 0.1 gets that release's subclass."""

    can_replan = True
    can_seal = True
    records_basis = True
    """Whether a deal says what its shares follow from."""

    def __new__(cls, contracts: Contracts, block: int) -> Self:
        from dronepool.ledger.v1.view import FirstView

        return cast(Self, super().__new__(FirstView if contracts.version == 1 else cls))

    def __init__(self, contracts: Contracts, block: int) -> None:
        super().__init__(contracts, block)
        self._manifests: dict[int, Manifest] = {}

    def obstacle(self, deal: Deal) -> str | None:
        """Why a proposal could not bind at this block, funds aside."""
        try:
            self._require_bindable(deal)
        except Reverted as reverted:
            return sentence(reverted, self)
        return None

    def drones_of(self, deal: Deal) -> list[int]:
        """The numbers of the drones that fly, rising."""
        return self.schedule(deal).drones

    def opened_flights(self, deal: Deal) -> list[OpenedFlight]:
        """What the reader can open of each flight of a sealed deal, in the ledger's order."""
        self.manifest(deal)
        return self._opened[deal.number]

    def plan(self, deal: Deal) -> Plan:
        return self.manifest(deal).plan

    def manifest(self, deal: Deal) -> Manifest:
        if deal.number not in self._manifests:
            checker = self.round(deal.round).checker
            if checker != self._contracts.addresses.checker:
                raise RefusedError(
                    f"Round {deal.round} names the plan checker {checker}, which is not this pool's."
                )
            self._manifests[deal.number] = self._read_manifest(deal)
        return self._manifests[deal.number]

    def basis(self, deal: Deal) -> bytes:
        """What the proposer says that the shares follow from. Empty for shares of its own."""
        basis = self.annex(deal).basis
        return self._open_basis(deal, basis) if self.round(deal.round).planner else basis

    def statement_of(
        self, round: int, members: Iterable[str], plan: Plan, *, orders: Iterable[Order] | None = None
    ) -> Statement:
        """The figures that a proposal of this plan must state. ``orders`` are as for ``problem``."""
        numbering, record = self.numbering(round, members), self.round(round)
        listed = {listed.drone.key: listed for listed in self.listed_drones(round)}
        numbers = {key: listed.number for key, listed in listed.items()}
        require_statable(plan, numbering, numbers, record.terms.horizon_s)
        drones = [replace(listed[key].drone, depot=duty[0].origin) for key, duty in plan.duties().items()]
        if orders is None:
            orders = (order for name in numbering.members for order in self.orders(round, name))
        depots = self._round_depots(record, numbering.members)
        problem = Problem(tuple(depots), tuple(drones), tuple(orders), record.terms)
        owners = {drone.key.operator for drone in drones}.difference(numbering.members)
        return state(
            problem, plan, numbering, numbers, sorted(owners, key=lambda name: self.member(name).number)
        )

    def is_booked_as_planned(self, deal: Deal) -> bool:
        """Whether each figure that a proposal states is the model's own.

        A deal that has bound is its figures, whatever becomes of the records. So is that of a sealed round.
        """
        plan, proposed = self.plan(deal), self._proposed(deal.number)
        if deal.stage != "proposed" or self.round(deal.round).planner:
            return True
        own = self.statement_of(deal.round, deal.members, plan)
        stated = (proposed.schedule, proposed.legs, self.annex(deal).routes, tuple(deal.parties))
        return stated == (own.schedule, own.legs, own.routes, (*deal.members, *own.visitors))

    def deal_problem(self, deal: Deal, *, orders: Iterable[Order] | None = None) -> Problem:
        """The problem that a deal's plan was checked against. ``orders`` are as for ``problem``.

        Where the node has pruned that block's state, the depots and drones have today's records.
        """
        orders = None if orders is None else list(orders)
        try:
            view = self.at(deal.proposed_block)
            problem = view.problem(deal.round, deal.members, orders=orders)
        except ChainError:
            view, problem = self, self.problem(deal.round, deal.members, orders=orders)
        record, plan = view.round(deal.round), self.plan(deal)
        duties, planned = plan.duties(), orders_in(plan)
        flying = {
            key: as_entered(replace(listed.drone, depot=duties[key][0].origin), record)
            for listed in view.listed_drones(deal.round)
            if (key := listed.drone.key) in duties
        }
        return replace(
            problem,
            drones=tuple({**problem.drone, **flying}.values()),
            orders=tuple(order for order in problem.orders if order.key in planned),
        )

    def visible_problem(self, deal: Deal) -> Problem:
        """``deal_problem``, with only the orders that the reader may see."""
        return self.deal_problem(deal, orders=self.visible_orders(deal.round, deal.members))

    def visible_plan(self, deal: Deal, problem: Problem) -> tuple[Plan, dict[Flight, Replay]]:
        """The plan, less the carrier's orders that are sealed, and what is known of each sealed flight.

        A flight whose path cannot be read counts as sealed, so that nobody gets a mission to fly it straight.
        """
        plan = self.plan(deal)
        if not self.round(deal.round).planner:
            pathless = (OpenedFlight(*row, None, {}, {}) for row in self.manifest(deal).pathless.items())
            return plan, {one.flight: one.as_stated(problem) for one in pathless}
        stated = {one.flight: one.as_stated(problem) for one in self.opened_flights(deal) if not one.path}
        return Plan(plan.flights, tuple(key for key in plan.outsourced if key in problem.order)), stated

    def itinerary(self, deal: Deal) -> Itinerary:
        """The deal's day as far as the reader may see it, for maps, lists, sheets and missions."""
        problem = self.visible_problem(deal)
        plan, stated = self.visible_plan(deal, problem)
        return fleet_itinerary(problem, plan, stated=stated)

    def replan_problem(self, deal: Deal, from_s: int, *, orders: Iterable[Order] | None = None) -> Problem:
        """The whole day of a binding deal, with the ``orders``, or else all by now that the reader may see.

        The deal's drones are as they began the day, even those now out of service. The others are those free
        from ``from_s`` on.
        """
        orders = self.visible_orders(deal.round, deal.members) if orders is None else orders
        round, problem = self.round(deal.round), self.problem(deal.round, deal.members, orders=orders)
        free = self._round_drones(round, deal.members, from_s)
        drones = {drone.key: drone for drone in free if isinstance(drone, Drone)}
        drones |= {
            drone.key: as_entered(drone, round) for drone in self._as_they_began(deal, from_s, problem)
        }
        return replace(problem, drones=tuple(drones.values()))

    def reports(self, deal: Deal) -> Reports:
        manifest, journal = self.manifest(deal), self.journal(deal)
        keys = {number: key for key, number in manifest.numbers.items()}
        rows = zip(manifest.flights, journal.schedule.flights, journal.records, strict=True)
        # A plan keeps its flights by drone, and this sort keeps each drone's in order.
        told = [row[1:] for row in sorted(rows, key=lambda row: row[0].drone)]
        parcels = list(journal.deliveries())
        return Reports(
            manifest.plan,
            tuple("grounded" if journal.is_excused(*row) else row[1].outcome for row in told),
            {keys[parcel]: stands for parcel, _, stands in parcels},
            airborne_s=tuple(
                None if record.outcome == "unreported" else record.airborne_s for _, record in told
            ),
            flown_by=tuple(self._drone_key(record.spare) if record.spare else None for _, record in told),
            reported={keys[parcel]: said for parcel, said, _ in parcels},
            received=frozenset(keys[parcel] for parcel in journal.received),
            cancelled=frozenset(keys[parcel] for parcel in journal.cancelled),
        )

    def remarks(self, deal: Deal) -> list[Remark]:
        """The disputes and rulings of a deal and of those that it replaced, oldest first."""
        deals = {one.number: one for one in self.lineage(deal)}
        return [
            self._remark(deals[event.deal], event, block)
            for block, event in self._remarked(deal.round)
            if event.deal in deals
        ]

    def _require_bindable(self, deal: Deal) -> None:
        # The node's digest will do here, so that a lie about the deal is not taken for an obstacle.
        number, _, schedule = self.named(deal)
        self._call(
            self._contracts.deals, "requireBindable", (number, self._rows(number).record.digest, schedule)
        )

    def _read_manifest(self, deal: Deal) -> Manifest:
        self._require_orders_as_hashed(deal.number)
        schedule, numbers = self.schedule(deal), self.numbering(deal.round, deal.members).parcels
        keys = {number: key for key, number in numbers.items()}
        self.drones_numbered(schedule.drones)
        flights = tuple(
            Flight(
                self._drone_key(flight.drone),
                self.depot_numbered(flight.origin),
                self.depot_numbered(flight.destination),
                flight.depart_s,
                tuple(keys[parcel] for parcel in flight.parcels),
            )
            for flight in schedule.flights
        )
        is_sealed, pathless = self.round(deal.round).planner is not None, {}
        if is_sealed:
            flights = self._open_flights(deal, flights)
        elif any(flight.seal for flight in schedule.flights):
            rows = list(zip(flights, self._routed(deal, flights), schedule.flights, strict=True))
            flights = tuple(routed or flight for flight, routed, _ in rows)
            pathless = {flight: stated for flight, routed, stated in rows if routed is None}
        outsourced = tuple(keys[parcel] for parcel in schedule.outsourced)
        return Manifest(flights, outsourced, self.named(deal), numbers, is_sealed, pathless)

    def _routed(self, deal: Deal, flights: Sequence[Flight]) -> list[Flight | None]:
        """Each flight with the path under its seal, or None where that cannot be read.

        A member can bind a replan of its own flights alone, with any annex. So a flight that the replan keeps
        takes its path from the first deal with it, and no member can stop the others from reporting.
        """
        routes = {0: b""}
        for one in reversed(self.lineage(deal)):
            with suppress(RefusedError):
                routes = {**{seal_of(route): route for route in self.annex(one).routes}, **routes}
        routed: list[Flight | None] = []
        for flight, stated in zip(flights, self.schedule(deal).flights, strict=True):
            try:
                routed.append(with_route(flight, routes[stated.seal]))
            except (KeyError, ValueError):
                # Every member has checked a first deal that has bound, so the fault is the node's.
                if not deal.replaces and deal.stage not in ("proposed", "declined"):
                    raise RefusedError(
                        f"The paths of deal {deal.number} cannot be read from this node."
                    ) from None
                routed.append(None)
        return routed

    def _as_they_began(self, deal: Deal, from_s: int, problem: Problem) -> Iterator[Drone]:
        """One that has yet to leave starts from where it really is, if that is among the members' depots."""
        round, journal = self.round(deal.round), self.journal(deal)
        for duty, listed in zip(
            journal.schedule.duties(), self.drones_numbered(self.drones_of(deal)), strict=True
        ):
            first = journal.schedule.flights[duty[0]]
            drone = own_drone(listed, round, deal.number, first.depart_s, self.time_s)
            worn, endurance_s = 0, drone.model.endurance_s
            for flight, record in ((journal.schedule.flights[i], journal.records[i]) for i in duty):
                if record.has_flown and not record.spare and flight.airborne_s:
                    drain_s = ceil_div(record.airborne_s * flight.drain_s, flight.airborne_s)
                    worn += wear(min(drain_s, endurance_s), endurance_s)
            if first.depart_s < from_s or drone.depot not in problem.depot:
                drone = replace(drone, depot=self.depot_numbered(first.origin))
            yield replace(drone, life_used=max(0, drone.life_used - worn))

    def _remark(self, deal: Deal, event: Any, block: int) -> Remark:
        manifest = self.manifest(deal)
        reason, evidence = event.note, event.evidence if any(event.evidence) else None
        if manifest.is_sealed:
            reason, evidence, _ = self._open_note(deal.round, event)
        return Remark(
            kind="dispute" if event.kind == 1 else "upheld" if event.kind == 2 else "dismissed",
            orders=tuple(manifest.flights[flight].orders[stop] for flight, stop in event.stops),
            sender=event.account,
            reason=reason.decode(errors="replace"),
            evidence=evidence,
            time_s=self._contracts.chain.block(block).time_s,
        )

    def _drone_key(self, number: int) -> Key:
        return self.drones_numbered([number])[0].drone.key
