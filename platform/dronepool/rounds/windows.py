"""How long a round gives for each step, and where the clock stands in its day."""

from dataclasses import dataclass, fields

from droneplan.model.errors import InputError
from droneplan.model.itinerary import Itinerary
from droneplan.model.limits import require_range
from droneplan.model.problem import Terms
from dronepool.ledger.packing import start_time_s
from dronepool.ledger.records import SHORTEST_WINDOW_S, Deadlines, Round
from dronepool.ledger.refusals import clock_text

HOUR_S = 3600
DAY_S = 24 * HOUR_S
LONGEST_ROUND_S = 30 * DAY_S


@dataclass(frozen=True, slots=True, kw_only=True)
class Windows:
    """Each window starts at the deadline before it.

    ``report_s`` starts when the last flight must have landed.

    They are limits, not waits: a round moves on as soon as everybody has acted.
    """

    join_s: int = DAY_S
    approve_s: int = DAY_S
    report_s: int = DAY_S
    dispute_s: int = DAY_S
    rule_s: int = 2 * DAY_S

    def __post_init__(self) -> None:
        for window in fields(self):
            shortest_s = 1 if window.name in ("join_s", "approve_s") else SHORTEST_WINDOW_S
            what = f"The time to {window.name.removesuffix('_s')}, in seconds,"
            require_range(what, getattr(self, window.name), shortest_s, LONGEST_ROUND_S)

    def deadlines(self, terms: Terms, now_s: int) -> Deadlines:
        """Joining and approving end by a start that lies ahead. Reports wait for it, unless it is far off."""
        join_by, starts_s = now_s + self.join_s, start_time_s(terms)
        approve_by = join_by + self.approve_s
        if now_s + 1 < starts_s < approve_by:
            approve_by = starts_s
            join_by = min(join_by, starts_s - min(self.approve_s, HOUR_S, max(1, (starts_s - now_s) // 4)))
        after_start_s = terms.horizon_s + self.report_s + self.dispute_s + self.rule_s
        if (length_s := approve_by + after_start_s - now_s) > LONGEST_ROUND_S:
            raise InputError(
                f"With this horizon and these windows a round could last {length_s / DAY_S:,.1f} days, and "
                f"the limit is {LONGEST_ROUND_S // DAY_S}."
            )
        flying_s = (
            starts_s if approve_by < starts_s <= now_s + LONGEST_ROUND_S - after_start_s else approve_by
        )
        report_by = flying_s + terms.horizon_s + self.report_s
        dispute_by = report_by + self.dispute_s
        return Deadlines(join_by, approve_by, report_by, dispute_by, dispute_by + self.rule_s)


def early_report_note(round: Round) -> str | None:
    if start_time_s(round.terms) + round.terms.horizon_s <= round.deadlines.report_by:
        return None
    return (
        f"Reports are due by {clock_text(round.deadlines.report_by)}, before the horizon that starts at "
        f"{round.terms.start} has ended. An order that is not reported counts as missed."
    )


def seconds_into_day(round: Round, now_s: int) -> int | None:
    """Negative before the start. None where the round's day is not the one on the clock."""
    if round.starts_s is not None:
        return now_s - round.starts_s
    day_s = now_s - start_time_s(round.terms)
    return day_s if round.terms.start and 0 <= day_s <= round.terms.horizon_s else None


def time_text(terms: Terms, seconds: int) -> str:
    """A time in the day as dispatch sheets give it."""
    return Itinerary((), (), start=terms.start).clock(seconds)
