"""How long a round gives for each step."""

from dataclasses import dataclass, fields
from datetime import UTC

from droneplan.model.errors import InputError
from droneplan.model.limits import require_range
from droneplan.model.problem import Terms
from dronepool.ledger.records import Deadlines

HOUR_S = 3600
DAY_S = 24 * HOUR_S
LONGEST_ROUND_S = 30 * DAY_S
SHORTEST_WINDOW_S = 600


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
            shortest_s = SHORTEST_WINDOW_S if window.name in ("dispute_s", "rule_s") else 1
            what = f"The time to {window.name.removesuffix('_s')}, in seconds,"
            require_range(what, getattr(self, window.name), shortest_s, LONGEST_ROUND_S)

    def deadlines(self, terms: Terms, now_s: int) -> Deadlines:
        approve_by = now_s + self.join_s + self.approve_s
        report_by = max(approve_by, start_s(terms) or 0) + terms.horizon_s + self.report_s
        rule_by = report_by + self.dispute_s + self.rule_s
        if rule_by - now_s > LONGEST_ROUND_S:
            raise InputError(
                f"With these terms and windows the round could last {(rule_by - now_s) / DAY_S:,.1f} "
                "days, and "
                f"the limit is {LONGEST_ROUND_S // DAY_S}."
            )
        return Deadlines(now_s + self.join_s, approve_by, report_by, report_by + self.dispute_s, rule_by)


def start_s(terms: Terms) -> int | None:
    """When the horizon starts. A start without an offset is taken as UTC."""
    if terms.start is None:
        return None
    return int(terms.start.replace(tzinfo=terms.start.tzinfo or UTC).timestamp())
