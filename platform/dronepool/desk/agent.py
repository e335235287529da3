"""The agent: it looks at each unfinished round whenever the ledger, the inbox or the time calls for it.

What it does follows from the ledger, its folder and chain time alone, so it may be killed at any moment.
"""

import logging
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from droneplan.files.folders import write_files
from droneplan.model.errors import DroneplanError, InputError
from dronepool.chain import Signer
from dronepool.desk import outbox
from dronepool.desk.inbox import (
    DAY_FOLDER,
    INBOX,
    KINDS,
    MEMORY,
    Stamp,
    Tray,
    is_claimed,
    listed,
    stamp_of,
    tray_of,
)
from dronepool.desk.notices import Notice, iso_time, some
from dronepool.desk.planning import InThisProcess, Planning
from dronepool.desk.policy import FIRST_POLICY, POLICY_FILE, read_policy
from dronepool.desk.standing import Standing, standing_in
from dronepool.desk.steps import STEPS
from dronepool.desk.turn import RETRY_S, Acted, Desk, Turn
from dronepool.desk.webhook import Webhook
from dronepool.errors import ConfigError, DronepoolError
from dronepool.ledger.view import View
from dronepool.rounds.pool import Pool

BUSY_POLL_S, IDLE_POLL_S, BUSY_FOR_S = 0.5, 3.0, 30.0
LOOK_ANYWAY_S = 600
"""For what leaves no trace in a round, such as a drone that its owner retires."""
ENDED_ROUNDS_SHOWN = 3
MOST_STEPS, MOST_WAITS = 100, 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, kw_only=True)
class Findings:
    """What the agent found when it last had nothing more to do. Rounds are oldest first."""

    rounds: tuple[tuple[Standing, Tray], ...] = ()
    notices: tuple[Notice, ...] = ()
    wake_s: int = 0
    ledger: object = None
    files: Stamp = field(default=(), repr=False)


class Agent:
    quiet_s = 0.5

    def __init__(self, folder: Path, pool: Pool, signer: Signer, planning: Planning | None = None) -> None:
        operator = pool.operator(signer)
        if pool.view().member(operator.address).role != "operator":
            raise ConfigError(f"{operator.name} is a coordinator, and a desk needs an operator's key.")
        self.desk = Desk(folder, pool, operator, planning or InThisProcess(operator))
        _prepare(folder, f"{pool.config.chain_id} {pool.config.addresses.registry} {operator.address}")
        self.desk.policy = read_policy(folder / POLICY_FILE)
        self.findings = Findings()
        self.trouble: Notice | None = None
        self._webhook = Webhook(folder, operator.name)
        self._shown = set(outbox.rounds_in_status(folder))
        self._ended: dict[int, Turn] = {}
        self._head = ""
        self._looking = threading.RLock()
        self._nudged, self._stopping = threading.Event(), threading.Event()

    @property
    def notices(self) -> list[Notice]:
        failure = Notice(kind="fault", text=self._webhook.failure) if self._webhook.failure else None
        return [*filter(None, (self.trouble, failure)), *self.findings.notices]

    def step(self) -> None:
        """Do all that is due."""
        self._look()
        self._webhook.post(self.desk.policy.webhook, self.findings.notices)

    def poll(self) -> bool:
        """Look only if something has changed. Returns whether so."""
        chain, has_news = self.desk.pool.chain, self._files(self.findings.rounds) != self.findings.files
        is_due = self._nudged.is_set() or has_news or self.trouble is not None
        is_due = is_due or chain.now_s() >= self.findings.wake_s
        if not is_due and (head := chain.head().hash) != self._head:
            view, self._head = self.desk.view(), head
            if not (is_due := self._ledger(view) != self.findings.ledger):
                self._write_status(view)
        if is_due:
            self._nudged.clear()
            before = {notice.id for notice in self.findings.notices}
            self._look()
            for notice in self.findings.notices:
                if notice.id not in before:
                    _log.log(logging.INFO if notice.kind == "news" else logging.WARNING, "%s", notice.text)
        self._webhook.post(self.desk.policy.webhook, self.findings.notices)
        return is_due

    def run(self) -> None:
        """Until ``stop``. It outlasts a node that is down."""
        busy_until_s = 0.0
        while not self._stopping.is_set():
            try:
                if self.poll():
                    busy_until_s = time.monotonic() + BUSY_FOR_S
            except Exception as error:
                self._note_trouble(error)
                self._nudged.clear()
                busy_until_s = 0
            self._nudged.wait(BUSY_POLL_S if time.monotonic() < busy_until_s else IDLE_POLL_S)

    def nudge(self) -> None:
        self._nudged.set()

    def catch_up(self, wait_s: float) -> None:
        """Have the running agent look now, and give it a moment to finish."""
        before, until_s = self.findings, time.monotonic() + wait_s
        self.nudge()
        while (self.findings is before or self._nudged.is_set()) and time.monotonic() < until_s:
            time.sleep(0.02)

    def paused(self) -> AbstractContextManager[object]:
        """For a step of the console's that the agent might take at the same moment."""
        return self._looking

    def stop(self) -> None:
        self._stopping.set()
        self._nudged.set()

    def _look(self) -> None:
        with self._looking:
            for _ in range(MOST_STEPS):
                try:
                    view = self.desk.view()
                    self.findings, self.trouble = self._look_once(view), None
                    break
                except Acted:
                    continue
            else:
                raise ConfigError(f"The desk took {MOST_STEPS} steps, and still has more to do.")
            self._write_status(view)

    def _look_once(self, view: View) -> Findings:
        desk, name = self.desk, self.desk.operator.name
        unfinished = view.unfinished_rounds()
        ended = sorted(n for n in self._shown.difference(unfinished) if 1 <= n <= view.round_count)
        ended = ended[-ENDED_ROUNDS_SHOWN:]
        self._shown = {*ended, *unfinished}
        desk.results = {number: kept for number, kept in desk.results.items() if number in unfinished}
        self._ended = {number: turn for number, turn in self._ended.items() if number in ended}
        turns = []
        for number in sorted(self._shown):
            if number not in self._ended:
                standing = standing_in(view, number, name)
                turns.append(Turn(desk, view, standing, tray_of(desk.folder, view, standing.round, name)))
        rounds = [(turn.standing, turn.tray) for turn in turns if turn.round.number in unfinished]
        files, notices = self._quiet_files(rounds), list(self._strays(view, rounds))
        try:
            desk.policy = read_policy(desk.folder / POLICY_FILE)
        except InputError as error:
            # Half a policy could sign what the whole would not.
            notices.append(Notice(kind="fault", text=f"The desk does nothing until this is mended. {error}"))
        else:
            for turn in turns:
                _take_steps(turn)
            self._ended |= {turn.round.number: turn for turn in turns if turn.round.number in ended}
        every = sorted({*turns, *self._ended.values()}, key=lambda turn: turn.round.number)
        times = [at_s for turn in turns for at_s in (*turn.wake_s, *(by + 1 for by in turn.round.deadlines))]
        times += [deal.bind_by + 1 for turn in turns for deal in turn.standing.offers]
        notices += [notice for turn in every for notice in turn.notices]
        return Findings(
            rounds=tuple((turn.standing, turn.tray) for turn in every),
            notices=tuple({notice.id: notice for notice in notices}.values()),
            wake_s=min([view.time_s + LOOK_ANYWAY_S, *(at_s for at_s in times if at_s > view.time_s)]),
            ledger=self._ledger(view),
            files=files,
        )

    def _ledger(self, view: View) -> object:
        """Little to read, and it changes with any step in a round or in this operator's account."""
        steps = [(number, view.last_step_block(number)) for number in view.unfinished_rounds()]
        return steps, view.round_count, view.account(self.desk.operator.name)

    def _files(self, rounds: Iterable[tuple[Standing, Tray]]) -> Stamp:
        folder = self.desk.folder
        trays = (tray for standing, tray in rounds if standing.round.phase in ("open", "closed"))
        return (*stamp_of((folder / POLICY_FILE, folder / INBOX)), *(one for t in trays for one in t.stamp()))

    def _quiet_files(self, rounds: Sequence[tuple[Standing, Tray]]) -> Stamp:
        """Half a table of outcomes would be reported for good. So a fresh file must first stay as it is."""
        files = self._files(rounds)
        for _ in range(MOST_WAITS):
            if all(abs(time.time() - written_ns / 1e9) >= self.quiet_s for *_, written_ns in files):
                return files
            time.sleep(self.quiet_s)
            before, files = files, self._files(rounds)
            if files == before:
                return files
        raise InputError(f"{some(Path(one[0]).name for one in {*files} - {*before})} keeps changing.")

    def _strays(self, view: View, rounds: Iterable[tuple[Standing, Tray]]) -> Iterator[Notice]:
        """Files that nothing will read."""
        inbox, trays = self.desk.folder / INBOX, [tray for _, tray in rounds]
        if loose := [path.name for path in listed(inbox) if not DAY_FOLDER.fullmatch(path.name)]:
            text = f"The desk does not read {some(loose)}. Put files in a day's folder, such as 2027-03-01."
            yield Notice(kind="fault", text=text)
        if odd := {f"{path.parent.name}/{path.name}" for tray in trays for path in tray.strays()}:
            text = f"The desk does not read {some(odd)}. A name must begin with one of {', '.join(KINDS)}."
            yield Notice(kind="fault", text=text)
        now = datetime.fromtimestamp(view.time_s, UTC)
        for day in (now.date() - timedelta(days=1), now.date()):
            folder = inbox / day.isoformat()
            is_awaited = is_claimed(folder) or any(folder in tray.folders for tray in trays)
            if not is_awaited and Tray((folder,)).files("orders"):
                yield Notice(kind="news", text=f"No round has taken the orders of {day}.")

    def _write_status(self, view: View) -> None:
        def inside(path: Path) -> str:
            return path.relative_to(self.desk.folder).as_posix()

        rounds = [
            {
                "round": standing.round.number,
                "date": standing.date and standing.date.isoformat(),
                "stage": standing.stage,
                "deal": standing.deal and standing.deal.number,
                "inbox": inside(tray.home),
                "outbox": inside(outbox.folder_of(self.desk.folder, standing)),
            }
            for standing, tray in self.findings.rounds
        ]
        status = {"operator": self.desk.operator.name, "block": view.block, "time": iso_time(view.time_s)}
        notices = [notice.to_json() for notice in self.notices]
        outbox.write_status(self.desk.folder, {**status, "rounds": rounds, "notices": notices})

    def _note_trouble(self, error: Exception) -> None:
        is_foreseen = isinstance(error, DronepoolError | DroneplanError | OSError)
        cause = str(error) if is_foreseen else "Its log has the cause."
        trouble = Notice(kind="fault", text=f"The desk cannot do its work, and keeps trying. {cause}")
        if trouble != self.trouble:
            _log.warning("%s", trouble.text, exc_info=not is_foreseen)
        self.trouble = trouble
        with suppress(InputError):
            self._webhook.post(self.desk.policy.webhook, [trouble])


@contextmanager
def only_desk_in(folder: Path) -> Iterator[None]:
    try:
        (folder / MEMORY).mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / MEMORY / "lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise ConfigError(f"Another desk is at work in {folder}.") from None
    except OSError as error:
        raise ConfigError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def _take_steps(turn: Turn) -> None:
    """Trouble in one step, or one round, does not hold up the others."""
    for step in STEPS:
        try:
            with turn.trying(f"The desk cannot {step.__name__.replace('_', ' ')}."):
                step(turn)
        except Acted:
            raise
        except Exception:
            _log.exception("Round %d: the step %s failed.", turn.round.number, step.__name__)
            turn.tell("fault", "A step of the desk failed. Its log has the cause.", topic=step.__name__)
            turn.wake_s.append(turn.view.time_s + RETRY_S)


def _prepare(folder: Path, owner: str) -> None:
    """Round and deal numbers mean nothing in another pool, so a folder serves one key in one pool."""
    mark = folder / MEMORY / "owner"
    if not mark.exists():
        first = {} if (folder / POLICY_FILE).exists() else {POLICY_FILE: FIRST_POLICY}
        write_files(folder, {**first, f"{MEMORY}/{mark.name}": owner})
    elif mark.read_text(errors="replace") != owner:
        raise ConfigError(f"{folder} is the desk of another key or pool. Choose another folder.")
    (folder / INBOX).mkdir(exist_ok=True)
