"""Join an open round with the inbox's orders."""

from typing import NamedTuple

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.problem import Order
from dronepool.desk.inbox import read_order_file, read_order_ids
from dronepool.desk.notices import some
from dronepool.desk.turn import Acted, Turn
from dronepool.web.views.wording import counted


class Wanted(NamedTuple):
    """The orders of the files that could be used, and how many files those were, and how many were not."""

    orders: dict[Key, Order]
    used: int
    unused: int


def join(turn: Turn) -> None:
    round, number = turn.round, turn.round.number
    if turn.name in round.entries and turn.tray.claim(number):
        raise Acted
    if turn.standing.stage not in ("open", "joined"):
        return
    join_by = round.deadlines.join_by
    stakes = f"Round {number} closes at {turn.when(join_by)}, and you have not joined it."
    wanted = wanted_orders(turn, join_by)
    if not wanted.used:
        if turn.standing.stage == "open":
            where = turn.tray.home.relative_to(turn.desk.folder).as_posix()
            text = f"Round {number} is open until {turn.when(join_by)}. Its orders go in {where}."
            turn.tell("news", text, topic="open", by_s=join_by, page="orders")
            turn.warn_before(join_by, stakes, "join", "orders")
        return
    subject = f"Round {number} is outside your policy, so the desk has not joined it."
    if not turn.goes_ahead(doubts_about(turn), subject, by_s=join_by, stakes=stakes, page="orders"):
        return
    cancelled = cancelled_ids(turn)
    orders = [order for key, order in wanted.orders.items() if key.id not in cancelled]
    turn.tray.claim(number)
    with turn.signing(f"joined with {counted(len(orders), 'order')}."):
        # A file that cannot be used may be one whose orders were posted. Those must not be dropped.
        keeps = bool(wanted.unused) and turn.standing.stage == "joined"
        turn.operator.join(number, orders, sharing=turn.policy.sharing, add=keeps)


def doubts_about(turn: Turn) -> list[str]:
    """Why the policy would not have the round joined. None once it has been."""
    policy, round = turn.policy, turn.round
    if turn.name in round.entries:
        return []
    return [*policy.against_opener(turn.view, round, turn.name), *policy.against_round(round)]


def wanted_orders(turn: Turn, by_s: int) -> Wanted:
    """A file with a fault, or with warnings that nobody has accepted, is not used."""
    orders: dict[Key, Order] = {}
    paths, used = turn.tray.files("orders"), 0
    for path in paths:
        with turn.trying(f"{path.name} is not used.", "orders") as warnings:
            rows = read_order_file(path, turn.view, turn.round, turn.name, turn.policy.layout)
            if twice := [order.key.id for order in rows if orders.get(order.key, order) != order]:
                raise InputError(f"Another file says something else of {some(twice)}.")
            subject = f"The orders in {path.name} wait for you."
            stakes = f"The orders in {path.name} are left out unless you accept them by {turn.when(by_s)}."
            if turn.goes_ahead(in_desk_words(warnings), subject, by_s=by_s, stakes=stakes, page="orders"):
                orders |= {order.key: order for order in rows}
                used += 1
    return Wanted(orders, used, len(paths) - used)


def cancelled_ids(turn: Turn) -> set[str]:
    ids: set[str] = set()
    for path in turn.tray.files("cancelled"):
        with turn.trying(f"{path.name} is not used."):
            ids.update(read_order_ids(path, turn.policy.layout))
    return ids


def in_desk_words(messages: list[str]) -> list[str]:
    """The readers point to ``[columns]`` in terms.toml, and the desk keeps that in its own file."""
    return [message.replace("terms.toml", "desk.toml") for message in messages]
