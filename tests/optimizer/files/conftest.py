from typing import NamedTuple

import pytest

from droneplan import Problem, collect_warnings, read_scenario
from support.scenarios import write_scenario

ONE_DEPOT = {
    "depots_csv": "depot,operator,lat,lon\nhub,Heron,52.12,5.11\n",
    "drones_csv": "drone,payload_kg,speed_mps,endurance_min,battery_price\nd,3,15,30,500\n",
    "orders_csv": "order,lat,lon,weight_kg\na,52.1,5.12,1\n",
    "terms_toml": "start = 2027-03-01T09:00:00+01:00\nhorizon_min = 480\n",
}


class Read(NamedTuple):
    problem: Problem
    warnings: list[str]

    @property
    def order(self):
        return self.problem.orders[0]

    @property
    def said(self):
        return "\n".join(self.warnings)


@pytest.fixture
def read(tmp_path):
    """Reads a day from 09:00 to 17:00 with one depot, drone and order.

    ``order``, ``drone`` and ``depot`` set cells of that row, or drop them with ``None``. ``terms`` adds keys.
    """

    def read(order=None, *, drone=None, depot=None, terms="", **files):
        files = {**ONE_DEPOT, **files}
        for name, cells in (("orders_csv", order), ("drones_csv", drone), ("depots_csv", depot)):
            if cells:
                usual = zip(*(line.split(",") for line in files[name].splitlines()), strict=True)
                row = {header: cell for header, cell in {**dict(usual), **cells}.items() if cell is not None}
                files[name] = "".join(
                    ",".join('"' + cell.replace('"', '""') + '"' for cell in line) + "\n"
                    for line in (row, row.values())
                )
        files["terms_toml"] += terms
        with collect_warnings() as warnings:
            return Read(read_scenario(write_scenario(tmp_path, **files)), warnings)

    return read
