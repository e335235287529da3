"""``dronepool desk`` on a lasting pool, where it plans in a process of its own."""

from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.commands import dronepool
from support.desks import TRUSTING, Desk, open_day, order_table, orders_of
from support.pools import ADMIN, CITY, City, signer


def test_once_joins_and_later_verifies_and_approves(tmp_path, monkeypatch):
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "secret")
    signer("A").save(tmp_path / "a.json", "secret")
    with Pool.create(tmp_path / "pool", ADMIN) as pool:
        city = City(Sandbox(CITY, pool=pool, admin=ADMIN))
        round, day = open_day(city)
        desk = Desk(city, tmp_path, "A", day, TRUSTING + "top_up = true")
        desk.put("orders.csv", order_table(*orders_of("A")))
        command = (
            "desk",
            desk.folder,
            "--once",
            "--pool",
            tmp_path / "pool",
            "--keystore",
            tmp_path / "a.json",
        )
        assert (dronepool(*command).status, desk.stage) == (0, "joined")
        city.admin.close(round)
        city.b.propose(round)
        ran = dronepool(*command)
        assert (ran.status, desk.stage) == (0, "flying")
        assert ran.out.startswith("Deal 1 binds you.")
