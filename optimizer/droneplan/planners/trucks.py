"""The truck planners' settings and shared messages. The command line loads this as it starts."""

from droneplan.model import limits
from droneplan.model.errors import InputError

SETTING_RANGES: dict[str, tuple[type, float, float]] = {
    "customers": (int, 1, limits.MAX_PLANNED_ORDERS),
    "trucks": (int, 1, limits.MAX_PLANNED_TRUCKS),
    "drones_per_truck": (int, 0, limits.MAX_DRONE_SLOTS),
    "days": (int, 1, 10**6),
    "alpha": (float, 0.1, 100),
    "km_per_unit": (float, 0.001, 100),
    **dict.fromkeys(("drone_capacity", "drone_range"), (float, 0, 10**7)),
    **dict.fromkeys(("grounding", "breakdown"), (float, 0, 1)),
    **dict.fromkeys(("penalty", "repair_cost"), (float, 0, 10**8)),
}

BASELINE_CUT_SHORT = "The time ended before the search with no drones did, so the saving may be overstated."
METHOD_CUT_SHORT = "The time ended before the method {} did, so this plan may not be the best that it finds."


def require_settings(**settings: float | None) -> None:
    """Refuse a number outside its range. ``None`` means that the setting was not given."""
    for name, value in settings.items():
        kind, low, high = SETTING_RANGES[name]
        is_right_kind = isinstance(value, int | kind) and not isinstance(value, bool)
        if value is not None and not (is_right_kind and low <= value <= high):
            noun = "a whole number" if kind is int else "a number"
            raise InputError(f"{name} must be {noun} from {low:,} to {high:,}, not {value!r}.")
