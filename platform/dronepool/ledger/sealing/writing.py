"""Sealing what a member or the planner posts. Each function takes the sender's own view."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Order, Problem
from droneplan.model.replay import replay
from droneplan.model.warnings import warn
from dronepool.errors import RefusedError
from dronepool.ledger.annex import Annex
from dronepool.ledger.plans import Manifest, Statement, orders_in
from dronepool.ledger.schedule import Schedule, seal_of
from dronepool.ledger.sealing.letters import padded
from dronepool.ledger.sealing.notes import Note
from dronepool.ledger.sealing.orders import pack_batch, unpack_batch
from dronepool.ledger.sealing.parts import Part, Path, handed_stops
from dronepool.ledger.sealing.view import Opened
from dronepool.ledger.view import View

ORDERS_PER_NOTE = 100
_LEAST_BASIS_BYTES = 1_024


def seal_orders(
    view: View, round: int, first: int, orders: Sequence[Order], depots: Sequence[Key]
) -> tuple[list[int], bytes]:
    """A batch's commitments, and its letter to the planner."""
    post, planner = view.post(round), view.member(view.round(round).planner or "")
    body = pack_batch(orders, depots)
    rows = unpack_batch(body, view.member(post.keyring.address).number, first)
    commitments = [opening.commitment(post.scope) for opening, _ in rows]
    return commitments, post.seal(f"orders from {first}", [planner.address], body)


def seal_plan(
    view: View, round: int, members: Sequence[str], plan: Plan
) -> tuple[Statement, dict[str, Part]]:
    """What a proposal states in public, and the openings that each member needs."""
    opened = {key: one for name in members for key, one in view.openings(round, name).items()}
    _require_showable(plan, opened)
    orders, post = [one.order for one in opened.values()], view.post(round)
    stated = view.statement_of(round, members, plan, orders=orders)
    problem = _flying(view, round, members, plan, orders)
    numbers = {listed.drone.key: listed.number for listed in view.listed_drones(round)}
    parts, routes = {name: Part() for name in members}, []
    for flight in sorted(plan.flights, key=lambda flight: numbers[flight.drone]):
        # The salt follows from the flight, so one that a replan keeps has the same seal and report.
        path = Path.of(flight, b"")
        names = (
            *flight.drone,
            *flight.origin,
            *flight.destination,
            *(text for key in flight.orders for text in key),
        )
        salt = post.keyring.salt("flight", path.commitment(post.scope), flight.depart_s, *names)
        path, visits = path._replace(salt=salt), replay(problem, flight).visits
        own, commitments = parts[flight.origin.operator], [path.commitment(post.scope)]
        own.paths.append(path)
        for stop in handed_stops(flight):
            key, arrival = flight.orders[stop], path.arrival(stop, visits[stop].arrive_s)
            own.orders.append(opened[key].opening)
            parts[key.operator].arrivals.append(arrival)
            commitments.append(arrival.commitment(post.scope))
        routes.append(b"".join(commitments))
    flights = zip(stated.schedule.flights, routes, strict=True)
    schedule = Schedule(
        tuple(one._replace(seal=seal_of(route)) for one, route in flights), stated.schedule.outsourced
    )
    return replace(stated, schedule=schedule, legs=b"", routes=tuple(routes)), parts


def seal_annex(
    view: View, round: int, stated: Statement, parts: Mapping[str, Part], basis: bytes, *, is_replan: bool
) -> Annex:
    post = view.post(round)
    members = sorted(map(view.member, parts), key=lambda member: member.number)
    letters = {}
    for position, member in enumerate(members):
        legs = sum(len(one.parcels) + 1 for one in stated.schedule.flights if one.dispatcher == position)
        body = parts[member.name].to_bytes(legs if view.airspace(round) else 0)
        letters[member.name] = post.seal("part", [member.address], body)
    if basis and not is_replan:
        readers = [post.keyring.address, *(member.address for member in members)]
        basis = post.seal("basis", readers, padded(basis, _LEAST_BASIS_BYTES))
    return Annex(stated.routes, basis, letters)


def seal_remark(
    view: View, round: int, manifest: Manifest, orders: Sequence[Key], note: Note, *, shows_orders: bool
) -> Iterator[tuple[Sequence[Key], bytes]]:
    """The orders of a dispute or ruling in groups, each with a letter to its two sides and the admin.

    A group has one owner and one dispatcher, so that no dispatcher learns of an order that another flew.
    """
    post, groups = view.post(round), dict[tuple[str, str], list[Key]]()
    dispatchers = {key: flight.origin.operator for flight in manifest.flights for key in flight.orders}
    for key in dict.fromkeys(orders):
        if key not in dispatchers:
            raise InputError(f"No flight of this deal carries the order {key}.")
        groups.setdefault((key.operator, dispatchers[key]), []).append(key)
    if shows_orders and not post.can_reach(view.admin):
        warn("The admin has published no encryption key, so it will see neither the reason nor the orders.")
    for sides, keys in groups.items():
        addresses = (post.keyring.address, view.admin, *(view.member(name).address for name in sides))
        readers = [address for address in addresses if post.can_reach(address)]
        opened = view.openings(round, sides[0]) if shows_orders else {}
        for start in range(0, len(keys), ORDERS_PER_NOTE):
            group = keys[start : start + ORDERS_PER_NOTE]
            shown = note._replace(orders=[opened[key].opening for key in group if key in opened])
            yield group, post.seal("remark", readers, shown.to_bytes())


def _require_showable(plan: Plan, opened: Mapping[Key, Opened]) -> None:
    """A dispatcher's part shows it the stops even of a plan that it then refuses."""
    if not orders_in(plan) <= opened.keys():
        raise RefusedError("The plan has an order that is not among those that the deal's members posted.")
    for flight in plan.flights:
        for key in (flight.orders[stop] for stop in handed_stops(flight)):
            if not opened[key].order.shared:
                raise RefusedError(
                    f"The plan would show {flight.origin.operator} a private order of {key.operator}."
                )


def _flying(view: View, round: int, members: Sequence[str], plan: Plan, orders: Sequence[Order]) -> Problem:
    """Enough of a problem to replay the plan's flights."""
    drones = (replace(view.drone(key).drone, depot=duty[0].origin) for key, duty in plan.duties().items())
    depots = (depot for name in members for depot in view.depots(name))
    return Problem(tuple(depots), tuple(drones), tuple(orders), view.round(round).terms)
