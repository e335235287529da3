"""The dearest round at every limit, on anvil."""

import runpy
from pathlib import Path

import pytest

from dronepool.chain import Chain
from support.anvil import FREE_GAS, running_anvil

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
STEPS = (
    *("deploy", "admit", "putDepots", "putDrones", "mint", "allow", "deposit"),
    *("open", "join", "postOrders", "close", "propose", "approve"),
    *("report", "dispute", "confirm", "rule", "settle"),
)


@pytest.fixture(scope="module")
def sent():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        benchmark = runpy.run_path(str(BENCHMARKS / "gas.py"))
    problem, plan = benchmark["costly_round"](16, 8, 250, 1000)
    assert (len(problem.depots), len(plan.flights)) == (128, 1250)
    with running_anvil(*FREE_GAS) as url, Chain.over_http(url) as chain:
        return benchmark["play"](chain, problem, plan)


def test_it_settles(sent):
    assert (sent[-1].step, {one.step for one in sent}) == ("settle", set(STEPS))


@pytest.mark.parametrize("step", STEPS)
def test_each_transaction_fits_the_gas_cap(sent, step):
    assert max(one.gas for one in sent if one.step == step) < 2**24


def test_posting_takes_at_most_35000_gas_an_order(sent):
    assert sum(one.gas for one in sent if one.step in ("join", "postOrders")) <= 35_000 * 1000
