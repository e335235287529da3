"""The two steps that plan, verifying and replanning, each in a process of its own.

Solvers hold the interpreter for seconds and never give their memory back. So the console keeps answering, and
an idle desk stays small. The process ends with the desk, however that ends.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

from droneplan.model.errors import InputError
from droneplan.model.progress import Progress
from dronepool.chain import Signer
from dronepool.errors import ChainError, ConfigError, RefusedError
from dronepool.rounds.operator import Operator
from dronepool.rounds.pool import Pool
from dronepool.web.jobs.process import run_in_worker

_Result = TypeVar("_Result")
_TOKEN_VARIABLE = "DRONEPOOL_ACCESS_TOKEN"
_FAILURES = (InputError, RefusedError, ChainError, ConfigError)
KILL_AFTER_S = 900


class Planning(Protocol):
    def __call__(self, step: Callable[..., _Result], /, *arguments: Any, **keywords: Any) -> _Result:
        """Call a method of ``Operator``."""


@dataclass(frozen=True)
class InThisProcess:
    operator: Operator

    def __call__(self, step: Callable[..., _Result], /, *arguments: Any, **keywords: Any) -> _Result:
        return step(self.operator, *arguments, **keywords)


@dataclass(frozen=True)
class InAWorker:
    """The key reaches the worker through a pipe."""

    pool: Path
    rpc: str | None = field(repr=False)
    signer: Signer
    token: str | None = field(default_factory=lambda: os.environ.get(_TOKEN_VARIABLE), repr=False)

    def __call__(self, step: Callable[..., _Result], /, *arguments: Any, **keywords: Any) -> _Result:
        outcome = run_in_worker(_work, (self, step, arguments, keywords), KILL_AFTER_S)
        if isinstance(outcome, Exception):
            raise outcome
        result: _Result = outcome
        return result


def _work(
    where: InAWorker,
    step: Callable[..., Any],
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
    _: Progress,
) -> Any:
    if where.token:
        os.environ[_TOKEN_VARIABLE] = where.token
    try:
        with Pool.open(where.pool, rpc=where.rpc) as pool:
            return step(pool.operator(where.signer), *arguments, **keywords)
    except _FAILURES as error:  # Not all of their subclasses can be pickled.
        return next(kind for kind in _FAILURES if isinstance(error, kind))(str(error))
