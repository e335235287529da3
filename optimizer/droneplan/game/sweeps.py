"""Vary one figure of a problem, as in Xia et al.'s sections 5.3.2 and 5.3.3."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.model.units import MONEY


def _with_price(problem: Problem, price: int) -> Problem:
    return replace(problem, drones=tuple(replace(drone, battery_price=price) for drone in problem.drones))


def _with_disposal(problem: Problem, permille: int) -> Problem:
    return replace(problem, terms=replace(problem.terms, disposal_permille=permille))


def _with_speed(problem: Problem, speed_mm_s: int) -> Problem:
    drones = (replace(drone, model=drone.model._replace(speed_mm_s=speed_mm_s)) for drone in problem.drones)
    return replace(problem, drones=tuple(drones))


class _Figure(NamedTuple):
    change: Callable[[Problem, int], Problem]
    scale: int
    least: int
    most: int
    papers_values: str


_FIGURES = {
    "battery-price": _Figure(_with_price, MONEY, 0, limits.MAX_MONEY, "0,100,200,300,400,500"),
    "disposal-ratio": _Figure(_with_disposal, 1000, 0, limits.MAX_DISPOSAL_PERMILLE, "0,0.5,1,1.5,2,2.5"),
    "speed": _Figure(_with_speed, 1000, 1, limits.MAX_SPEED_MM_S, "6,7,8,9,10"),
}
_ALSO_CALLED = {"speed-mps": "speed", "drone-speed": "speed"}


def sweep(problem: Problem, text: str) -> tuple[str, dict[float, Problem]]:
    """For ``speed=6,8``, the figure's name and the problem at each value. A bare name takes the paper's."""
    written, has_values, values = (part.strip() for part in text.partition("="))
    name = written.lower().replace("_", "-")
    name = _ALSO_CALLED.get(name, name)
    if name not in _FIGURES:
        raise InputError(f"{written!r} cannot be varied. Use {', '.join(_FIGURES)}, as in speed=6,8,10.")
    figure = _FIGURES[name]
    problems = {}
    for value in (value.strip() for value in (values if has_values else figure.papers_values).split(",")):
        is_number = re.fullmatch(r"[0-9]{1,12}(\.[0-9]{0,12})?|\.[0-9]{1,12}", value)
        units = round(Decimal(value) * figure.scale) if is_number else -1
        if not figure.least <= units <= figure.most:
            span = f"from {figure.least / figure.scale:g} to {figure.most // figure.scale:,}"
            raise InputError(f"{name} must be a number {span}, not {value!r}.")
        problems[units / figure.scale] = figure.change(problem, units)
    return name, problems
