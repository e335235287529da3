"""A pool that release 0.1 wrote. Every later release must open it and finish its open round.

Never write this fixture again: a change of format or contracts gets a new one beside it. Its chain time is in
the year 2200, so the open round's deadlines stay ahead of the clock.

In round 1 the drones A-d1 and B-d1 traded places, and A paid C 0.25. A and B have joined round 2.
"""

import shutil
from pathlib import Path

from dronepool import Pool
from support.brute_force import brute_force
from support.pools import ADMIN, CITY, PLAN, key, signer
from support.problems import hub


def test_a_stored_pool_opens_and_its_open_round_is_finished(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "pool-0.1.zip", tmp_path)
    with Pool.open(tmp_path) as pool:
        view = pool.view()
        assert [view.round(number).phase for number in (1, 2)] == ["settled", "open"]
        assert view.plan(view.deal(1)) == PLAN
        assert [line.amount for line in view.statement("A")] == [100_000_000, -250_000]
        visitor = view.drone(key("A-d1"))
        assert visitor.drone.depot == hub("B")
        assert [event.kind for event in view.battery_history(visitor)] == ["flown", "installed"]

        operators = [pool.operator(signer(name)) for name in "ABC"]
        operators[2].join(2, CITY.orders)
        pool.admin(ADMIN).close(2)
        assert pool.view().problem(2).orders == CITY.orders
        (deal,) = operators[0].propose(2).deals
        for step in ("approve", "report", "confirm"):
            for operator in operators:
                getattr(operator, step)(deal)
        operators[1].settle(deal)

        view = pool.view()
        assert (view.round(2).phase, view.deal(deal).cost) == ("settled", brute_force(CITY).cost)
        assert sum(view.account(name).balance for name in "ABC") == 300_000_000
