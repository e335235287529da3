"""A sandbox pool for your own tests, with snapshots and time travel. docs/simulating.md describes it.

With ``pytest_plugins = ["dronepool.testing"]`` in conftest.py, any test can ask for ``sandbox_pool``.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Self

from droneplan.files.scenario import read_scenario
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.recipes.catalogue import EXAMPLE
from dronepool.chain import Chain, Signer
from dronepool.errors import ConfigError
from dronepool.ledger.packing import start_time_s
from dronepool.rounds.operator import Operator
from dronepool.rounds.sandbox import Sandbox

if TYPE_CHECKING:
    from droneplan.game import Split

__all__ = ["SandboxPool"]


class SandboxPool(Sandbox):
    """A new pool with play money, in which a scenario's operators have registered their fleets.

    The scenario is a folder or a ``Problem``, by default the bundled example. The chain is in memory, unless
    ``rpc`` names a development node such as anvil. Leaving a ``with`` block closes it.
    """

    def __init__(self, scenario: Problem | str | Path | None = None, *, rpc: str | None = None) -> None:
        problem = _problem(scenario)
        self._snapshots: dict[int, tuple[str, dict[str, Operator]]] = {}
        self._taken = 0
        with ExitStack() as on_failure:
            self._chain = on_failure.enter_context(Chain.over_http(rpc) if rpc else Chain.in_memory())
            super().__init__(problem, self._chain)
            on_failure.pop_all()

    def close(self) -> None:
        self._chain.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_operator(self, name: str) -> Operator:
        """Admit one more operator, with a key of its own and no fleet yet."""
        key = Signer.sandbox(f"operator {name}")
        self.admin.admit(name, key.address)
        return self.operators.setdefault(name, self.pool.operator(key))

    def run_round(
        self,
        sharing: str = "full",
        *,
        problem: Problem | None = None,
        rule: str = "stable",
        formation: str = "grand",
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        sealed: bool = False,
    ) -> "Split":
        """``open_round``, ``agree`` and ``finish`` in one. ``problem`` gives other orders and terms."""
        round = self.open_round(problem, sharing, sealed=sealed)
        split = self.agree(
            round, rule=rule, formation=formation, planner=planner, time_limit_s=time_limit_s, seed=seed
        )
        self.finish(round)
        return split

    @property
    def now_s(self) -> int:
        """Chain time, in seconds since 1970."""
        return self._chain.now_s()

    def advance(self, seconds: int) -> None:
        if type(seconds) is not int or not 0 <= seconds < 2**32:
            raise InputError(f"Time moves forwards by whole seconds, not by {seconds!r}. Restore a snapshot.")
        self._chain.advance(seconds)

    def advance_past(self, time_s: int) -> None:
        """Move to just after a deadline, unless it has passed already."""
        self.advance(max(0, time_s + 1 - self.now_s))

    def advance_to(self, round: int, seconds: int) -> None:
        """Move to this many seconds after the start in a round's terms, unless that has passed already."""
        terms = self.pool.view().round(round).terms
        if terms.start is None:
            raise InputError(f"The terms of round {round} have no start, so its day has no clock.")
        self.advance(max(0, start_time_s(terms) + seconds - self.now_s))

    def snapshot(self) -> int:
        self._taken += 1
        self._snapshots[self._taken] = self._chain.snapshot(), dict(self.operators)
        return self._taken

    def restore(self, snapshot: int) -> None:
        """Go back to a snapshot, in state and in time. It can be restored again, but later ones are gone."""
        if snapshot not in self._snapshots:
            raise ConfigError(f"There is no snapshot {snapshot!r}. Restoring one discards those after it.")
        on_chain, operators = self._snapshots[snapshot]
        self._chain.revert(on_chain)
        self.operators = dict(operators)
        self._snapshots = {number: kept for number, kept in self._snapshots.items() if number < snapshot}
        self._snapshots[snapshot] = self._chain.snapshot(), operators

    @contextmanager
    def rolled_back(self) -> Iterator[Self]:
        """Undo all that happens inside the ``with`` block."""
        snapshot = self.snapshot()
        try:
            yield self
        finally:
            self.restore(snapshot)


def _problem(scenario: Problem | str | Path | None) -> Problem:
    return scenario if isinstance(scenario, Problem) else read_scenario(Path(scenario or EXAMPLE))


if TYPE_CHECKING or find_spec("pytest"):
    import pytest

    @pytest.fixture(scope="session")
    def sandbox_scenario() -> Problem | str | Path | None:
        """Override this fixture to choose the scenario of ``sandbox_pool``."""
        return None

    @pytest.fixture(scope="session")
    def _sandbox_pools() -> Iterator[dict[Problem, SandboxPool]]:
        pools: dict[Problem, SandboxPool] = {}
        yield pools
        for pool in pools.values():
            pool.close()

    @pytest.fixture
    def sandbox_pool(
        sandbox_scenario: Problem | str | Path | None, _sandbox_pools: dict[Problem, SandboxPool]
    ) -> Iterator[SandboxPool]:
        """A pool that is deployed once for each scenario, and rolled back after each test."""
        problem = _problem(sandbox_scenario)
        if problem not in _sandbox_pools:
            _sandbox_pools[problem] = SandboxPool(problem)
        with _sandbox_pools[problem].rolled_back() as pool:
            yield pool
