"""The two steps that plan, verifying and replanning, each in a process of its own.

Solvers hold the interpreter for seconds and never give their memory back. So the console keeps answering, and
an idle desk stays small. The process ends with the desk, however that ends.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from droneplan.model.errors import InputError
from droneplan.model.progress import Progress
from dronepool.desk.connection import Connection
from dronepool.errors import ChainError, ConfigError, RefusedError
from dronepool.rounds.operator import Operator
from dronepool.web.jobs.process import run_in_worker

_Result = TypeVar("_Result")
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

    connection: Connection

    def __call__(self, step: Callable[..., _Result], /, *arguments: Any, **keywords: Any) -> _Result:
        outcome = run_in_worker(_work, (self.connection, step, arguments, keywords), KILL_AFTER_S)
        if isinstance(outcome, Exception):
            raise outcome
        result: _Result = outcome
        return result


def _work(
    connection: Connection,
    step: Callable[..., Any],
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
    _: Progress,
) -> Any:
    try:
        with connection.open() as pool:
            return step(pool.operator(connection.signer), *arguments, **keywords)
    except _FAILURES as error:  # Not all of their subclasses can be pickled.
        return next(kind for kind in _FAILURES if isinstance(error, kind))(str(error))
