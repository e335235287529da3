"""The tables that an operator hands to a pool say what was ignored, as a scenario's do."""

from datetime import datetime
from types import SimpleNamespace

import pytest

from droneplan import Depot, InputError, Key, Point, Terms, collect_warnings
from droneplan.model.geometry import LatLon
from dronepool.rounds.tables import read_fleet, read_own_orders
from support.scenarios import CLEAN, write_scenario

NORTH = Depot(Key("Heron", "north"), Point(0, 0))
POOL = SimpleNamespace(origin=LatLon(52.12, 5.11), members=(), depots=lambda name: [NORTH])
TERMS = Terms(start=datetime(2027, 3, 2, 10))


def test_an_export_joins_through_the_mapping_beside_it_on_the_rounds_clock(tmp_path):
    (tmp_path / "export.csv").write_text("Nr,GPS,Time window,Fragile\n7,52.12 5.11,11:00-12:00,yes\n")
    (tmp_path / "terms.toml").write_text('[columns.orders]\nNr = "order"\ndefaults.weight_g = 400')
    with collect_warnings() as found:
        (order,) = read_own_orders(tmp_path / "export.csv", "Heron", POOL, TERMS)
    assert (order.depot, order.weight_g, order.earliest_s, order.latest_s) == (NORTH.key, 400, 3600, 7200)
    assert [warning.partition(" is ")[0] for warning in found] == ["export.csv: the column 'Fragile'"]


def test_orders_with_no_depot_are_not_taken_for_ones_own_beside_a_rivals_depots(tmp_path):
    folder = write_scenario(tmp_path, orders_csv="order,lat,lon,weight_kg\n1,52.1,5.1,1\n")
    with pytest.raises(InputError, match="the column depot is missing"):
        read_own_orders(folder, "Heron", POOL, TERMS)


def test_a_fleets_ignored_column_is_named_once(tmp_path):
    folder = write_scenario(tmp_path, depots_csv=CLEAN["depots.csv"].replace("lon\n", "lon,town\n"))
    with pytest.warns(UserWarning, match="depots.csv: the column 'town' is ignored") as caught:
        read_fleet(folder, "Heron", POOL)
    assert len(caught) == 1
