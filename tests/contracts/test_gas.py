import runpy
from pathlib import Path

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def test_the_dearest_round_at_every_limit_fits_its_gas_bounds_on_anvil(lasting_anvil_chain, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark = runpy.run_path(str(BENCHMARKS / "gas.py"))
    problem, plan = benchmark["costly_round"](16, 8, 250, 1000)
    assert (len(problem.depots), len(plan.flights)) == (128, 1250)
    with lasting_anvil_chain.rolled_back():
        sent = benchmark["play"](lasting_anvil_chain, problem, plan)
    assert sent[-1].step == "settle"
    assert max(transaction.gas for transaction in sent) < 2**24
    assert sum(one.gas for one in sent if one.step in ("join", "postOrders")) <= 35_000 * 1000
