"""What release 0.1's contracts cannot hold is refused by name, before anything is sent."""

from dataclasses import replace

import pytest

from droneplan.model.airspace import Airspace, Zone
from droneplan.model.geometry import Point
from dronepool import RefusedError
from support.pools import CITY
from support.problems import drone, order

ZONE = Zone("z", "z", (Point(9000, 0), Point(9100, 0), Point(9100, 100)))


@pytest.mark.parametrize(
    ("step", "named"),
    [
        (lambda city: city.a.register([replace(CITY.depots[0], opens_s=60)], []), r"opens \(depot A/A-hub"),
        (lambda city: city.a.register([], [drone("A-9", drop="hover", takeoff_s=9)]), "takeoff_s .*, drop"),
        (lambda city: city.a.join(1, [order("A-9", 1, 1, release_s=5)]), r"release \(order A/A-9"),
        (lambda city: city.a.open_round(replace(CITY.terms, separation_m=50)), "separation_m"),
        (lambda city: city.sandbox.open_round(replace(CITY, airspace=Airspace((ZONE,)))), "airspace"),
    ],
)
def test_a_column_of_the_newer_flight_model_is_refused_by_name(city, step, named):
    city.admin.open_round()
    block = city.view().block
    with pytest.raises(RefusedError, match=f"release 0.1, which cannot hold .*{named}"):
        step(city)
    assert city.view().block == block
