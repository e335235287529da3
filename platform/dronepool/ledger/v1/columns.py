"""The columns and terms that release 0.1's contracts have no place for. They are refused, never dropped."""

from collections.abc import Iterable, Iterator

from droneplan.model.airspace import Airspace
from droneplan.model.problem import Depot, Drone, Order, Terms
from dronepool.errors import RefusedError

# The model's field, its column or key in the user's files, and the value that means "as in release 0.1".
_DEPOTS = (("opens_s", "opens", 0), ("closes_s", "closes", None))
_DRONES = (
    ("endurance_loaded_s", "endurance_loaded_min", None),
    ("reserve_permille", "reserve_pct", 0),
    ("takeoff_s", "takeoff_s", 0),
    ("landing_s", "landing_s", 0),
    ("drop", "drop", "land"),
    ("available_from_s", "available_from", 0),
    ("available_until_s", "available_until", None),
)
_ORDERS = (("release_s", "release", 0), ("carrier_fee", "carrier_fee", None))
_TERMS = (
    ("transfer_s", "transfer_min", 0),
    ("max_wait_s", "max_wait_min", None),
    ("drones_return", "drones_return", "balanced"),
    ("permitted_zones", "permitted_zones", ()),
    ("zone_margin_m", "zone_margin_m", 25),
    ("separation_m", "separation_m", None),
    ("separation_s", "separation_s", 30),
    ("altitudes_m", "altitudes_m", (60,)),
)


def require_first_model(
    *,
    depots: Iterable[Depot] = (),
    drones: Iterable[Drone] = (),
    orders: Iterable[Order] = (),
    terms: Terms | None = None,
    airspace: Airspace | None = None,
) -> None:
    """Raise ``RefusedError`` with the name of each column in use that the contracts would lose."""
    used = [
        *_in_use("depot", depots, _DEPOTS),
        *_in_use("drone", drones, _DRONES),
        *_in_use("order", orders, _ORDERS),
        *(f"{key} (terms)" for field, key, usual in _TERMS if terms and getattr(terms, field) != usual),
        *(["airspace"] if airspace and airspace.zones else []),
    ]
    if used:
        raise cannot(f"hold {', '.join(used)}", "Leave that out, or start a new pool.")


def cannot(what: str, remedy: str = "That needs a new pool.") -> RefusedError:
    return RefusedError(f"This pool has the contracts of release 0.1, which cannot {what}. {remedy}")


def _in_use(
    kind: str, rows: Iterable[Depot | Drone | Order], columns: Iterable[tuple[str, str, object]]
) -> Iterator[str]:
    rows = list(rows)
    for field, column, usual in columns:
        if row := next((row for row in rows if getattr(row, field) != usual), None):
            yield f"{column} ({kind} {row.key})"
