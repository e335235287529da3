"""A user's program, written against release 0.1's manual. Never edit it: it must keep running as it is.

Usage: python program.py POOL_FOLDER. It makes the pool, or opens it if the sandbox admin has made one there.
"""

import sys

import droneplan
from droneplan import Depot, Drone, DroneModel, Flight, Key, Order, Plan, Point, Problem, Terms
from dronepool import ConfigError, DronepoolError, FlightReport, Pool, RefusedError, Signer, Windows
from dronepool.testing import SandboxPool

FEE = 20_000_000
model = DroneModel(payload_g=3000, speed_mm_s=10_000, endurance_s=1800)
payload_g, speed_mm_s, endurance_s = model
east, west = Key("East", "hub"), Key("West", "hub")
e1, e2, w1 = Key("East", "e1"), Key("East", "e2"), Key("West", "w1")
problem = Problem(
    (Depot(east, Point(20_000, 0)), Depot(west, Point(x_m=14_000, y_m=0))),
    (
        Drone(Key("East", "kite"), east, model, 500_000_000),
        Drone(Key("West", "hawk"), west, model, 500_000_000, shared=False, turnaround_s=300),
    ),
    (
        Order(e1, east, Point(14_500, 0), 800),
        Order(e2, east, Point(20_000, 600), weight_g=500, latest_s=3000, service_s=30),
        Order(w1, west, Point(14_000, 500), 900, shared=False),
    ),
    Terms(horizon_s=3600, miss_fee=FEE),
)

# Planning and splitting
solution = droneplan.solve(problem, planner="auto", objective="both", time_limit_s=5, seed=1)
assert solution.status in ("optimal", "feasible") and solution.lower_bound <= solution.cost
assert droneplan.audit(problem, solution.plan) == [] and not solution.reasons
costs = solution.costs
assert costs.travel + costs.battery + costs.fixed + costs.carrier + costs.transfer == solution.cost
assert sum(costs.borne.values()) == solution.cost
late = Plan((Flight(Key("East", "kite"), east, east, 2990, (e2,)),), outsourced=(e1, w1))
assert [violation.rule for violation in droneplan.audit(problem, late)] == ["window"]
division = droneplan.split(problem, rule="shapley", time_limit_s=5, workers=1)
assert sum(division.shares.values()) == division.solution.cost == solution.cost and division.in_core
assert droneplan.solve(droneplan.narrow(problem, "none"), time_limit_s=5).cost > solution.cost
assert problem.operators == ("East", "West") and len(problem.coalition(["West"]).orders) == 1

# A lasting pool
with Pool.create(sys.argv[1], Signer.sandbox("admin")) as pool:
    pool.verify()
    admin, operators = pool.admin(Signer.sandbox("admin")), {}
    for name in problem.operators:
        key = Signer.sandbox(f"program {name}")
        admin.admit(name, key.address)
        operators[name] = pool.operator(key)
        operators[name].register(problem.depots, problem.drones)
        operators[name].deposit(50_000_000, since_line=pool.view().account(name).lines)
    owner, dispatcher = operators["East"], operators["West"]

    round = admin.open_round(problem.terms, Windows(join_s=3600, rule_s=7200), guests=["East", "West"])
    for operator in operators.values():
        operator.join(round, problem.orders, sharing="full")
    admin.close(round)
    assert pool.view().problem(round, ["East", "West"]).orders == problem.orders
    assert [order.key for order in pool.view().orders(round, "West")] == [w1]

    (first,) = owner.propose(round, rule="shapley", time_limit_s=5).deals
    dispatcher.decline(first)
    (group,) = division.groups
    deal = dispatcher.propose_plan(round, group.solution.plan, group.shares, group.standalone)
    assert [one.stage for one in pool.view().deals(round)] == ["declined", "proposed"]
    assert owner.solve_alone(round).cost == division.standalone["East"]
    checked = owner.verify(deal)
    assert checked.to_deposit == 0 and checked.saving > 0
    owner.approve(checked)
    dispatcher.approve(deal)
    assert pool.view().plan(pool.view().deal(deal)) == group.solution.plan
    assert "must report" in pool.next_steps(round)[0].text
    try:
        admin.settle(deal)
    except RefusedError as refusal:
        assert isinstance(refusal, DronepoolError)
    else:
        sys.exit("A deal was settled before its reports.")

    owner.report(deal)
    planned = dispatcher.planned_flights(deal)
    dispatcher.report(deal, [FlightReport(one.drone, one.flight, "flown", one.airborne_s + 5, ()) for one in planned])
    owner.dispute(deal, ["e1"])
    assert pool.view().reports(pool.view().deal(deal)).deliveries[e1] == "disputed"
    admin.rule(deal, [e1], upheld=True)
    for operator in operators.values():
        operator.confirm(deal)
    owner.settle(deal)

    view = pool.view()
    net = group.solution.costs.borne["East"] - group.shares["East"] + FEE
    assert view.round(round).phase == "settled" and pool.next_steps(round) == []
    assert [line.amount for line in view.statement("East")] == [50_000_000, net]
    assert view.account("West").balance == 50_000_000 - net and view.account("West").locked == 0
    (hawk,) = view.drones("West")
    assert [event.kind for event in view.battery_history(hawk)][-2:] == ["flown", "installed"]
    assert view.transactions(round)[-1].step == "settle" and owner.sent[-1].step == "settle"
    assert {"East", "West"} <= {member.name for member in view.members} and view.depots("West")[0].key == west

    dispatcher.replace_battery("hawk")
    owner.retire("kite")
    assert Key("East", "kite") not in [drone.key for drone in pool.shared_drones().drones]
    owner.restore("kite")
    owner.recall("kite")
    assert Key("East", "kite") in [drone.key for drone in pool.shared_drones().drones]
    admin.suspend("West")
    admin.reinstate("West")
    admin.cancel(admin.open_round())
    owner.withdraw(1_000_000)
    assert pool.view().account("East").balance == 49_000_000 + net
    try:
        pool.view().round(999)
    except ConfigError:
        pass
    else:
        sys.exit("A round that does not exist was read.")

# A sandbox
with SandboxPool(problem) as sandbox:
    with sandbox.rolled_back():
        assert sandbox.run_round("none", time_limit_s=5).solution.cost > solution.cost
    round = sandbox.open_round()
    snapshot = sandbox.snapshot()
    sandbox.advance_past(sandbox.pool.view().round(round).deadlines.approve_by)
    assert "may end the round" in sandbox.pool.next_steps(round)[0].text
    sandbox.restore(snapshot)
    assert sandbox.agree(round, time_limit_s=5).solution.cost == solution.cost
    sandbox.finish(round)

print(f"cost {solution.cost} net {net}")
