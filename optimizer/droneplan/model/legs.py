"""The one source of metres and seconds between places, for everything that plans a fleet."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from droneplan.model.airspace import Airspace
from droneplan.model.geometry import Point, leg_metres

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

NO_PATH_M = 10**9
"""The metres of a leg that cannot be flown. It is beyond the range of any drone."""


class Legs:
    """The shortest paths between places. A leg is as long in one direction as in the other.

    These are straight lines. ``legs_around`` gives the subclass that avoids zones.
    """

    is_metric = True
    """Whether the triangle inequality is exact. Detours can break it by about a metre a turning point."""

    def metres(self, start: Point, end: Point) -> int:
        return leg_metres(start, end)

    def turns(self, start: Point, end: Point) -> tuple[Point, ...]:
        """The turning points between the two places. A straight leg has none."""
        return ()

    def matrix(self, starts: Sequence[Point], ends: Sequence[Point]) -> "NDArray[np.int32]":
        """The metres from each start to each end."""
        from droneplan.search.matrices import straight_metres  # Loads Numba, which only a search needs.

        return straight_metres(starts, ends)


@lru_cache(maxsize=4)
def legs_around(airspace: Airspace, margin_m: int) -> Legs:
    """One for each airspace and margin in a process, so that a problem's coalitions share their detours."""
    if not airspace.zones:
        return Legs()
    from droneplan.search.detours.graph import Detours  # Loads Shapely and Numba, which are slow.

    return Detours(airspace, margin_m)


def seconds_matrix(metres: "NDArray[np.int64]", speed_mm_s: int, climb_s: int) -> "NDArray[np.int64]":
    """The seconds of each leg, with ``climb_s`` for its take-off and landing unless it has no length."""
    seconds: NDArray[np.int64] = -(-metres * 1000 // speed_mm_s) + climb_s * (metres > 0)
    return seconds
