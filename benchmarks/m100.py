"""The flight model against measured flights of a DJI Matrice 100 (Rodrigues et al. 2021).

The drone's columns are fitted to some flying days. The product's own replay then predicts the energy of each
flight on the other days, from its route's length and its set speed, height and payload.
"""

import csv
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from droneplan import Depot, Drone, DroneModel, Flight, Key, Order, Point, Problem
from droneplan.model.replay import replay
from harness import arguments, data_folder, print_table

_BATTERY_WH = 130
_PAYLOAD_G = 750
_LEFT_ON_LANDING = 0.1


class _Measured(NamedTuple):
    day: str
    metres: int
    speed_m_s: float
    height_m: int
    load_g: int
    powered_s: float
    energy_wh: float


class _Columns(NamedTuple):
    """``climb_s`` is ``takeoff_s`` plus ``landing_s``, by cruise height."""

    endurance_s: int
    endurance_loaded_s: int
    climb_s: dict[int, int]


def _read(path: Path) -> list[_Measured]:
    """The flights along a route at one height. A route's length is the median of its flights'."""
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["route"][0] == "R" and row["cruise_m"]]
    routes = {row["route"] for row in rows}
    metres = {name: median(float(r["cruise_m"]) for r in rows if r["route"] == name) for name in routes}
    return [
        _Measured(
            row["date"],
            round(metres[row["route"]]),
            float(row["speed_set_ms"]),
            int(row["altitude_set_m"]),
            round(float(row["payload_g"])),
            float(row["powered_s"]),
            float(row["energy_wh"]),
        )
        for row in rows
    ]


def _fit(flights: Sequence[_Measured], *, climb: bool = True, load: bool = True) -> _Columns:
    """Climbing is all the time that cruising does not explain. Power is fitted by least squares."""
    heights = sorted({flight.height_m for flight in flights})
    spare_s = [flight.powered_s - flight.metres / flight.speed_m_s for flight in flights]
    slope, base = np.polyfit([flight.height_m for flight in flights], spare_s, 1)
    climb_s = {height: round(base + slope * height) if climb else 0 for height in heights}

    seconds = np.array([flight.metres / flight.speed_m_s + climb_s[flight.height_m] for flight in flights])
    loads = np.array([flight.load_g / _PAYLOAD_G if load else 0 for flight in flights])
    used = np.array([flight.energy_wh / _BATTERY_WH for flight in flights])
    empty, extra = np.linalg.lstsq(np.column_stack([seconds, seconds * loads]), used)[0]
    return _Columns(round(1 / empty), round(1 / (empty + extra)), climb_s)


def _predict_wh(columns: _Columns, flight: _Measured) -> float:
    """One leg with the parcel on board, to an order at the depot where the drone ends."""
    start, end = Depot(Key("A", "start"), Point(0, 0)), Depot(Key("A", "end"), Point(flight.metres, 0))
    drone = Drone(
        Key("A", "m100"),
        start.key,
        DroneModel(_PAYLOAD_G, round(flight.speed_m_s * 1000), columns.endurance_s),
        0,
        endurance_loaded_s=columns.endurance_loaded_s,
        takeoff_s=columns.climb_s[flight.height_m],
    )
    order = Order(Key("A", "parcel"), start.key, end.place, flight.load_g)
    problem = Problem((start, end), (drone,), (order,))
    flown = replay(problem, Flight(drone.key, start.key, end.key, 0, (order.key,)))
    return _BATTERY_WH * flown.drain_s / columns.endurance_s


def _errors(
    flights: Sequence[_Measured], folds: Sequence[set[str]], fit: Callable[[Sequence[_Measured]], _Columns]
) -> list[float]:
    """Each fold's days are predicted from all other days. An under-estimate is negative."""
    errors = []
    for days in folds:
        columns = fit([flight for flight in flights if flight.day not in days])
        errors += [_predict_wh(columns, one) / one.energy_wh - 1 for one in flights if one.day in days]
    return errors


def main() -> None:
    flights = _read(data_folder(arguments(__doc__).parse_args(), "data", "m100") / "flights.csv")
    days = sorted({flight.day for flight in flights})
    each_day, later_half = [{day} for day in days], [set(days[len(days) // 2 :])]
    whole = {
        ("the whole model", "each day, from the others"): _errors(flights, each_day, _fit),
        ("the whole model", "the later days, from the earlier"): _errors(flights, later_half, _fit),
    }
    partial = {
        (name, "each day, from the others"): _errors(flights, each_day, fit)
        for name, fit in {
            "climb, but no load": lambda some: _fit(some, load=False),
            "neither climb nor load": lambda some: _fit(some, climb=False, load=False),
        }.items()
    }
    print_table(
        ("columns", "predicting", "flights", "mean error", "worst under-estimate"),
        (
            (*names, len(errors), f"{fmean(map(abs, errors)):.1%}", f"{-min(errors):.1%}")
            for names, errors in (whole | partial).items()
        ),
    )
    columns = _fit(flights)
    print_table(
        (
            "endurance_min",
            f"endurance_loaded_min at {_PAYLOAD_G} g",
            *(f"climb s, {m} m" for m in columns.climb_s),
        ),
        [(columns.endurance_s / 60, columns.endurance_loaded_s / 60, *columns.climb_s.values())],
    )
    worst = -min(min(errors) for errors in whole.values())
    advised = 1 - (1 - worst) * (1 - _LEFT_ON_LANDING)
    print(
        f"\n{len(days)} days. The worst flight needs a reserve of {math.ceil(100 * worst)}% not to run flat,"
    )
    print(f"and of {math.ceil(100 * advised)}% to land with {_LEFT_ON_LANDING:.0%}.")


if __name__ == "__main__":
    main()
