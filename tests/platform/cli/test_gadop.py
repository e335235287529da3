import json

import pytest

from droneplan.files.scenario import read_scenario
from dronepool.chain import Signer
from dronepool.ledger.records import FlightReport
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.commands import dronepool
from support.scenarios import write_scenario


@pytest.fixture
def city(tmp_path):
    assert dronepool("example", tmp_path / "city", "--recipe", "gadop-8").status == 0
    return tmp_path / "city"


def plan(*arguments):
    return dronepool("plan", *arguments, "--planner", "gadop")


def check(folder, document, *flags):
    (folder / "stated.json").write_text(json.dumps(document))
    return dronepool("check", folder, folder / "stated.json", *flags)


def test_a_plan_has_its_parts_a_bound_and_a_report_and_passes_the_check(city, tmp_path):
    document = plan(city, "--json", "--out", tmp_path / "out", "--grounding", 0.2, "--days", 500).json
    assert (document["format"], document["planner"], document["status"]) == (1, "gadop", "optimal")
    assert document["cost"] == pytest.approx(sum(document["costs"].values()))
    assert document["lower_bound"] == pytest.approx(document["cost"], abs=1e-4)
    assert document["simulation"]["days"] == 500
    assert "Expected cost" in (tmp_path / "out" / "report.html").read_text()
    checked = dronepool("check", city, tmp_path / "out" / "plan.json", "--json").json
    assert (checked["valid"], checked["cost"]) == (True, document["cost"])


def test_check_prices_a_plan_from_anywhere_and_names_what_is_wrong(city):
    orders = [f"c{number}" for number in range(1, 9)]
    document = {"planner": "gadop", "trucks": [{"truck": "van-1", "orders": orders}], "drones": []}
    figures = check(city, document, "--json", "--days", 100).json
    assert 280 < figures["cost"] == figures["simulated_worst"] < 300
    assert "misstated" in check(city, {**document, "cost": 1}).out
    orders.pop()
    assert check(city, document)[:2] == (1, "unserved: No vehicle serves order c8.\n")
    orders.append(8)
    assert check(city, document)[::2] == (2, "stated.json, truck 1: each order's id must be text.\n")


def test_the_bundled_example_is_planned_from_one_hub_with_word_of_what_is_left_out(tmp_path):
    dronepool("example", tmp_path)
    assert "--depot" in plan(tmp_path).err
    ran = plan(tmp_path, "--depot", "overvecht", "--json", "--time-limit", 1)
    assert all(text in ran.err for text in ("vehicles of overvecht", "battery wear", "No risk is given"))
    assert check(tmp_path, ran.json).status == 0


def test_a_solomon_file_is_planned_and_checked(tmp_path):
    file = tmp_path / "X1.txt"
    file.write_text("X1\nVEHICLE\n25 200\nCUSTOMER\n0 0 0 0 0 99 0\n1 3 4 1 0 9 0\n2 90 0 1 0 9 0\n")
    document = plan(file, "--customers", 1, "--km-per-unit", 1, "--json", "--out", tmp_path).json
    assert document["cost"] == pytest.approx(100 + 0.9 * 10 * 0.005 + 0.1 * 20)
    assert dronepool("check", file, tmp_path / "plan.json").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--method", "magic"), "decomposed, extensive, paper, evf, pdstsp"),
        (("--grounding", "nan"), "Invalid value for '--grounding'"),
        (("--breakdown", 2), "Invalid value for '--breakdown'"),
        (("--customers", 3), "--customers is for a Solomon file"),
        (("--risk-from", "no-such-pool"), "no-such-pool"),
    ],
)
def test_a_wrong_flag_is_bad_input(city, flags, message):
    ran = plan(city, *flags)
    assert (ran.status, message in ran.err) == (2, True)


def test_bad_probabilities_and_an_unreachable_customer_are_bad_input(city):
    with (city / "orders.csv").open("a") as orders:
        orders.write("moon,hub,500,0,1\n")
    assert "\nNo truck or drone can reach order moon." in plan(city).err
    (city / "takeoffs.csv").write_text("scenario,probability,drone\nfair,0.5,\nstorm,0.1,*\n")
    message = "takeoffs.csv: the scenarios' probabilities sum to 0.6, and they must sum to one.\n"
    assert (ran := plan(city)).status == 2
    assert ran.err.endswith(message)


def test_risk_comes_from_the_flights_reported_to_a_pool(tmp_path):
    folder = write_scenario(
        tmp_path / "city",
        depots_csv="depot,operator,x_km,y_km\nhub,Heron,0,0\n",
        drones_csv="drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nd1,hub,2,12,30,1\nd2,hub,2,12,30,1\n",
        orders_csv="order,depot,x_km,y_km,weight_kg\na,hub,1,0,2\nb,hub,-1,0,2\n",
        trucks_csv="truck,depot,capacity_kg,speed_kmh,cost_per_km,fixed_cost\nvan,hub,900,30,0.45,99\n",
    )
    admin = Signer.sandbox("admin")
    with Pool.create(tmp_path / "pool", admin) as pool:
        sandbox = Sandbox(read_scenario(folder), pool=pool, admin=admin)
        number = sandbox.open_round()
        flights = sandbox.agree(number, time_limit_s=0).solution.plan.flights
        outcomes = {"d1": ("grounded", 0), "d2": ("broken_down", 60)}
        reports = [FlightReport(f.drone, 1, *outcomes[f.drone.id], f.orders) for f in flights]
        (deal,) = pool.view().deals(number)
        sandbox.operators["Heron"].report(deal.number, reports)
        sandbox.finish(number)
    document = plan(folder, "--risk-from", tmp_path / "pool", "--json").json
    # The priors are 1 in 10 flights and 0.5 in 50. The other drone's flight updates them first.
    assert document["chances"] == {
        "d1": pytest.approx({"grounding": (10 / 11 + 1) / 11, "breakdown": 1.5 / 51}, abs=1e-6),
        "d2": pytest.approx({"grounding": 20 / 11 / 11, "breakdown": 1.5 / 51}, abs=1e-6),
    }
    assert document["costs"]["repair"] > 0
    assert check(folder, document).status == 0
    document["chances"]["d2"]["grounding"] = document["chances"]["d1"]["grounding"] = 0
    assert "misstated" in check(folder, document).out
    assert check(folder, document, "--risk-from", tmp_path / "pool").status == 0
