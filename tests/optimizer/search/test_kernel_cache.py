"""A cached kernel is compiled again when, and only when, something that it reaches has changed."""

import importlib
import sys

import pytest

HEADER = "from droneplan.search.compiled import inner_kernel, kernel\n"
FILES = {
    "limit": "LIMIT = 100\n",
    "callee": f"{HEADER}from limit import LIMIT\n@inner_kernel\ndef part():\n    return LIMIT + 1\n",
    "caller": f"{HEADER}from callee import part\n@kernel\ndef whole():\n    return 2 * part()\n",
    "bystander": f"{HEADER}@kernel\ndef other():\n    return 7\n",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Write the files, import them afresh, and return the result and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(**changes):
        for name, text in (FILES | changes).items():
            (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        try:
            importlib.import_module("bystander")
            whole = importlib.import_module("caller").whole
            return whole(), bool(whole.stats.cache_hits)
        finally:
            for name in FILES:
                sys.modules.pop(name, None)

    assert run() == (202, False)
    return run


def test_a_change_in_a_kernel_called_from_another_file_is_noticed(run):
    assert run(callee=FILES["callee"].replace("+ 1", "+ 2")) == (204, False)


def test_a_change_in_an_imported_constant_is_noticed(run):
    assert run(limit="LIMIT = 500\n") == (1002, False)


def test_a_change_in_a_kernel_that_it_never_calls_compiles_nothing(run):
    assert run(bystander=FILES["bystander"].replace("7", "8")) == (202, True)
