"""The dearest round at every limit, on anvil."""

import runpy
from pathlib import Path

import pytest

from dronepool.chain import Chain
from support.anvil import FREE_GAS, running_anvil

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
STEPS = (
    *("deploy", "admit", "publishKey", "putDepots", "putDrones", "mint", "allow", "deposit"),
    *("open", "join", "postOrders", "close", "precheck", "publish", "propose", "approve"),
    *(
        "receiveParcels",
        "report",
        "dispute",
        "rule",
        "confirm",
        "cancelOrders",
        "ground",
        "freeDrones",
        "settle",
    ),
)


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["open", "sealed"])
def sent(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        benchmark = runpy.run_path(str(BENCHMARKS / "gas.py"))
    problem, plan = benchmark["costly_round"](16, 8, 250, 1000)
    assert (len(problem.depots), len(plan.flights)) == (128, 1250)
    with running_anvil(*FREE_GAS) as url, Chain.over_http(url) as chain:
        return benchmark["play"](chain, problem, plan, is_sealed=request.param == "sealed")


def test_it_takes_every_step(sent):
    assert {one.step for one in sent} == set(STEPS)


@pytest.mark.parametrize("step", STEPS)
def test_each_transaction_fits_the_gas_cap_and_128_kb(sent, step):
    assert max(one.gas for one in sent if one.step == step) < 2**24
    assert max(one.size for one in sent if one.step == step) < 128_000


def test_posting_takes_at_most_35000_gas_an_order(sent):
    assert sum(one.gas for one in sent if one.step in ("join", "postOrders")) <= 35_000 * 1000
