"""Sharing levels. They narrow the operators' own flags and never widen them."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from hashlib import sha256
from typing import NamedTuple

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.problem import Order, Problem


class Level(NamedTuple):
    """Whether drones may land elsewhere, and the percentage of orders pooled."""

    drones: bool
    orders_pct: Decimal


_NAMED = {
    "none": Level(False, Decimal(0)),
    "drones": Level(True, Decimal(0)),
    "orders": Level(False, Decimal(100)),
    "full": Level(True, Decimal(100)),
}


def parse_level(text: str) -> Level:
    word = text.strip().lower()
    if word in _NAMED:
        return _NAMED[word]
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,6})?%", word) and Decimal(word[:-1]) <= 100:
        return Level(True, Decimal(word[:-1]))
    raise InputError(
        f"{text!r} is not a sharing level. Use none, drones, orders, full or a percentage from 0% to 100%."
    )


def narrow(problem: Problem, sharing: str) -> Problem:
    """The problem at a sharing level: ``40%`` for all, or ``A=20%,B=full``, or ``none,A=full``.

    An operator that is not named gets the bare level, and without one keeps its own flags.
    """
    owners = {*problem.operators, *(drone.key.operator for drone in problem.drones)}
    levels = _levels(sharing, owners)
    if all(level == _NAMED["full"] for level in levels.values()):
        return problem
    pooled: set[Key] = set()
    for operator, level in levels.items():
        pooled |= _pooled((order for order in problem.orders if order.key.operator == operator), level)
    return replace(
        problem,
        drones=tuple(
            replace(drone, shared=drone.shared and levels[drone.key.operator].drones)
            for drone in problem.drones
        ),
        orders=tuple(replace(order, shared=order.shared and order.key in pooled) for order in problem.orders),
    )


def _levels(sharing: str, operators: set[str]) -> dict[str, Level]:
    given: dict[str, Level] = {}
    for part in sharing.split(","):
        operator, _, level = (text.strip() for text in part.rpartition("="))
        if operator and operator not in operators:
            known = ", ".join(sorted(operators))
            raise InputError(f"The sharing level names {operator!r}, but the operators are {known}.")
        if operator in given:
            raise InputError(f"{sharing!r} gives {operator or 'everyone'} two sharing levels.")
        given[operator] = parse_level(level)
    return {operator: given.get(operator, given.get("", _NAMED["full"])) for operator in operators}


def _pooled(orders: Iterable[Order], level: Level) -> set[Key]:
    """The first of one operator's orders by the hash of their ids, so a higher level contains a lower one."""
    ranked = sorted((order.key for order in orders), key=lambda key: sha256(key.id.encode()).digest())
    count = (len(ranked) * level.orders_pct / 100).to_integral_value(ROUND_HALF_UP)
    return set(ranked[: int(count)])
