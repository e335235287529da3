"""A pool to try the desk in: a coordinator, two rivals whose desks run by themselves, and a clock to wind."""

import csv
import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from droneplan.files.folders import write_files
from droneplan.files.scenario import read_scenario
from droneplan.files.sheets import csv_text
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, silent
from droneplan.model.units import MONEY
from droneplan.recipes.catalogue import EXAMPLE
from dronepool.chain import Signer
from dronepool.desk.agent import Agent
from dronepool.desk.connection import Connection
from dronepool.desk.inbox import INBOX, Tray
from dronepool.desk.notices import moment_text
from dronepool.desk.planning import InAWorker
from dronepool.desk.policy import POLICY_FILE
from dronepool.desk.standing import Standing, standing_in
from dronepool.errors import DronepoolError, RefusedError
from dronepool.rounds.outcome_table import flight_rows
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from dronepool.rounds.windows import HOUR_S
from dronepool.web.coordinator import Coordination
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.reading import Reader
from dronepool.web.settings import Settings

PLAYER, COORDINATOR = "Heron", "Coordinator"
RIVALS_POLICY = "most_debt = 1000\nmost_extra = 100\ntop_up = true\nconfirm_after_min = 0\n"
POLL_S, VERIFY_S = 1.0, 3.0

_log = logging.getLogger(__name__)


class Demo:
    """The rivals are fed through their inboxes, like any desk. Their flights always go to plan."""

    def __init__(self, folder: Path, pool: Pool, city: Problem, progress: Progress) -> None:
        self._pool, self._city = pool, city
        sandbox, key = Sandbox(city, pool=pool, progress=progress), Signer.sandbox("coordinator")
        sandbox.admin.admit(COORDINATOR, key.address, coordinator=True)
        self._opener = pool.coordinator(key)
        self._opener.publish_key()
        settings = Settings(access_token=secrets.token_urlsafe(), coordinate=True)
        tasks = Tasks(Reader(pool), self._opener, settings.job_time_limit_s)
        self._coordination = Coordination(pool, self._opener, tasks, settings)
        self._agents = {}
        for name in city.operators:
            if name != PLAYER:
                write_files(folder / name, {POLICY_FILE: RIVALS_POLICY})
            key = Signer.sandbox(f"operator {name}")
            planning = InAWorker(Connection(folder / "pool", None, key))
            self._agents[name] = Agent(folder / name, pool, key, planning)
            self._agents[name].desk.time_limit_s = VERIFY_S
        self.player = self._agents.pop(PLAYER)
        self._stopping = threading.Event()
        self.round = 0
        self.open_day(sealed=False)

    @property
    def clock(self) -> str:
        view = self._pool.view()
        return moment_text(view.time_s, view.round(self.round))

    @property
    def standing(self) -> Standing:
        return standing_in(self._pool.view(), self.round, PLAYER)

    def orders_of(self, name: str) -> str:
        header, *rows = csv.reader((EXAMPLE / "orders.csv").read_text(encoding="utf-8").splitlines())
        ids = {order.key.id for order in self._city.orders if order.key.operator == name}
        return csv_text(header, (row for row in rows if row[0] in ids))

    def open_day(self, *, sealed: bool) -> None:
        """Tomorrow's round. The clock moves to that morning."""
        if self.round and self.standing.stage not in ("settled", "out"):
            raise RefusedError("Finish this day first.")
        chain, usual = self._pool.chain, self._city.terms.start
        assert usual is not None
        tomorrow = datetime.fromtimestamp(chain.now_s(), usual.tzinfo).date() + timedelta(days=1)
        start = datetime.combine(tomorrow, usual.timetz())
        chain.advance(int(start.timestamp()) - 2 * HOUR_S - chain.now_s())
        for name, agent in self._agents.items():
            drones = [[drone.key.id] for drone in self._city.drones if drone.key.operator == name]
            files = {"orders.csv": self.orders_of(name), "repaired.csv": csv_text(["drone"], drones)}
            write_files(agent.desk.folder / INBOX / tomorrow.isoformat(), files)
        self.round = self._opener.open_round(
            replace(self._city.terms, start=start),
            airspace=self._city.airspace,
            sealed_to=COORDINATOR if sealed else None,
        )

    def skip(self, *, to_evening: bool) -> None:
        """To the end of the day, or to just after the player's next flight has landed."""
        view, standing = self._pool.view(), self.standing
        if standing.binding is None or standing.round.starts_s is None:
            raise RefusedError("The clock stands until a deal binds you.")
        trips = self.player.desk.view().itinerary(standing.binding).trips
        day_s = view.time_s - standing.round.starts_s
        landings = [trip.arrive_s for trip in trips if trip.operator == PLAYER and trip.depart_s > day_s]
        until_s = standing.round.terms.horizon_s if to_evening or not landings else min(landings)
        self._pool.chain.advance(until_s + 1 - day_s)

    @contextmanager
    def playing(self) -> Iterator[None]:
        threads = [
            threading.Thread(target=run, daemon=True)
            for run in (self._run, *(agent.run for agent in self._agents.values()))
        ]
        self._coordination.start()
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            for agent in self._agents.values():
                agent.stop()
            self._coordination.stop()
            for thread in threads:
                thread.join(POLL_S)

    def _run(self) -> None:
        while not self._stopping.wait(POLL_S):
            try:
                self._close_once_all_have_joined()
                for agent in self._agents.values():
                    self._play_the_dispatcher(agent)
            except DronepoolError as error:
                _log.warning("%s", error)

    def _close_once_all_have_joined(self) -> None:
        round = self._pool.view().round(self.round)
        joined = sum(entry.is_complete for entry in round.entries.values())
        if round.phase == "open" and joined == len(self._city.operators):
            self._opener.close(round.number)

    def _play_the_dispatcher(self, agent: Agent) -> None:
        """It says yes to everything, and reports each flight once that is due."""
        for notice in agent.findings.notices:
            if notice.answer and not (agent.desk.folder / notice.answer).exists():
                write_files(agent.desk.folder, {notice.answer: ""})
        for standing, tray in agent.findings.rounds:
            if standing.binding and any(
                notice.topic in ("report", "grounding") and notice.round == standing.round.number
                for notice in agent.findings.notices
            ):
                self._report(agent, standing.binding.number, tray)

    def _report(self, agent: Agent, number: int, tray: Tray) -> None:
        view, name = agent.desk.view(), agent.desk.operator.name
        deal = view.standing(number)
        day_s = view.time_s - (view.round(deal.round).starts_s or 0)
        rows = [
            row for row in flight_rows(view, deal, name) if not row["reported"] and row["depart_s"] <= day_s
        ]
        told = ([row["drone"], row["depart_s"], row["outcome"], ";".join(row["missed"])] for row in rows)
        files = {"outcomes.csv": csv_text(("drone", "depart_s", "outcome", "missed"), told)} if rows else {}
        if (from_s := deal.parties[PLAYER].ground_from_s if PLAYER in deal.members else None) is not None:
            files["grounding.txt"] = str(from_s / 60)
        write_files(tray.home, files)


@contextmanager
def running_demo(folder: Path, progress: Progress = silent) -> Iterator[Demo]:
    with ExitStack() as stack:
        pool = stack.enter_context(Pool.create(folder / "pool", Signer.sandbox("admin")))
        demo = Demo(folder, pool, _city(), progress)
        stack.enter_context(demo.playing())
        yield demo


def _city() -> Problem:
    """The bundled example, with drones that cost nothing to keep. Then every operator has flights."""
    example = read_scenario(EXAMPLE)
    drones = tuple(replace(drone, fixed_cost=0) for drone in example.drones)
    return replace(example, drones=drones, terms=replace(example.terms, transfer_fee=MONEY))
