from dataclasses import replace

import pytest

from droneplan.game import RULES, simulate, split, workers
from droneplan.game.workings import Workings
from droneplan.model.audit import audit
from droneplan.model.problem import Problem, Terms
from droneplan.model.sharing import narrow
from support.problems import depot, drone, order

# A's and B's drones must both be at the same crossing at 100 s, and there is one height. Only one can go.
CROSSING = Problem(
    (depot("A", -1000), depot("B", 1000), depot("C", 0, 5000)),
    (drone("A-d", shared=False), drone("B-d", shared=False), drone("C-d"), drone("C-e")),
    (
        order("A-1", 0, 10, earliest_s=101, latest_s=101, shared=False),
        order("B-1", 0, -10, earliest_s=101, latest_s=101, shared=False),
        order("A-2", 0, 5100),
    ),
    Terms(separation_m=150, carrier_fee=16_000_000),
)


def assert_flyable_and_fair(problem, result):
    assert audit(problem, result.solution.plan) == []
    for group in result.groups:
        assert sum(group.shares.values()) == group.solution.cost
        assert all(group.shares[member] <= group.standalone[member] for member in group.members)
        read = Workings.from_bytes(result.workings(group).to_bytes(), group.members)
        assert read.fault(group.shares, group.standalone) is None


@pytest.mark.parametrize("formation", ["grand", "merge-split"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("fee", [400_000, 16_000_000])
def test_the_plan_to_be_flown_has_no_conflict_and_nobody_pays_more_than_alone(fee, rule, formation):
    """At the lower fee, separation takes part of the saving. At the higher, it takes it all."""
    orders = [replace(o, carrier_fee=fee) if not o.shared else o for o in CROSSING.orders]
    problem = replace(CROSSING, orders=tuple(orders))
    result = split(problem, rule=rule, formation=formation, workers=1)
    assert_flyable_and_fair(problem, result)
    assert len(result.solution.plan.outsourced) == 1
    assert any("Keeping drones apart adds" in note for note in result.notes)


def test_every_level_of_a_simulation_is_separated():
    for trial in simulate(CROSSING, levels="none,full", workers=1).trials:
        assert_flyable_and_fair(narrow(CROSSING, trial.level), trial.split)


def test_a_large_day_s_joint_plan_is_searched_with_separation_and_its_parts_without(monkeypatch):
    honest, asked = workers.run_job, {}

    def run_job(job, stop):
        asked[job.problem.operators] = job.problem.terms.separation_m
        return honest(job, stop)

    monkeypatch.setattr(workers, "run_job", run_job)
    monkeypatch.setattr("droneplan.game.cache.LARGE_DAY", 2)
    pair = CROSSING.coalition("AC")
    assert_flyable_and_fair(pair, split(pair, workers=1))
    assert asked == {("A",): None, ("C",): None, ("A", "C"): 150}
