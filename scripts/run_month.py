"""A month of a pool on chain time, with a real service and three desk processes.

The service opens a round each day, and the desks are fed only by files. This script moves the clock, plays
the dispatchers and the admin, and kills processes at random. docs/benchmarks/month.md has the results.
"""

import argparse
import random
import re
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from month_audit import Day, events, faults, month_table, standing_deals
from month_cast import Desk, Process, Row, ids, read_rows, reserved_port

from droneplan.files.scenario import read_scenario
from droneplan.model.names import Key
from droneplan.model.problem import Problem
from droneplan.recipes.catalogue import EXAMPLE
from dronepool.chain import Signer
from dronepool.ledger.records import Deal
from dronepool.rounds.config import CONFIG_FILE
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox

ZONE = ZoneInfo("Europe/Amsterdam")
SCHEDULE = "--starts-at 09:00 --opens-at 12:00 --join-by 15:00 --report-within 4h --dispute-within 12h"
"""So tomorrow is agreed while today is in the air."""
MONTH_DAYS = 30
SEALED_DAYS = {2, *range(6, 11), *range(16, 21), *range(26, 31)}
TROUBLES = {
    "late order": (1, 7, 13, 18, 22, 29),
    "cancelled order": (1, 6, 11, 18, 25, 27),
    "breakdown": (2, 5, 10, 15, 20, 23),
    "silent member": (2, 24),
    "storm": (3, 17),
    "missed parcel": (1, 8, 14, 26),
    "parcel not received": (1, 9, 21),
    "dispute": (1, 12, 19, 28),
}
"""The days on which each happens. The first three days have all of them."""
FOLLOWS_FROM = {"replan": {"late order"}, "miss fee": {"missed parcel", "dispute"}}
TRANSFER_FEE = 1
"""In place of the example's courier, as if a van already went round the depots."""
STALLED_AFTER_S, TICK_S = 900, 15
ADMIN, PLANNER = Signer.sandbox("admin"), Signer.sandbox("planner")


class Month:
    def __init__(self, root: Path, pool: Pool, port: int, options: argparse.Namespace) -> None:
        self.pool, self.random, self.orders_each = pool, random.Random(options.seed), options.orders
        self.city, self.customers = write_city(root / "city"), read_rows(EXAMPLE / "orders.csv")
        self.admin = Sandbox(self.city, pool=pool, admin=ADMIN).admin
        self.admin.admit("Planner", PLANNER.address, coordinator=True)
        self.admin.publish_key()
        keys = {name: Signer.sandbox(f"operator {name}") for name in self.city.operators}
        for name, key in {**keys, "Planner": PLANNER}.items():
            key.save(root / "keys" / f"{name}.json", "")
        (root / "remote").mkdir()
        shutil.copy(root / "pool" / CONFIG_FILE, root / "remote")
        self.serve = ["serve", "--pool", "pool", "--port", port, "--coordinate", "--patience", 1800]
        # So the desks must sign in, and again after each restart, which ends all sessions.
        self.serve += ["--public-url", f"http://127.0.0.1:{port}", "--rate-limit", 60_000]
        self.service = Process(root, "Planner", self.serve)
        self.desks = {name: Desk(root, name, port) for name in self.city.operators}
        self.processes = [self.service, *self.desks.values()]
        self.days = list(calendar(options.days))
        self.kills = 0
        self.questions: list[str] = []
        self._chance = random.Random(options.seed)
        self._kills_on = Counter(self._chance.choices(range(1, options.days + 1), k=options.kills))
        self._fuses_s: list[float] = []

    def play(self) -> None:
        self.agree(self.days[0])
        for today, tomorrow in zip(self.days, [*self.days[1:], None], strict=True):
            started = time.monotonic()
            self._fuses_s += [self._chance.uniform(0, 8) for _ in range(self._kills_on[today.round])]
            self.morning(today)
            silent = self.busiest(today) if "silent member" in today.troubles else None
            if tomorrow is None:
                self.run_service(None)
            else:
                self.agree(tomorrow, silent)
            self.evening(today, tomorrow, silent)
            kind = ", ".join(("sealed" if today.is_sealed else "open", *today.troubles))
            print(f"{today.start:%d %b %z}: {kind}; {time.monotonic() - started:.0f} s", file=sys.stderr)
        self.until("every round ends", lambda: not self.pool.view().unfinished_rounds())

    def agree(self, day: Day, silent: Desk | None = None) -> None:
        """The day before: the round opens, the desks join, and all but a silent one approve."""
        eve = day.start - timedelta(days=1)
        drawn = self.random.sample(self.customers, self.orders_each * len(self.desks))
        for index, desk in enumerate(self.desks.values()):
            self.hand_in(day, desk, "orders.csv", drawn[index :: len(self.desks)])
        self.go_to(eve.replace(hour=11, minute=59))
        self.run_service(day)
        self.go_to(eve.replace(hour=12))
        self.until("all join", lambda: len(self.entries(day)) == len(self.desks))
        if silent is not None:
            self.switch_off(silent)
            day.left_out = silent.name
        self.go_to(eve.replace(hour=15, minute=1))
        awake = {name for name, desk in self.desks.items() if desk.is_on}
        if silent is not None:
            self.until("the others approve", lambda: awake <= self.approvers(day))
            self.go_to(eve.replace(hour=15, minute=45))
        self.until("a deal binds", lambda: all(map(self.entries(day).get, awake)))

    def morning(self, day: Day) -> None:
        self.go_to(day.start.replace(hour=8, minute=30))
        for desk in self.desks.values():
            desk.is_on = True
        if "cancelled order" in day.troubles:
            self.cancel_an_order(day)
        if "late order" in day.troubles:
            self.take_a_late_order(day)
        if "breakdown" in day.troubles:
            self.break_a_drone(day)
        if "storm" in day.troubles:
            self.call_off_flying(day)

    def evening(self, day: Day, tomorrow: Day | None, silent: Desk | None) -> None:
        if silent is not None:
            self.switch_off(silent)
        self.go_to(day.start.replace(hour=16, minute=30))
        sheets = {desk: rows for desk, rows in self.sheets(day).items() if desk.is_on}
        disputed = self.lose_parcels(day, sheets)
        broken = {drone for (drone, _), outcome in day.outcomes.items() if outcome == "broken_down"}
        for desk, rows in sheets.items():
            filled = [row | {"outcome": "grounded" if row["drone"] in broken else "flown"} for row in rows]
            self.report(day, desk, "outcomes.csv", filled)
        for drone in (drone.key for drone in self.city.drones if drone.key.id in broken and tomorrow):
            assert tomorrow is not None
            self.desks[drone.operator].put(tomorrow.start.date(), "repaired.csv", [{"drone": drone.id}])
        if disputed is not None:
            self.until("the dispute is made", lambda: any(deal.open_disputes for deal in self.deals(day)))
            (deal,) = [deal for deal in self.deals(day) if deal.open_disputes]
            self.admin.rule(deal.number, [disputed], upheld=True, reason="The log shows no drop.")
            day.missed.add(disputed.id)
        if silent is None:
            self.until("the deal settles", lambda: all(deal.stage == "settled" for deal in self.deals(day)))
        else:
            self.until("the others report", lambda: self.unreported(day) <= {silent.name})
        if tomorrow is None:
            self.go_to(day.start.replace(hour=8, minute=30) + timedelta(days=1))

    def cancel_an_order(self, day: Day) -> None:
        """One that another operator was to fly, if there is any."""
        handed = [order for _, order in self.handed_over(day, self.sheets(day))]
        order = self.random.choice(handed or [o for o, name in day.owners.items() if name != day.left_out])
        self.desks[day.owners[order]].put(day.start.date(), "cancelled.csv", [{"order": order}])
        day.cancelled.add(order)
        view = self.pool.view
        self.until(
            "the order is cancelled", lambda: any(view().reports(d).cancelled for d in self.deals(day))
        )

    def take_a_late_order(self, day: Day) -> None:
        self.go_to(day.start.replace(hour=10))
        desk = self.desks[self.random.choice(self.deals(day)[0].members)]
        row = self.random.choice(self.customers)
        late = {"order": f"{row['order']}-late", "release": "10:00", "earliest": "11:00", "latest": "15:30"}
        self.hand_in(day, desk, "orders-late.csv", [row | late])
        self.await_replan(day)

    def break_a_drone(self, day: Day) -> None:
        """On its first flight, with all parcels aboard. It is the drone with the most flights."""
        flights = [(desk, row) for desk, rows in self.sheets(day).items() for row in rows]
        counts = Counter(row["drone"] for _, row in flights)
        early = [(desk, row) for desk, row in flights if int(row["depart_s"]) < day.at("14:30")]
        desk, row = min(early, key=lambda pair: (-counts[pair[1]["drone"]], int(pair[1]["depart_s"])))
        self.go_to(day.start + timedelta(seconds=int(row["depart_s"]) + 120))
        self.report(
            day, desk, "outcomes-breakdown.csv", [row | {"outcome": "broken_down", "airborne_min": "2"}]
        )
        if counts[row["drone"]] > 1:
            self.await_replan(day)
        else:
            self.until("the breakdown is reported", lambda: row not in desk.to_report(day.round))

    def call_off_flying(self, day: Day) -> None:
        self.go_to(day.start.replace(hour=11))
        day.storm_s = day.at("11:00")
        for name in (name for deal in self.deals(day) for name in deal.members):
            self.desks[name].put(day.start.date(), "grounding.txt", "11:00")
        self.until("flying is called off", lambda: all(d.grounded_from_s for d in self.deals(day)))

    def lose_parcels(self, day: Day, sheets: dict[Desk, list[Row]]) -> Key | None:
        """Each mishap befalls a parcel that changed hands. Returns the one that will be disputed."""
        handed = [order for _, order in self.handed_over(day, sheets)]
        self.random.shuffle(handed)
        if "missed parcel" in day.troubles and handed:
            day.missed.add(handed.pop())
        if "parcel not received" in day.troubles and handed:
            day.not_received.add(handed.pop())
        if "dispute" not in day.troubles or not handed:
            return None
        complaint = {"order": (order := handed.pop()), "reason": "The customer has nothing."}
        self.desks[day.owners[order]].put(day.start.date(), "disputed.csv", [complaint])
        return Key(day.owners[order], order)

    def report(self, day: Day, desk: Desk, name: str, rows: list[Row]) -> None:
        rows = [row for row in rows if day.storm_s is None or int(row["depart_s"]) < day.storm_s]
        for row in rows:
            orders = ids(row["orders"])
            day.missed.update(o for o in orders if row["outcome"] != "flown" or o in day.cancelled)
            row["missed"] = ";".join(order for order in orders if order in day.missed)
            row["not_received"] = ";".join(order for order in orders if order in day.not_received)
            day.outcomes[row["drone"], int(row["depart_s"])] = row["outcome"]
        received = [o for _, o in self.handed_over(day, {desk: rows}) if o not in day.not_received]
        desk.put(day.start.date(), name.replace("outcomes", "received"), [{"order": o} for o in received])
        desk.put(day.start.date(), name, rows)

    def hand_in(self, day: Day, desk: Desk, name: str, rows: list[Row]) -> None:
        """Any customer may order from any operator, so their areas overlap."""
        (depot,) = (depot.key.id for depot in self.city.depots if depot.key.operator == desk.name)
        dated = [
            row | {"order": f"{desk.name}-{day.start:%m%d}-{row['order']}", "depot": depot} for row in rows
        ]
        day.owners |= {row["order"]: desk.name for row in dated}
        desk.put(day.start.date(), name, dated)

    def sheets(self, day: Day) -> dict[Desk, list[Row]]:
        """The flights that each member has still to report, from its outbox."""
        deals = {self.desks[name]: deal.number for deal in self.deals(day) for name in deal.members}
        self.until(
            "the outboxes have the sheets",
            lambda: all(desk.place_in(day.round).get("deal") == deals[desk] for desk in deals if desk.is_on),
        )
        return {desk: desk.to_report(day.round) for desk in deals if desk.is_on}

    def handed_over(self, day: Day, sheets: dict[Desk, list[Row]]) -> Iterator[tuple[Desk, str]]:
        for desk, rows in sheets.items():
            for order in (order for row in rows for order in ids(row["orders"])):
                if day.owners[order] != desk.name and order not in day.cancelled:
                    yield desk, order

    def busiest(self, day: Day) -> Desk:
        """The member whose silence hurts the others most."""
        sheets = self.sheets(day)
        handed = Counter(desk for desk, _ in self.handed_over(day, sheets))
        return max(sheets, key=lambda desk: handed[desk])

    def await_replan(self, day: Day) -> None:
        self.until("a replan binds", lambda: any(deal.replaces for deal in self.deals(day)))

    def deals(self, day: Day) -> list[Deal]:
        return standing_deals(self.pool.view(), day.round)

    def entries(self, day: Day) -> dict[str, int | None]:
        """The deal of each operator that has joined."""
        view = self.pool.view()
        entries = view.round(day.round).entries if view.round_count >= day.round else {}
        return {name: entry.deal for name, entry in entries.items() if entry.is_complete}

    def approvers(self, day: Day) -> set[str]:
        deals = self.pool.view().deals(day.round)
        return {name for deal in deals for name, party in deal.parties.items() if party.approved}

    def unreported(self, day: Day) -> set[str]:
        return {name for deal in self.deals(day) for name, p in deal.parties.items() if p.flights_unreported}

    def run_service(self, day: Day | None) -> None:
        """With the flags that open this day's round, or none."""
        daily = ["--daily", "city", "--time-zone", ZONE.key, *SCHEDULE.split()]
        arguments = [*self.serve, *(daily + ["--sealed"] * day.is_sealed if day else ())]
        if arguments != self.service.arguments:
            self.service.kill()
            self.service.arguments = arguments

    def switch_off(self, desk: Desk) -> None:
        desk.is_on = False
        desk.kill()

    def go_to(self, moment: datetime) -> None:
        if (ahead_s := int(moment.timestamp()) - self.pool.chain.now_s()) > 0:
            self.pool.chain.advance(ahead_s)

    def until(self, what: str, is_so: Callable[[], object]) -> None:
        """Meanwhile chain time passes, questions get a yes, and processes are killed and started again."""
        began = ticked = last = time.monotonic()
        while not is_so():
            for process in self.processes:
                process.keep_up()
            self.questions += [text for desk in self.desks.values() if desk.is_on for text in desk.say_yes()]
            time.sleep(0.3)
            now = time.monotonic()
            self._fuses_s, last = [fuse_s - (now - last) for fuse_s in self._fuses_s], now
            while self._fuses_s and min(self._fuses_s) <= 0:
                self._fuses_s.remove(min(self._fuses_s))
                self._chance.choice([process for process in self.processes if process.is_on]).kill()
                self.kills += 1
            if now - ticked >= TICK_S:
                self.pool.chain.advance(TICK_S)
                ticked = now
            if now - began > STALLED_AFTER_S:
                said = [f"{d.name}: {n['text']}" for d in self.desks.values() for n in d.notices("fault")]
                sys.exit("\n".join([f"Waited in vain until {what}.", *said]))


def write_city(folder: Path) -> Problem:
    """The bundled example, for operators who pay for their drones whether those fly or not."""
    shutil.copytree(EXAMPLE, folder)
    terms = folder / "terms.toml"
    terms.write_text(re.sub("transfer_fee = .*", f"transfer_fee = {TRANSFER_FEE}", terms.read_text()))
    city = read_scenario(folder)
    return replace(city, drones=tuple(replace(drone, fixed_cost=0) for drone in city.drones))


def calendar(days: int) -> Iterator[Day]:
    """From 15 March of next year, so that the clocks go forward within the month."""
    first = datetime(date.today().year + 1, 3, 15, 9, tzinfo=ZONE)
    for number in range(1, days + 1):
        nth = (number - 1) % MONTH_DAYS + 1
        troubles = [trouble for trouble, on in TROUBLES.items() if nth in on]
        yield Day(number, first + timedelta(days=number - 1), nth in SEALED_DAYS, troubles)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=MONTH_DAYS)
    parser.add_argument("--orders", type=int, default=8, choices=range(1, 13), help="for each operator a day")
    parser.add_argument("--kills", type=int, help="by default, one for each day")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a new folder for the pool, the desks and the logs")
    options = parser.parse_args()
    options.kills = options.days if options.kills is None else options.kills
    if options.days < 1 or (options.keep and options.keep.exists()):
        parser.error("It needs at least one day, and a folder that does not exist yet.")
    with ExitStack() as stack:
        root = (options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))).resolve()
        pool = stack.enter_context(Pool.create(root / "pool", ADMIN))
        month = Month(root, pool, stack.enter_context(reserved_port()), options)
        for process in month.processes:
            stack.callback(process.kill)
        month.play()
        view = pool.view().seen_by(PLANNER)
        print(month_table(view, month.days))
        print(f"\nRounds: {view.round_count}, of which sealed: {sum(day.is_sealed for day in month.days)}.")
        played = events(view, month.days) + Counter(kill=month.kills)
        print("Played: " + ", ".join(f"{what} {count}" for what, count in sorted(played.items())) + ".")
        print(f"Questions for a person: {len(month.questions)}.", *month.questions, sep="\n  ")
        promised = {"receipt", *(trouble for day in month.days for trouble in day.troubles)}
        promised |= {kind for kind, causes in FOLLOWS_FROM.items() if causes & promised}
        promised |= {"kill"} if options.kills else set()
        lacking = [f"No {kind} was played." for kind in sorted(promised - played.keys())]
        if found := [*lacking, *faults(pool, view, month.days, root)]:
            sys.exit("\n".join(found))
        print("Every round ended, the payments sum to zero, and nothing is locked.")


if __name__ == "__main__":
    main()
