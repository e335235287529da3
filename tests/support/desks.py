"""Desks in the small city, which a test feeds by files and steps by hand."""

import csv
import json
import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from dronepool.desk.agent import Agent
from dronepool.desk.console.app import create_console
from dronepool.desk.console.gate import Access
from dronepool.desk.console.state import Console
from dronepool.web.server import listen, server_of, url_of
from support.days import HOUR_S, TRANSFER
from support.pools import CITY, signer

TRUSTING = "most_debt = 100\nmost_extra = 50\nconfirm_after_min = 0\n"
HEADER = "order,depot,x_km,y_km,weight_kg\n"


def order_table(*orders):
    rows = (f"{o.key.id},{o.depot.id},{o.place.x_m / 1000},{o.place.y_m / 1000},1\n" for o in orders)
    return HEADER + "".join(rows)


def orders_of(name):
    return [order for order in CITY.orders if order.key.operator == name]


def open_day(city, hours=6, opening=None, **terms):
    """An open round that starts some hours from now. Returns its number and its date."""
    start = datetime.fromtimestamp(city.chain.now_s() + hours * HOUR_S, UTC)
    stated = {"miss_fee": None, "flights_per_drone": None, "transfer_fee": TRANSFER, "start": start, **terms}
    return city.admin.open_round(replace(CITY.terms, **stated), **opening or {}), start.date().isoformat()


class Desk:
    """Each ``step`` is by a new agent, as if the last had been killed."""

    def __init__(self, city, folder, name, day, policy=TRUSTING):
        self.city, self.folder, self.name, self.day = city, folder / name, name, str(day)
        self.folder.mkdir(exist_ok=True)
        self.set_policy(policy)

    def set_policy(self, text):
        (self.folder / "desk.toml").write_text(text)

    def put(self, name, text=""):
        path = self.folder / "inbox" / self.day / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return self

    def agent(self):
        agent = Agent(self.folder, self.city.pool, signer(self.name))
        agent.quiet_s = 0
        return agent

    def step(self):
        self.agent().step()
        assert not any("Its log has the cause" in text for text in self.notices("fault"))
        return self

    @property
    def status(self):
        return json.loads((self.folder / "outbox" / "status.json").read_text())

    @property
    def stage(self):
        return self.status["rounds"][-1]["stage"]

    @property
    def outbox(self):
        return self.folder / self.status["rounds"][-1]["outbox"]

    def notices(self, kind):
        return [notice["text"] for notice in self.status["notices"] if notice["kind"] == kind]

    def say_yes(self):
        (answer,) = [notice["answer"] for notice in self.status["notices"] if notice["answer"]]
        (self.folder / answer).parent.mkdir(exist_ok=True)
        (self.folder / answer).touch()
        return self.step()

    def to_report(self):
        return list(csv.DictReader((self.outbox / "outcomes.csv").open()))

    def report_all(self, name="outcomes.csv"):
        rows = "".join(f"{row['drone']},{row['depart_s']},flown\n" for row in self.to_report())
        return self.put(name, "drone,depart_s,outcome\n" + rows).step()


@contextmanager
def serving_console(agent):
    """The agent and its console, in threads of the test's own process. Yields the address and the guards."""
    with listen("127.0.0.1", 0) as listener:
        access = Access(listener.getsockname()[1])
        server = server_of(create_console(Console(agent, access)))
        agent.step()
        threads = [
            threading.Thread(target=agent.run),
            threading.Thread(target=server.run, args=([listener],)),
        ]
        for thread in threads:
            thread.start()
        try:
            yield url_of(listener), access
        finally:
            server.should_exit = True
            agent.stop()
            for thread in threads:
                thread.join()
