"""What the desk tells people, and its words for times and lists."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Literal

from droneplan.model.problem import Terms
from dronepool.ledger.records import Round
from dronepool.rounds.windows import time_text

Kind = Literal["question", "deadline", "fault", "news"]
_NAMED = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    """``topic`` stays the same while the text is brought up to date, so that it is announced once.

    ``answer`` is the file that says yes, from the desk's folder. ``page`` is where the console deals with it.
    """

    kind: Kind
    text: str
    topic: str = ""
    round: int | None = None
    by_s: int | None = None
    answer: str | None = None
    page: str | None = None

    @property
    def id(self) -> str:
        return short_hash(self.kind, self.round, self.topic or self.text)

    def to_json(self) -> dict[str, object]:
        return {
            "id": self.id,
            "kind": self.kind,
            "round": self.round,
            "by": None if self.by_s is None else iso_time(self.by_s),
            "text": self.text,
            "answer": self.answer,
        }


def short_hash(*parts: object) -> str:
    return sha256(ascii(parts).encode()).hexdigest()[:12]


def iso_time(time_s: int) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat()


def moment_text(time_s: int, round: Round | None) -> str:
    """On the clock that the round's flights use."""
    start = round.terms.start if round else None
    local = datetime.fromtimestamp(time_s, start.tzinfo if start and start.tzinfo else UTC)
    return f"{local:%H:%M} on {local:%a} {local.day} {local:%b}" + ("" if start else " (UTC)")


def day_time_text(terms: Terms, seconds: int) -> str:
    """A time in the day, with its seconds only if it has any."""
    return time_text(terms, seconds).removesuffix(":00")


def some(names: Iterable[object]) -> str:
    listed = sorted(map(str, names))
    return ", ".join(listed[:_NAMED]) + (f" and {len(listed) - _NAMED} more" if len(listed) > _NAMED else "")
