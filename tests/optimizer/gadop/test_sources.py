import pytest

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.units import MONEY
from droneplan.planners.gadop.files.reader import read_folder, read_solomon_file
from droneplan.planners.gadop.model.problem import Half
from droneplan.planners.gadop.model.risk import Breakdown, Takeoff
from support.gadop import recipe
from support.scenarios import write_scenario

FILES = {
    "drones_csv": "drone,depot,payload_kg,speed_mps,endurance_min,battery_price\n"
    + "".join(
        f"{name},{depot},3,12,30,0\n" for name, depot in [("h1", "north"), ("h2", "north"), ("s1", "south")]
    ),
    "orders_csv": "order,depot,lat,lon,weight_kg,earliest,latest\n"
    "a,north,52.1,5.1,1,0,120\nb,north,52.1,5.1,1,120,\nc,north,52.1,5.1,1,100,140\nz,south,52.1,5.1,1,,\n",
    "trucks_csv": "truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan,north,900,30,0.45\n",
}
TAKEOFFS, BREAKDOWNS = "scenario,probability,drone\n", "scenario,probability,order,drone\n"


def read(folder, **files):
    return read_folder(write_scenario(folder, **FILES | files))


def test_the_recipe_has_the_papers_parameters(tmp_path):
    day = recipe(tmp_path, 40)
    (van,), drone = day.trucks, day.drones[0]
    assert (len(day.orders), len(day.drones), {order.weight_g for order in day.orders}) == (40, 3, {1_000})
    assert (van.fixed_cost, van.capacity_g, van.cost_per_km) == (280 * MONEY, 1_060_000, 105_000)
    assert (van.daily_range_m, van.shift_s, van.speed_mm_s, day.truck_stop_s) == (
        200_000,
        28_800,
        13_889,
        900,
    )
    assert (drone.fixed_cost, drone.model.payload_g, drone.daily_range_m) == (100 * MONEY, 2_000, 150_000)
    assert drone.model.speed_mm_s * drone.model.endurance_s == 15_000_000
    assert (day.terms.cost_per_km, day.penalty, day.repair_cost) == (5_000, 20 * MONEY, 50 * MONEY)
    assert day.risk.takeoffs == (Takeoff(0.9), Takeoff(0.1, frozenset(day.drone)))
    assert [(p, len(hazards.get("drone-2", ()))) for p, hazards in day.risk.breakdowns] == [
        (0.1, 8),
        (0.9, 0),
    ]


def test_one_hub_is_read_with_its_halves_of_the_day_and_a_note(tmp_path):
    day = read(tmp_path)
    assert [day.half(order) for order in day.orders] == [Half.MORNING, Half.AFTERNOON, Half.ANY_TIME]
    assert (list(day.drone), day.penalty) == (["h1", "h2"], 16 * MONEY)
    assert day.notes == ("Only the orders and vehicles of north are planned: 3 of 4 orders.",)


def test_scenario_tables_take_stars_percentages_and_other_hubs_rows_in_any_order(tmp_path):
    takeoffs = ["fair,70%,", "gusty,20%,h1", "gusty,20%,s1", "storm,10%,*"]
    breakdowns = ["calm,0.5,,", "gulls,0.5,a,", "gulls,0.5,z,*", "gulls,0.5,*,h2"]
    for step in (1, -1):
        risk = read(
            tmp_path,
            takeoffs_csv=TAKEOFFS + "\n".join(takeoffs[::step]),
            breakdowns_csv=BREAKDOWNS + "\n".join(breakdowns[::step]),
        ).risk
        assert risk.takeoffs == (Takeoff(0.7), Takeoff(0.2, {"h1"}), Takeoff(0.1, {"h1", "h2"}))
        assert risk.breakdowns == (Breakdown(0.5), Breakdown(0.5, {"h1": {"a"}, "h2": {"a", "b", "c"}}))


def test_a_drones_own_chances_override_the_settings(tmp_path):
    settings, chances = "grounding = 0.1\nbreakdown = 0.02\n", "drone,grounding,breakdown\nh2,0.3,\n"
    risk = read(tmp_path, gadop_toml=settings, chances_csv=chances).risk
    assert [risk.grounding("h1"), risk.grounding("h2")] == pytest.approx([0.1, 0.3])
    assert risk.per_flight == {"h1": 0.02, "h2": 0.02}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"takeoffs_csv": TAKEOFFS + "a,0.8,\nb,0.1,*"},
            "takeoffs.csv: the scenarios' probabilities sum to 0.9,",
        ),
        ({"breakdowns_csv": BREAKDOWNS + "a,0.8,,\nb,0.3,a,"}, "sum to 1.1, and they must sum to one"),
        ({"takeoffs_csv": TAKEOFFS}, "sum to 0, and"),
        ({"takeoffs_csv": TAKEOFFS + "a,10,*"}, "row 2, column probability: '10' is not from 0 to 1"),
        ({"takeoffs_csv": TAKEOFFS + "a,0.5,h1\na,0.5,h2\na,0.4,"}, "row 4, .* another probability in row 2"),
        ({"takeoffs_csv": TAKEOFFS + "a,1,h9"}, "row 2, column drone: there is no drone 'h9'"),
        ({"takeoffs_csv": "scenario,probability\na,1"}, "the column drone is missing"),
        ({"breakdowns_csv": BREAKDOWNS + "a,1,,h1"}, "column order: the cell is empty"),
        ({"chances_csv": "drone,grounding\nh1,0.1\nh1,0.2"}, "row 3, column drone: 'h1' is in row 2 too"),
        (
            {"takeoffs_csv": TAKEOFFS + "a,1,", "gadop_toml": "grounding = 0.1"},
            "both give the risk of grounding",
        ),
        ({"gadop_toml": "penalti = 3"}, "Did you mean penalty"),
        ({"gadop_toml": "morning_min = 300"}, "the horizon is only 240 minutes"),
    ],
)
def test_a_fault_in_the_risk_is_named(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **files)


def test_a_solomon_file_gives_its_places_about_the_depot(tmp_path):
    file = tmp_path / "X1.txt"
    file.write_text(
        "X1\nVEHICLE\n25 200\nCUSTOMER\n0 40 50 0 0 999 0\n1 45 68 10 5 9 90\n2 30 50 10 0 9 90\n"
    )
    day = read_solomon_file(file, km_per_unit=0.5)
    assert [order.place for order in day.orders] == [Point(2_500, 9_000), Point(-5_000, 0)]
    assert {(order.weight_g, order.latest_s) for order in day.orders} == {(1_000, None)}
    assert day.risk.grounding("drone-1") == pytest.approx(0.1)
