"""A sample of every kind of file that users hand in, and seeded ways to damage one."""

import json
import re

from droneplan import InputError, audit, collect_warnings, read_scenario
from droneplan.files.games import read_game
from droneplan.files.inspection import inspect_scenario
from droneplan.files.plans import parse_plan, read_plan_document
from droneplan.planners.gadop.files.risk_tables import check_risk_tables

_RING = [[5.14, 52.1], [5.15, 52.1], [5.15, 52.11], [5.14, 52.11], [5.14, 52.1]]
_HOLE = [[5.142, 52.102], [5.144, 52.102], [5.144, 52.104], [5.142, 52.102]]
_HOURS = {"day": ["MON"], "startTime": "08:00Z", "endTime": "12:00+01:00"}
_ZONES = [
    {
        "identifier": "Z1",
        "restriction": "PROHIBITED",
        "applicability": [{"permanent": "NO", "startDateTime": "2027-01-01T00:00Z", "schedule": [_HOURS]}],
        "geometry": [
            {
                "lowerLimit": 30,
                "lowerVerticalReference": "AGL",
                "uomDimensions": "FT",
                "horizontalProjection": {"type": "Circle", "center": [5.118, 52.11], "radius": 200},
            }
        ],
    },
    {
        "properties": {"name": [{"text": "Z2"}]},
        "geometry": {"type": "Polygon", "coordinates": [_RING, _HOLE]},
    },
]
_FLIGHT = {"drone": "d", "from": "hub", "to": "hub", "depart_s": 5, "orders": ["a"], "altitude_m": 60}

SAMPLES = {
    "depots.csv": "depot,operator,lat,lon,Opening hours\nhub,A,52°07'12N,5.11,08:00-02:00\n",
    "drones.csv": (
        "drone,payload_lb,speed_kmh,endurance_min,battery_price,endurance_loaded_min,reserve_pct,takeoff_s,"
        "drop,shift start,available_until,private\nd,5,50,30,500,18,20,0:00:24,winch,0930,1600,no\n"
    ),
    "orders.csv": (
        "order;GPS;weight_oz;Time windows;Duration;release;Date;type;carrier_fee\n"
        "a;52,1 5,125;7,5;11-1pm, 15:00-16:00;5;46447.4375;1 Mar 2027;D;8\n"
        "b;POINT (5.16 52.105);9;Mar 1, 2027 11:00 - 13:00;2;1803895200000;02/03/2027;P;\n"
    ),
    "trucks.csv": "truck,capacity_kg,speed_kmh,cost_per_km,shift (h)\nvan,900,30,0.45,8\n",
    "takeoffs.csv": "scenario,probability,drone\ncalm,75%,\nwind,0.25,d\n",
    "breakdowns.csv": "scenario,probability,order,drone\ncalm,0.9,,\nbad,0.1,a,*\n",
    "chances.csv": "drone,grounding,breakdown\nd,0.1,5%\n",
    "terms.toml": (
        'start = 2027-03-01T09:00:00+01:00\nhorizon_min = 480\naltitudes_m = [60, "300 ft"]\n'
        'permitted_zones = ["Z2"]\nzone_margin_m = 25\nencoding = "cp1252"\n'
        '[columns]\nDuration = "service_min"\n'
        '[columns.orders]\nignore = ["Notes"]\n[columns.drones.defaults]\nlanding_s = 30\npayload_kg = 2\n'
        '[columns.orders.defaults]\nwindow = "10:00-16:00"\norder = "n{row}"\nweight_g = 5\n'
    ),
    "airspace.json": json.dumps({"features": _ZONES}),
    "plan.json": json.dumps({"flights": [{**_FLIGHT, "turns": [[[9, 9]], []]}], "outsourced": ["b"]}),
    "game.json": json.dumps(
        {"kind": "cost", "players": ["A", "B"], "coalitions": {"A": 1, "B": 2.5, "A,B": 3}}
    ),
}
_PIECES = [
    *"\",;\t\n\r\0.:-+=[]{}()%/|°' eNW\u017fİK²٣",
    *("", "", "0", "00", "-1", "60", "90", "180", "-180", "1e9", "1e400", "1e-9", "9" * 30, "0." + "1" * 40),
    *("24:00", "pm", "9999-12-31 24:00", "0001-01-01T00:00+23:59", "31 Dec 9999 23:59", "69999.99999", "n/a"),
    *(
        "null",
        "true",
        "[]",
        "{}",
        '""',
        "[[]]",
        '"\\ud800"',
        "ignore",
        "lat",
        "window",
        "latest (hhmm)",
        "lb",
    ),
]
_VALUES = [
    None,
    True,
    0,
    -1,
    5.12,
    52.105,
    89.9,
    -90,
    180,
    -179.9,
    1e-300,
    1e300,
    10**400,
    5e6,
    "\ud800",
    "nan",
]
_VALUES += [
    [],
    {},
    [[]],
    [0, 0],
    [5.12],
    [[5.12, 52.1]] * 4,
    [[-180, -90], [180, -90], [180, 90], [-180, 90]],
]


def damage(text, draw):
    """Replace, add or repeat one to three words, marks or values."""
    if text.startswith("{") and draw.random() < 0.9:
        return _damage_json(json.loads(text), draw)
    for _ in range(draw.choice([1, 1, 2, 3])):
        pattern = draw.choice([r"\w+|\W", r"[^,;\n=]+", r'"[^"]*"|-?[\d.]+|\[[^][]*\]'])
        spans = [match.span() for match in re.finditer(pattern, text)] or [(0, 0)]
        (start, end), other = draw.choice(spans), draw.choice(spans)
        piece = draw.choice(_PIECES) if draw.random() < 0.75 else text[slice(*other)]
        text = text[:start] + piece + text[draw.choice([start, end, end]) :]
    return text


def _damage_json(document, draw):
    """It stays JSON, so that the damage gets past the parser."""

    def slots(node):
        if isinstance(node, dict | list):
            for name in list(node) if isinstance(node, dict) else range(len(node)):
                yield node, name
                yield from slots(node[name])

    for _ in range(draw.choice([1, 1, 2, 3])):
        (node, name), (other, its) = draw.choices(list(slots(document)), k=2)
        junk = draw.choice([draw.choice(_VALUES), draw.choice(_VALUES), draw.choice(_PIECES), other[its]])
        node[name] = json.loads(json.dumps(junk))
    return json.dumps(document)


def write_samples(folder):
    for name, text in SAMPLES.items():
        (folder / name).write_text(text, encoding="utf-8")


def refusals(folder, name):
    """Read the named file as its commands do. Anything but ``InputError`` is a crash, and is raised."""
    try:
        with collect_warnings():
            if name == "game.json":
                read_game(folder / name)
            elif name == "plan.json":
                problem = read_scenario(folder)
                audit(problem, parse_plan(problem, read_plan_document(folder / name), name))
            elif name == "airspace.json":
                problem = read_scenario(folder)
                problem.legs.matrix([problem.depots[0].place], [order.place for order in problem.orders])
            else:
                found = inspect_scenario(folder, more=[check_risk_tables])
                json.dumps(found, allow_nan=False)
                return found["errors"]
    except InputError as error:
        return str(error).splitlines()
    return []
