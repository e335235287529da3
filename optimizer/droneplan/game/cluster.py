"""Send coalition solves to a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

from droneplan.game.jobs import Job, run_job
from droneplan.model.errors import InputError, PlanningError
from droneplan.recipes.pooled import single_flights, whole_day

_CONNECT_S = 10
_WORKERS_S = 10
_WARM_UP_S = 300

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Cluster(Executor):
    """An executor that knows its ``size``. The scheduler runs a dead worker's solve again on another."""

    def __init__(self, client: Any) -> None:
        self._client = client
        # Equal jobs are not one task, because a solve depends on the clock.
        self._executor: Executor = client.get_executor(pure=False)
        self.size: int = sum(client.nthreads().values())

    def submit(
        self, function: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        return self._executor.submit(function, *args, **kwargs)

    def warm_up(self, planner: str) -> None:
        """Have each worker load or compile the planner, which would otherwise look like a lost solve."""
        problem = single_flights(3, 10) if planner == "drpbfs" else whole_day(2, 10)
        job = Job(problem, planner, 0.3, may_stall=True, seed=0)
        try:
            trials = [
                self._client.submit(run_job, job, pure=False, workers=[worker], allow_other_workers=True)
                for worker in self._client.nthreads()
            ]
            for trial in trials:
                trial.result(_WARM_UP_S)
        except Exception as error:
            raise PlanningError(
                f"The Dask cluster could not run a trial solve ({type(error).__name__}: {error}). "
                "Its scheduler and workers need this version of Dronepool."
            ) from None


@contextmanager
def connect(address: str | None) -> Iterator[Cluster | None]:
    """The executor for a Dask scheduler. With no address there is none, and solves run on this machine."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'dronepool[dask]'") from None
    dask: Any = distributed
    if not address.strip():
        raise InputError("The scheduler's address is empty. Write it like tcp://127.0.0.1:8786.")
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (ValueError, TypeError, RuntimeError, OverflowError):
        raise InputError(f"{address!r} is not a scheduler's address, like tcp://127.0.0.1:8786.") from None
    except OSError:
        raise PlanningError(f"No Dask scheduler answered at {address} within {_CONNECT_S} s.") from None
    try:
        with suppress(TimeoutError):
            client.wait_for_workers(1, timeout=_WORKERS_S)
        cluster = Cluster(client)
        if not cluster.size:
            raise PlanningError(f"The Dask scheduler at {address} has no workers.")
        yield cluster
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_S)
