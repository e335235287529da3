"""What a flight does to a battery, and what that costs."""

from droneplan.model.units import BATTERY_LIFE, ceil_div


def wear(drain_s: int, endurance_s: int) -> int:
    """Billionths of a battery's life: Xia et al.'s cycles-to-failure curve at depth ``drain / endurance``.

    It rises with the drain but is not convex, and holds only up to the endurance.
    """
    t, e = drain_s, endurance_s
    return ceil_div(
        BATTERY_LIFE * 10 * t**3, -47_900 * t**3 + 74_270 * e * t**2 - 10_770 * e**2 * t + 554 * e**3
    )


def renewal(battery_price: int, disposal_permille: int) -> int:
    """The price of a new battery and of disposing of the old one."""
    return ceil_div(battery_price * (1000 + disposal_permille), 1000)


def wear_cost(life: int, renewal_price: int) -> int:
    return ceil_div(renewal_price * life, BATTERY_LIFE)
