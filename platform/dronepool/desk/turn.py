"""One look at one round: what each of the agent's steps is given, and what it leaves for people."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from droneplan.model.errors import DroneplanError, InputError
from droneplan.model.warnings import collect_warnings
from dronepool.desk.inbox import Tray
from dronepool.desk.notices import Kind, Notice, moment_text, short_hash
from dronepool.desk.planning import Planning
from dronepool.desk.policy import Policy
from dronepool.desk.standing import Standing
from dronepool.errors import DronepoolError, RefusedError
from dronepool.ledger.records import Round
from dronepool.ledger.view import View
from dronepool.rounds.operator import Operator
from dronepool.rounds.pool import Pool

RETRY_S = 30
UNHURRIED_S = 240
"""With less time than this left, planning gets a quarter of it."""

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Desk:
    """What outlasts a turn. ``results`` has, by round, work that a restart would simply do again."""

    folder: Path
    pool: Pool
    operator: Operator
    planning: Planning
    policy: Policy = field(default_factory=Policy)
    time_limit_s: float | None = None
    results: dict[int, dict[object, Any]] = field(default_factory=dict)

    def view(self) -> View:
        """The ledger as this operator's key can read it."""
        return self.operator.view()


class Acted(Exception):  # noqa: N818
    """A step has changed the ledger, or taken a folder, so every turn is out of date."""


@dataclass(eq=False)
class Turn:
    """``wake_s`` are the times at which a step will have more to do, though nothing else changes."""

    desk: Desk
    view: View
    standing: Standing
    tray: Tray
    notices: list[Notice] = field(default_factory=list)
    wake_s: list[int] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.desk.operator.name

    @property
    def operator(self) -> Operator:
        return self.desk.operator

    @property
    def policy(self) -> Policy:
        return self.desk.policy

    @property
    def round(self) -> Round:
        return self.standing.round

    def when(self, time_s: int) -> str:
        return moment_text(time_s, self.round)

    def is_past(self, time_s: int) -> bool:
        """If it is not, the agent will look again then."""
        self.wake_s.append(time_s)
        return self.view.time_s >= time_s

    def time_limit_s(self, by_s: int) -> float | None:
        left_s = by_s - self.view.time_s
        return max(1.0, left_s / 4) if left_s < UNHURRIED_S else self.desk.time_limit_s

    def once(self, key: object, work: Callable[[], _Result]) -> _Result:
        """Slow work. Its result or its refusal is kept for as long as the round lasts."""
        results = self.desk.results.setdefault(self.round.number, {})
        if key not in results:
            try:
                results[key] = work()
            except (RefusedError, InputError) as refusal:
                results[key] = RefusedError(str(refusal))
        if isinstance(results[key], RefusedError):
            raise RefusedError(str(results[key]))
        result: _Result = results[key]
        return result

    @contextmanager
    def signing(self, what: str) -> Iterator[None]:
        """Ends the turn if the block sent anything."""
        before = len(self.operator.sent)
        yield
        if len(self.operator.sent) > before:
            self.did(what)

    def did(self, what: str) -> None:
        _log.info("Round %d: %s", self.round.number, what)
        raise Acted

    @contextmanager
    def trying(self, what: str, page: str = "") -> Iterator[list[str]]:
        """A failure becomes a notice, and holds up nothing else. Yields the block's warnings."""
        with collect_warnings() as warnings:
            try:
                yield warnings
            except (DroneplanError, DronepoolError, OSError) as error:
                self.tell("fault", f"{what} {error}", page=page)
                if not isinstance(error, InputError):
                    self.wake_s.append(self.view.time_s + RETRY_S)

    def tell(self, kind: Kind, text: str, *, page: str = "", **more: Any) -> None:
        """``page`` is a path in the console, or the last part of one of the round's."""
        number = self.round.number
        page = page if page.startswith("/") else f"/rounds/{number}/{page}".rstrip("/")
        self.notices.append(Notice(kind=kind, text=text, round=number, page=page, **more))

    def ask(
        self, text: str, topic: str, *, by_s: int, stakes: str = "", answer: str = "", page: str = ""
    ) -> None:
        """``stakes`` says what it costs to miss the deadline, and brings a warning as that nears."""
        path = (self.tray.home / answer).relative_to(self.desk.folder).as_posix() if answer else None
        self.tell("question", text, topic=topic, by_s=by_s, answer=path, page=page)
        if stakes:
            self.warn_before(by_s, stakes, topic, page)

    def warn_before(self, by_s: int, text: str, topic: str, page: str = "") -> None:
        if self.is_past(by_s - self.policy.warn_before_s):
            self.tell("deadline", text, topic=topic, by_s=by_s, page=page)

    def goes_ahead(self, doubts: Sequence[str], subject: str, *, by_s: int, stakes: str, page: str) -> bool:
        """Whether there is no doubt, or a person has accepted just these. If not, it asks."""
        answer = acceptance(self.round.number, doubts)
        if not doubts or self.tray.says(answer):
            return True
        self.ask(" ".join((subject, *doubts)), answer, by_s=by_s, stakes=stakes, answer=answer, page=page)
        return False


def acceptance(round: int, doubts: Sequence[str]) -> str:
    return f"accept-{short_hash(round, *doubts)}"
