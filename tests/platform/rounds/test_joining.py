"""Adding orders, deadlines by the start, zones, and carrying a fleet into another pool."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from droneplan.model.airspace import Airspace
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Terms
from droneplan.model.warnings import InputWarning
from dronepool import Pool, RefusedError, Windows
from support.pools import ADMIN, CITY, PLAN, SOLO, flight, key, signer
from support.problems import hub, order
from support.zones import square, zone

HOUR_S = 3600
WALL = Airspace((zone(square(0, 8500, 100), id="school"),))
"""It stands between C's depot and its order."""


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain


def test_a_join_adds_orders_or_says_which_it_dropped(city):
    round, extra = city.admin.open_round(), order("A-3", 10, 10)
    city.a.join(round, CITY.orders, sharing="none")
    assert [city.a.join(round, [extra], add=True).added for _ in range(2)] == [("A-3",), ()]
    view = city.view()
    assert [(one.key.id, one.shared) for one in view.orders(round, "A")] == [
        ("A-1", False),
        ("A-2", False),
        ("A-3", True),
    ]
    assert not view.round(round).entries["A"].drones_shared
    assert city.a.join(round, [extra]).dropped == ("A-1", "A-2")
    city.admin.close(round)
    with pytest.raises(RefusedError, match="a replan takes late orders"):
        city.a.join(round, CITY.orders, add=True)


@pytest.mark.parametrize(
    ("ahead_h", "join_h", "approve_h"), [(100, 24, 48), (30, 24, 30), (10, 9, 10), (2, 1.5, 2), (-5, 24, 48)]
)
def test_joining_and_approving_end_by_a_start_that_lies_ahead(ahead_h, join_h, approve_h):
    now_s = 2_000_000_000
    by = Windows().deadlines(Terms(start=datetime.fromtimestamp(now_s + ahead_h * HOUR_S, UTC)), now_s)
    assert (by.join_by - now_s, by.approve_by - now_s) == (join_h * HOUR_S, approve_h * HOUR_S)


def offer(city, problem, plan):
    borne = price(problem, plan).borne
    return city.a.propose_plan(city.sandbox.open_round(problem), plan, borne, borne)


def test_a_plan_through_a_zone_passes_the_contract_but_no_member_signs_it(city):
    deal = offer(city, replace(CITY, airspace=WALL), PLAN)
    with pytest.raises(RefusedError, match=r"fails the audit.*school"):
        city.c.approve(deal)


def test_a_plan_with_two_drones_on_one_pad_passes_the_contract_but_no_member_signs_it(city):
    together = (flight("A-d1", "A", "A", "A-1", "B-1"), flight("A-d2", "A", "A", "A-2", "B-2"), SOLO)
    deal = offer(city, replace(CITY, terms=replace(CITY.terms, separation_m=50)), Plan(together))
    with pytest.raises(RefusedError, match=r"fails the audit.*A-d1"):
        city.c.approve(deal)


def test_a_round_with_zones_settles_on_paths_around_them(city):
    round = city.sandbox.open_round(replace(CITY, airspace=WALL))
    division = city.sandbox.agree(round)
    city.sandbox.finish(round)
    (detour,) = division.solution.plan.duties()[key("C-d1")]
    assert all(detour.turns)
    view = city.view()
    assert (view.round(round).phase, view.plan(view.deal(1))) == ("settled", division.solution.plan)


def test_a_member_can_hold_its_own_flights_to_zones_that_the_opener_left_out(city):
    (deal,) = city.a.propose(city.open_round()).deals
    city.b.verify(deal, airspace=WALL)
    with pytest.raises(RefusedError, match=r"does not keep to the airspace given.*school"):
        city.c.verify(deal, airspace=WALL)


def test_an_operator_whose_depot_is_in_a_zone_cannot_join(city):
    round = city.admin.open_round(airspace=Airspace((zone(square(0, 9000, 100), id="base"),)))
    city.a.join(round, CITY.orders)
    with pytest.raises(InputError, match="permitted_zones"):
        city.c.join(round, CITY.orders)


def test_a_fleet_moves_from_a_pool_of_the_first_release_with_its_battery_life(chain, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "pool-0.1.zip", tmp_path)
    new = Pool.deploy(chain, ADMIN)
    new.admin(ADMIN).admit("Alpha", signer("A").address)
    with Pool.open(tmp_path) as old:
        old.operator(signer("A")).retire("A-d2")
        used = old.view().drone(key("A-d1")).drone.life_used
        with pytest.warns(InputWarning, match=f"A-d1 stands at {hub('B')}"):
            written = [new.operator(signer("A")).register_from(old).drones for _ in range(2)]
    assert (written, used > 0) == ([("A-d1", "A-d2"), ()], True)
    assert [
        (one.drone.depot.operator, one.drone.life_used, one.service) for one in new.view().drones("Alpha")
    ] == [
        ("Alpha", used, "in_service"),
        ("Alpha", 0, "retired"),
    ]
