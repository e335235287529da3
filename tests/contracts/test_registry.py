from dataclasses import replace

import pytest

from droneplan.model.geometry import LatLon
from dronepool.chain import Reverted
from dronepool.ledger.packing import pack_spec
from dronepool.ledger.writer import Writer
from support.pools import ADMIN, CITY, STRANGER, key, refused, signer
from support.problems import depot, drone, hub


def test_only_the_admin_admits_and_suspends(city):
    for caller in (STRANGER, signer("A")):
        with refused("OwnableUnauthorizedAccount", "Only the pool's admin"):
            city.pool.admin(caller).admit("D", STRANGER.address)
        with refused("OwnableUnauthorizedAccount"):
            city.pool.admin(caller).suspend("B")
    city.admin.admit("D", STRANGER.address)
    assert city.view().member(STRANGER.address).name == "D"


def test_a_name_and_an_address_are_admitted_once(city):
    with refused("NameTaken", "already has the name A"):
        city.admin.admit("A", STRANGER.address)
    with refused("AlreadyMember", "already a member's: A"):
        city.admin.admit("Z", signer("A").address)


def test_strangers_coordinators_and_suspended_members_register_nothing(city):
    writer = Writer(city.contracts, STRANGER)
    with refused("NotMember", "not a member"):
        writer.put_depots([depot("D")])
    city.admin.admit("D", STRANGER.address, coordinator=True)
    with refused("NotOperator", "D is a coordinator"):
        writer.put_depots([depot("D")])
    city.admin.suspend("A")
    with refused("Suspended", "A is suspended"):
        city.a.register([], [drone("A-new")])


def test_only_its_owner_changes_a_drone(city):
    number = city.view().drone(key("A-d1")).number
    for writer in (city.b._writer, city.c._writer):
        with refused("NotDroneOwner", "Drone A/A-d1 does not belong to"):
            writer.set_retired(number, True)
        with refused("NotDroneOwner"):
            writer.replace_battery(number, 2, 0)
        with refused("NotDroneOwner"):
            writer.recall(number)
    with refused("NotMember"):
        city.admin._writer.set_retired(number, True)


@pytest.mark.parametrize(
    ("contract", "function", "arguments"),
    [
        ("registry", "hold", (1, ([], 0, [], 0), [])),
        ("registry", "recordFlights", (1, [])),
        ("registry", "release", (1, [])),
        ("deals", "clear", (1, [])),
        ("vault", "unlock", (1, 1, 0)),
        ("rounds", "bind", (1, [1], 1, False)),
        ("rounds", "noteSettled", (1,)),
        ("vault", "lock", (1, 1, 1)),
        ("vault", "clear", (1, [1, 2], [0, 0], [0, 0])),
    ],
)
def test_not_even_the_admin_can_act_as_one_of_the_pools_contracts(city, contract, function, arguments):
    with pytest.raises(Reverted, match="NotPoolContract"):
        getattr(city.contracts, contract).send(ADMIN, function, *arguments)


def test_the_settlement_contract_and_the_origin_cannot_be_changed(city):
    with pytest.raises(Reverted, match="SettlementAlreadySet"):
        city.contracts.registry.send(ADMIN, "wire", ADMIN.address, ADMIN.address)
    with refused("OriginFixed"):
        city.admin._writer.set_origin(LatLon(41, 2))


def test_the_admin_cannot_leave_the_pool_without_one(city):
    with pytest.raises(Reverted, match="AdminNeeded"):
        city.contracts.registry.send(ADMIN, "renounceOwnership")


def test_values_outside_the_models_ranges_are_refused(city):
    spec = pack_spec(drone("A-x"))
    wrong = {0: 10**7 + 1, 1: 0, 2: 0, 3: 604_801, 4: 10**8 + 1, 5: 10**14 + 1, 6: 10**14 + 1}
    wrong |= {8: 1801, 9: 1000, 10: 3601, 11: 3601, 13: 604_801, 14: 604_801}
    rows = [("x", 0, (*spec[:index], value, *spec[index + 1 :]), 0) for index, value in wrong.items()]
    for row in [*rows, ("", 0, spec, 0), ("x" * 65, 0, spec, 0), ("x", 0, spec, 10**9 + 1)]:
        with pytest.raises(Reverted, match="OutOfRange"):
            city.contracts.registry.send(signer("A"), "putDrones", [row])
    with pytest.raises(Reverted, match="NoSuchDepot"):
        city.contracts.registry.send(signer("A"), "putDrones", [("x", 1, spec, 0)])
    with refused("TooFarFromOrigin", "more than 100,000 m"):
        city.a._writer.put_depots([depot("A", 70_711, 70_711)])


def test_an_update_keeps_the_drones_number_and_its_batterys_wear(city):
    city.a.replace_battery("A-d1", life_used=300_000_000)
    before = city.view().drone(key("A-d1"))
    city.a._writer.put_drones([drone("A-d1", battery_price=7, life_used=0)], [hub("A")])
    after = city.view().drone(key("A-d1"))
    assert (after.number, after.drone) == (before.number, replace(before.drone, battery_price=7))
    assert len(city.view().drones()) == len(CITY.drones)


def test_a_battery_replacement_sent_twice_is_recorded_once(city):
    city.a._writer.replace_battery(1, 2, 0)
    with refused("OutOfRange", "battery serial"):
        city.a._writer.replace_battery(1, 2, 0)


def test_a_held_drone_can_only_be_retired(city):
    deal = city.bind()
    with refused("DroneHeld", f"held by deal {deal}"):
        city.a._writer.put_drones([drone("A-d1", battery_price=7)], [hub("A")])
    with refused("DroneHeld"):
        city.a.replace_battery("A-d1", life_used=1)
    with refused("DroneHeld"):
        city.a._writer.recall(1)
    city.a.retire("A-d1")
    city.sandbox.finish(1)
    record = city.view().drone(key("A-d1"))
    assert (record.service, record.cycles, record.held_by) == ("retired", 1, None)
