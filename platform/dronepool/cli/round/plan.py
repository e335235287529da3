"""``dronepool round plan``: a deal's flights, as planned and as they went."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from droneplan.model.names import Key
from droneplan.model.units import money_text, to_currency
from droneplan.model.warnings import warn
from dronepool.cli import options
from dronepool.cli.access import Access
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.planners.common import Outcome
from dronepool.cli.results import prepare_folder, print_facts, write_plan
from dronepool.cli.round.choosing import DealNumber, RoundNumber, named_deal
from dronepool.errors import ChainError, ConfigError
from dronepool.rounds.payments import net_payment

if TYPE_CHECKING:
    from dronepool.ledger.records import Deal, Reports
    from dronepool.ledger.view import View

_WORDS = {"upheld": "ruled missed", "excused": "under the grounding", "dismissed": "dispute dismissed"}


def plan(
    access: Access,
    round: RoundNumber,
    deal: DealNumber = None,
    out: options.Out = None,
    altitude: options.Altitude = None,
    autopilot: options.Autopilot = "ardupilot",
) -> None:
    """Show a deal's plan, and what has been reported of it. With --out, write its sheets and missions.

    Of a sealed round it shows what your key may see.

    \b
    Example:
      dronepool round plan 1 --out round-1
    """
    view = access.view(round)
    record = _only_deal(view, round) if deal is None else named_deal(view, round, deal)
    prepare_folder(out)
    reports = view.reports(record)
    outcome = _outcome(view, record)
    happened, notes = _what_happened(reports), _held_drones(view, record)
    facts = {**outcome.facts, "Status": f"deal {record.number}, {record.stage}"}
    if happened:
        facts |= {label: f"{facts[label]}, as planned" for label in ("Cost", "Flights", "Orders")}
        facts |= happened
    if out is not None:
        write_plan(
            out,
            outcome,
            title=f"Round {round}, deal {record.number}",
            altitude_m=altitude,
            autopilot=autopilot,
            shares=[
                (p.operator, p.standalone, p.share, net_payment(record, p)) for p in record.parties.values()
            ],
            notes=[
                f"Deal {record.number} is {record.stage}.",
                *(f"{label}: {text}." for label, text in happened.items()),
                *notes,
            ],
        )
    if access.as_json:
        print_json({**outcome.document, "reports": _reports_json(reports), "notes": notes})
    else:
        _print_flights(reports, outcome.itinerary.clock)
        print_facts(facts)
        for note in notes:
            say(note)


def _outcome(view: "View", deal: "Deal") -> Outcome:
    """A replan that one member bound alone may be unsound. The others still get their sheets."""
    from droneplan.model.audit import audit
    from droneplan.model.solution import Finding
    from droneplan.model.under_way import under_way
    from droneplan.planning import certify
    from dronepool.cli.planners import fleet

    if pathless := view.manifest(deal).pathless:
        warn(
            f"The paths of {len(pathless)} flights of deal {deal.number} cannot be read, so they get no "
            "sheet or mission. If any of them is yours, use another node."
        )
    if pathless or view.round(deal.round).planner:
        return _stated_outcome(view, deal)
    problem, plan = view.deal_problem(deal), view.plan(deal)
    if deal.replaces:
        problem = under_way(problem, plan, 0)  # After a breakdown, the depots need not balance.
        if deal.stage in ("binding", "settled") and (violations := audit(problem, plan)):
            warn(f"Deal {deal.number} is {deal.stage}, but its plan fails the audit. {violations[0].message}")
            return _stated_outcome(view, deal)
    # The ledger holds no lower bound, so the plan can only be called feasible.
    return fleet.outcome(problem, certify(problem, Finding(plan, 0), planner="ledger", seconds=0))


def _stated_outcome(view: "View", deal: "Deal") -> Outcome:
    """Of a flight that the reader cannot open it has the public figures, and its own orders' arrivals."""
    from droneplan.files.plans import PLAN_FORMAT, flight_json
    from droneplan.model.reasons import explain

    problem, plan = view.visible_problem(deal), view.plan(deal)
    visible, stated = view.visible_plan(deal, problem)
    is_sealed = view.round(deal.round).planner is not None
    name, reasons = problem.order_names.name, explain(problem, visible, stated)
    flights = [flight_json(problem, flight) for flight in plan.flights]
    for entry, flight in zip(flights, plan.flights, strict=True):
        if flown := stated.get(flight):
            entry |= {
                "sealed": True,
                "land_s": flown.land_s,
                "airborne_s": flown.airborne_s,
                "drain_s": flown.drain_s,
            }
            entry["arrivals_s"] = {name(visit.order.key): visit.arrive_s for visit in flown.visits}
    document = {
        "format": PLAN_FORMAT,
        "planner": "ledger",
        "status": "feasible",
        "sealed": is_sealed,
        "cost": to_currency(deal.cost),
        "flights": flights,
        "outsourced": [{"order": name(key), "reason": reasons.get(key)} for key in plan.outsourced],
    }
    flown_count = sum(len(flight.orders) for flight in plan.flights)
    unseen = flown_count + len(plan.outsourced) - len(problem.orders)
    facts = {
        "Status": "",
        "Cost": money_text(deal.cost),
        "Flights": f"{len(plan.flights)}, by {len(plan.duties())} drones",
        "Orders": f"{flown_count} flown, {len(plan.outsourced)} outsourced",
    }
    if is_sealed:
        whom = "to this key" if view.keyring else "without a key"
        facts["Sealed"] = f"{len(stated)} flights and {unseen} orders are not shown {whom}"
    return Outcome(document, facts, view.itinerary(deal))


def _what_happened(reports: "Reports") -> dict[str, str]:
    """Nothing, until there is something to say."""

    def tally(states: Iterable[str]) -> str:
        return ", ".join(f"{count} {_words(state)}" for state, count in Counter(states).most_common())

    if {*reports.outcomes, *reports.deliveries.values()} <= {"unreported"}:
        return {}
    return {
        "Flights so far": tally(reports.outcomes),
        "Orders so far": tally(reports.deliveries.values()) or "none",
    }


def _held_drones(view: "View", deal: "Deal") -> list[str]:
    """As they were when the deal was first planned. A node that has pruned that block cannot say."""
    from dronepool.rounds.next_steps import held_drone_notes

    deal = view.lineage(deal)[-1]
    try:
        return held_drone_notes(view.at(deal.proposed_block), deal.round, deal.members)
    except ChainError:
        return []


def _reports_json(reports: "Reports") -> dict[str, Any]:
    from dronepool.rounds.outcomes import numbered_flights

    rows = zip(
        numbered_flights(reports.plan), reports.outcomes, reports.airborne_s, reports.flown_by, strict=True
    )
    return {
        "flights": [
            {
                "drone": str(drone),
                "flight": number,
                "outcome": outcome,
                "airborne_s": airborne_s,
                "flown_by": str(spare) if spare else None,
            }
            for (drone, number), outcome, airborne_s, spare in rows
        ],
        "orders": {str(key): state for key, state in reports.deliveries.items()},
        "received": sorted(map(str, reports.received)),
    }


def _print_flights(reports: "Reports", clock: Callable[[int], str]) -> None:
    def stop(key: Key) -> str:
        state = reports.deliveries[key]
        name = str(key) if key.id.startswith("sealed#") else key.id
        return name if state in ("unreported", "delivered") else f"{name} ({_words(state)})"

    told = zip(reports.plan.flights, reports.outcomes, reports.airborne_s, reports.flown_by, strict=True)
    rows = (
        (
            flight.drone,
            flight.origin.operator,
            clock(flight.depart_s),
            " > ".join((flight.origin.id, *map(stop, flight.orders), flight.destination.id)),
            outcome.replace("_", " ")
            + (f" by {spare.id}" if spare else "")
            + (f", {airborne_s / 60:.1f} min" if airborne_s else ""),
        )
        for flight, outcome, airborne_s, spare in told
    )
    print_table(("drone", "dispatcher", "leaves", "route", "outcome"), rows)
    if reports.plan.outsourced:
        say(f"\nFor the carrier: {', '.join(map(str, reports.plan.outsourced))}")
    say()


def _words(state: str) -> str:
    return _WORDS.get(state, state.replace("_", " "))


def _only_deal(view: "View", round: int) -> "Deal":
    from dronepool.rounds.next_steps import live_proposals

    view.round(round)
    deals = view.deals(round)
    chosen = [deal for deal in deals if deal.stage in ("binding", "settled")] or live_proposals(view, deals)
    if len(chosen) != 1:
        numbers = ", ".join(str(deal.number) for deal in chosen)
        raise ConfigError(
            f"Choose one of deals {numbers} with --deal."
            if chosen
            else f"Round {round} has no deal on offer."
        )
    return chosen[0]
