"""What run_month.py fed the desks, the checks of the ledger against it, and each operator's month."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from droneplan.model.units import money_text
from dronepool.ledger.plans import orders_in
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View
from dronepool.rounds.config import CHAIN_FILE
from dronepool.rounds.pool import Pool


@dataclass
class Day:
    """What was put in the inboxes for one round. Order ids and drone ids are unique in the pool."""

    round: int
    start: datetime
    is_sealed: bool
    troubles: Sequence[str]
    owners: dict[str, str] = field(default_factory=dict)
    """Of each order."""
    cancelled: set[str] = field(default_factory=set)
    outcomes: dict[tuple[str, int], str] = field(default_factory=dict)
    """By drone and departure."""
    missed: set[str] = field(default_factory=set)
    not_received: set[str] = field(default_factory=set)
    storm_s: int | None = None
    left_out: str | None = None

    def at(self, clock: str) -> int:
        """Seconds after the start."""
        hour, minute = map(int, clock.split(":"))
        return int((self.start.replace(hour=hour, minute=minute) - self.start).total_seconds())


def standing_deals(view: View, round: int) -> list[Deal]:
    return [deal for deal in view.deals(round) if deal.stage in ("binding", "settled")]


def events(view: View, days: Sequence[Day]) -> Counter[str]:
    """How often each kind of thing happened, by the ledger's record and not by what the script meant."""
    found: Counter[str] = Counter()
    for day in days:
        found["replan"] += sum(deal.stage == "replaced" for deal in view.deals(day.round))
        for deal in standing_deals(view, day.round):
            reports = view.reports(deal)
            handed = [
                key for f in reports.plan.flights for key in f.orders if key.operator != f.origin.operator
            ]
            said = Counter(reports.reported[key] for key in handed if key not in reports.cancelled)
            flights = zip(reports.plan.flights, reports.outcomes, strict=True)
            found.update(
                {
                    "parcel flown by another": len(handed),
                    "receipt": len(reports.received),
                    "late order": sum(key.id.endswith("-late") for key in orders_in(reports.plan)),
                    "cancelled order": len(reports.cancelled),
                    "breakdown": reports.outcomes.count("broken_down"),
                    "storm": deal.grounded_from_s is not None,
                    "silent member": len({f.origin.operator for f, told in flights if told == "unreported"}),
                    "missed parcel": said["missed"],
                    "parcel not received": said["not_received"],
                    "dispute": sum(reports.deliveries[key] == "upheld" for key in handed),
                    "miss fee": sum(party.miss_fees < 0 for party in deal.parties.values()),
                }
            )
    return +found


def faults(pool: Pool, view: View, days: Sequence[Day], root: Path) -> Iterator[str]:
    """``view`` must be the planner's, which can name the orders of sealed rounds."""
    rounds = map(view.round, range(1, view.round_count + 1))
    if [(one.terms.start, bool(one.planner)) for one in rounds] != [(d.start, d.is_sealed) for d in days]:
        yield "The rounds are not one for each day, at its start, sealed as it was meant to be."
    if unfinished := view.unfinished_rounds():
        yield f"Rounds {unfinished} have not ended."
    if held := [str(record.drone.key) for record in view.drones() if record.held_by or record.holds]:
        yield f"Drones {held} are still held."
    yield from _money_faults(pool, view)
    logs = {path.name: path.read_text() for path in root.glob("*.log")}
    yield from (f"{name} shows a crash." for name, text in logs.items() if "Traceback" in text)
    chain = b"".join(path.read_bytes() for path in (root / "pool").glob(f"{CHAIN_FILE}*"))
    for day in days:
        yield from (f"Round {day.round}: {fault}" for fault in _day_faults(view, day))
        on_chain = {order for order in day.owners if order.encode() in chain}
        if on_chain != (set() if day.is_sealed else set(day.owners)):
            yield f"Round {day.round}: {len(on_chain)} of {len(day.owners)} ids can be read from the chain."
        if day.is_sealed and any(order in logs["Planner.log"] for order in day.owners):
            yield f"Round {day.round}: the service's log names a sealed order."


def _money_faults(pool: Pool, view: View) -> Iterator[str]:
    names = [member.name for member in view.members]
    if locked := [name for name in names if view.account(name).locked]:
        yield f"{locked} still have money locked."
    moved: Counter[int] = Counter()
    deposited = 0
    for name in names:
        for line in view.statement(name):
            if line.deal is None:
                deposited += line.amount
                continue
            moved[line.deal] += line.amount
            party = view.deal(line.deal).parties[name]
            if line.amount != party.net or -line.amount > party.worst_debt:
                yield f"Deal {line.deal} moved {line.amount} for {name}: not its due, or over its lock."
    yield from (f"The payments of deal {deal} sum to {total}." for deal, total in moved.items() if total)
    balances = sum(view.account(name).balance for name in names)
    if not deposited == balances == view.wallet(pool.config.addresses.vault):
        yield "The deposits, the balances and the vault's tokens differ."


def _day_faults(view: View, day: Day) -> Iterator[str]:
    deals, fee = standing_deals(view, day.round), view.round(day.round).terms.fee_per_miss
    members = {name for deal in deals for name in deal.members}
    if members != set(day.owners.values()) - {day.left_out}:
        yield f"its members are {sorted(members)}."
    for deal in deals:
        reports = view.reports(deal)
        fed = {order for order, owner in day.owners.items() if owner in deal.members}
        if {key.id for key in (*orders_in(reports.plan), *reports.cancelled)} != fed:
            yield "the orders in the plan are not those in the inboxes."
        if {key.id for key in reports.cancelled} != day.cancelled or deal.grounded_from_s != day.storm_s:
            yield "its cancelled orders or its grounding are not those in the inboxes."
        due = dict.fromkeys(deal.parties, 0)
        for flight, outcome in zip(reports.plan.flights, reports.outcomes, strict=True):
            is_excused = day.storm_s is not None and flight.depart_s >= day.storm_s
            told = day.outcomes.get((flight.drone.id, flight.depart_s), "unreported")
            if outcome != ("grounded" if is_excused else told):
                yield f"a flight of {flight.drone} is {outcome}, and its dispatcher's files say {told}."
            for key in () if is_excused else flight.orders:
                if (told == "unreported" or key.id in day.missed) and key.id not in day.cancelled:
                    due[flight.origin.operator] -= fee
                    due[key.operator] += fee
        if due != (booked := {name: party.miss_fees for name, party in deal.parties.items()}):
            yield f"its miss fees are {booked}, and should be {due}."


def month_table(view: View, days: Sequence[Day]) -> str:
    """What an operator paid is its own flying, less what the ledger paid it.

    No saving counts storms, which would ground it alone too, or miss fees, which make up for lost parcels.
    """
    months: dict[str, Counter[str]] = {}
    for name, figures in (line for day in days for line in _day_figures(view, day)):
        for month in (months.setdefault(name, Counter()), months.setdefault("all", Counter())):
            month.update(figures)
    amounts = ("alone", "agreed share", "replans", "storms", "miss fees", "paid")
    rows: list[tuple[str, ...]] = [("operator", "orders", *amounts, "saved as agreed", "after replans")]
    for name in sorted(months, key=lambda name: (name == "all", name)):
        month = months[name]
        costs = (month["agreed share"], month["agreed share"] + month["replans"])
        saved = (f"{1 - cost / month['alone']:.0%}" for cost in costs)
        rows.append((name, str(month["orders"]), *(money_text(month[one]) for one in amounts), *saved))
    header, *lines = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *lines])


def _day_figures(view: View, day: Day) -> Iterator[tuple[str, dict[str, int]]]:
    """A member that was left out flies alone, at the cost that the first proposal stated."""
    orders = Counter(day.owners.values())
    if day.left_out:
        alone = view.deals(day.round)[0].parties[day.left_out].standalone
        yield (
            day.left_out,
            {"orders": orders[day.left_out], "alone": alone, "agreed share": alone, "paid": alone},
        )
    for deal in standing_deals(view, day.round):
        first = deal
        while first.replaces:
            first = view.deal(first.replaces)
        for name in deal.members:
            agreed, party = first.parties[name], deal.parties[name]
            figures = {
                "orders": orders[name],
                "alone": agreed.standalone,
                "agreed share": agreed.share,
                "replans": party.share - agreed.share,
                "storms": -party.share_cut,
                "miss fees": -party.miss_fees,
                "paid": party.borne - party.unspent - party.net,
            }
            yield name, figures
