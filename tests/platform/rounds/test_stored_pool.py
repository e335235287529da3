"""Pools that release 0.1 wrote. Every later release must open them, finish their rounds and run new ones.

Never write these fixtures again: a change of format or contracts gets a new one beside them. Their chain time
is in the year 2200, so their deadlines stay ahead of the clock.

In pool-0.1.zip, the drones A-d1 and B-d1 traded places in round 1, and A paid C 0.25. A and B have joined
round 2.

In pool-0.1-disputed.zip, deal 1 binds A and B to that swap, with A to pay B 0.25. Both have reported, B has
confirmed, and A disputes A-2. In round 2, C has proposed deal 2 to A and itself, and has approved it.
"""

import shutil
from pathlib import Path

from dronepool import Pool
from support.brute_force import brute_force
from support.pools import ADMIN, CITY, DEPOSIT, MISS_FEE, PLAN, key, signer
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


def test_a_stored_dispute_is_ruled_on_a_stored_proposal_binds_and_a_new_round_follows(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "pool-0.1-disputed.zip", tmp_path)
    with Pool.open(tmp_path) as pool:
        pool.verify()
        admin, (a, b, c) = pool.admin(ADMIN), (pool.operator(signer(name)) for name in "ABC")
        assert [step.action for step in pool.next_steps(1)] == ["confirm", "rule", "propose"]
        assert [(step.action, step.who) for step in pool.next_steps(2)] == [("approve", ("A",))]

        a.approve(2)
        admin.rule(1, [key("A-2")], upheld=True)
        a.confirm(1)
        b.settle(1)
        for step in ("report", "confirm", "settle"):
            for operator in (a, c):
                getattr(operator, step)(2)
        gains = [pool.view().account(name).balance - DEPOSIT for name in "ABC"]
        assert gains == [MISS_FEE - 250_000, 250_000 - MISS_FEE, 0]

        round = admin.open_round(CITY.terms)
        for operator in (a, b, c):
            operator.join(round, CITY.orders)
        admin.close(round)
        (deal,) = b.propose(round).deals
        for step in ("approve", "report", "confirm", "settle"):
            for operator in (a, b, c):
                getattr(operator, step)(deal)
        assert (pool.view().deal(deal).cost, pool.view().round(round).phase) == (
            brute_force(CITY).cost,
            "settled",
        )
