"""The sandbox for users' tests, and rounds at several sharing levels played in it."""

import runpy
import sys
from pathlib import Path

import pytest

from droneplan.game import simulate
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem, Terms
from droneplan.model.sharing import narrow
from droneplan.planning import solve
from dronepool import ConfigError, RefusedError
from dronepool.testing import SandboxPool, _sandbox_pools, sandbox_pool
from support.brute_force import brute_force
from support.problems import depot, drone, order
from support.scenarios import write_scenario

__all__ = ["_sandbox_pools", "sandbox_pool"]

# A's and B's orders lie beside each other's depots. C is out of everybody's reach.
CITY = Problem(
    (depot("A"), depot("B", 6000), depot("C", 60_000)),
    (drone("A1"), drone("B1"), drone("C1")),
    (
        *(order(f"A{number}", 5900, 200 * number) for number in range(2)),
        *(order(f"B{number}", 100, 200 * number) for number in range(2)),
        order("C0", 61_000, 0),
    ),
    Terms(flights_per_drone=1),
)


@pytest.fixture
def sandbox_scenario():
    return CITY


def test_rounds_settle_at_the_optimum_of_each_level_which_never_rises_with_sharing(sandbox_pool):
    costs = []
    for level in ("none", "drones", "50%", "A=50%,B=full", "full"):
        with sandbox_pool.rolled_back():
            sandbox_pool.run_round(level)
            (deal,) = sandbox_pool.pool.view().deals(1)
        costs.append(sum(party.share for party in deal.parties.values()))
        assert (deal.stage, costs[-1]) == ("settled", brute_force(narrow(CITY, level)).cost)
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[1] > costs[-1]


@pytest.mark.parametrize(
    ("joined_at", "planned_at", "refusal"),
    [("drones", "full", "takes the private order"), ("none", "drones", "lands away .* but it is private")],
)
def test_the_contract_refuses_a_plan_that_shares_more_than_was_offered(
    sandbox_pool, joined_at, planned_at, refusal
):
    round = sandbox_pool.open_round(sharing=joined_at)
    solution = solve(narrow(CITY, planned_at))
    shares = dict(solution.costs.borne)
    with pytest.raises(RefusedError, match=refusal):
        sandbox_pool.operators["A"].propose_plan(round, solution.plan, shares, shares)


def test_each_group_that_forms_gets_a_deal_of_its_own(sandbox_pool):
    sandbox_pool.run_round(formation="merge-split")
    deals = sandbox_pool.pool.view().deals(1)
    assert [(deal.members, deal.stage) for deal in deals] == [(("A", "B"), "settled"), (("C",), "settled")]


def test_levels_narrow_a_live_round_and_never_widen_it(sandbox_pool):
    round = sandbox_pool.open_round(sharing="A=drones")
    trials = simulate(sandbox_pool.pool.view().problem(round), levels="none,full", workers=1).trials
    assert [trial.cost for trial in trials] == [
        brute_force(narrow(CITY, level)).cost for level in ("none", "A=drones")
    ]


def test_a_snapshot_brings_back_state_and_time_as_often_as_asked(sandbox_pool):
    assert sandbox_pool.pool.view().round_count == 0
    start, then_s = sandbox_pool.snapshot(), sandbox_pool.now_s
    for _ in range(2):
        sandbox_pool.add_operator("D").deposit(5)
        sandbox_pool.advance(10**6)
        later = sandbox_pool.snapshot()
        assert sandbox_pool.now_s >= then_s + 10**6
        assert sandbox_pool.pool.view().account("D").balance == 5
        sandbox_pool.restore(start)
        assert sandbox_pool.now_s < then_s + 10**6
        assert (sandbox_pool.pool.view().find_member("D"), list(sandbox_pool.operators)) == (
            None,
            list("ABC"),
        )
    with pytest.raises(ConfigError, match="no snapshot"):
        sandbox_pool.restore(later)
    with pytest.raises(InputError, match="forwards"):
        sandbox_pool.advance(-1)


def test_time_travel_passes_a_deadline(sandbox_pool):
    round = sandbox_pool.open_round()
    sandbox_pool.advance_past(sandbox_pool.pool.view().round(round).deadlines.approve_by)
    with pytest.raises(RefusedError, match="time to agree"):
        sandbox_pool.operators["A"].propose(round)


def test_a_sandbox_runs_on_a_development_node_too(anvil_url, lasting_anvil_chain):
    with lasting_anvil_chain.rolled_back(), SandboxPool(CITY, rpc=anvil_url) as sandbox:
        with sandbox.rolled_back():
            assert sandbox.run_round().solution.cost == brute_force(CITY).cost
        assert sandbox.pool.view().round_count == 0


def test_the_script_gives_the_same_table_from_the_files_and_from_the_ledger(tmp_path, monkeypatch, capsys):
    script = Path(__file__).parents[2] / "scripts/simulate_sharing.py"
    monkeypatch.setattr(sys, "argv", [str(script), str(write_scenario(tmp_path))])
    runpy.run_path(str(script), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[5]) == ("From the files", "Round 1 of a sandbox, from the ledger")
    assert lines[1:5] == lines[6:]
    assert lines[2].split()[0] == "Heron=20%"
