"""A sealed round on anvil, with every delivery disputed: a small one, and the dearest at every limit."""

import runpy
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"


@pytest.mark.parametrize("size", [(2, 1, 3, 10), pytest.param((16, 8, 250, 1000), marks=pytest.mark.slow)])
def test_it_settles_and_each_transaction_fits_a_real_network(lasting_anvil_chain, monkeypatch, size):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark, chain = runpy.run_path(str(BENCHMARKS / "sealed.py")), lasting_anvil_chain
    with chain.rolled_back():
        sent = benchmark["play"](chain, size)
        assert max(benchmark["size_bytes"](chain, one) for one in sent) < 128 * 1024
    assert (sent[-1].step, max(one.gas for one in sent) < 2**24) == ("settle", True)
