"""What every kind of planner gives the commands, and the flags that more than one takes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from droneplan.model.units import money_text
from droneplan.planners.trucks import BASELINE_CUT_SHORT, SETTING_RANGES
from dronepool.cli.output import warn

if TYPE_CHECKING:
    from droneplan.model.itinerary import Itinerary
    from droneplan.model.violation import Violation
    from droneplan.planners.protocol import Planner


def ranged(name: str, metavar: str, text: str) -> Any:
    """A flag that the planner holds to the same range when it is called from Python."""
    _, low, high = SETTING_RANGES[name]
    return typer.Option(metavar=metavar, min=low, max=high, help=text)


Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Another method of the same planner, such as exact or a paper's baseline."
    ),
]


@dataclass(frozen=True)
class TruckFlags:
    method: Method = None
    depot: Annotated[
        str | None, typer.Option(metavar="ID", help="Truck planners: the hub, where there are several.")
    ] = None

    def settings(self, *but: str) -> dict[str, Any]:
        """The flags that were given, as keywords for ``Planner.read``."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: value for name, value in given.items() if name not in ("method", *but)}


@dataclass(frozen=True)
class SolomonFlags(TruckFlags):
    customers: Annotated[
        int | None, ranged("customers", "N", "Use only the first N customers of a Solomon file.")
    ] = None


@dataclass(frozen=True)
class Outcome:
    """``document`` is the JSON. ``facts`` are the headline figures, by label, for people to read.

    ``files`` are texts that ``--out`` writes beside those that every planner has.
    """

    document: dict[str, Any]
    facts: Mapping[str, str]
    itinerary: "Itinerary"
    files: Mapping[str, str] = field(default_factory=dict)


class Verdict(NamedTuple):
    """``figures`` are the plan's recomputed totals, under the keys and in the units of its JSON."""

    violations: Sequence["Violation"]
    figures: Mapping[str, float]


def truck_outcome(
    planner: "Planner[Any, Any, Any]", problem: Any, solution: Any, facts: Mapping[str, str]
) -> Outcome:
    for note in solution.notes:
        warn(note)
    return Outcome(planner.to_json(problem, solution), facts, planner.itinerary(problem, solution.plan))


def verdict(planner: "Planner[Any, Any, Any]", problem: Any, plan: Any) -> Verdict:
    violations = planner.audit(problem, plan)
    return Verdict(violations, {} if violations else planner.figures(problem, plan))


def saving_caveat(notes: Sequence[str]) -> str:
    return ", against a search that the time limit cut short" if BASELINE_CUT_SHORT in notes else ""


def cost_text(parts: Mapping[str, int]) -> str:
    """The total, and in brackets each part that is not zero."""
    shown = (f"{part.replace('_', ' ')} {money_text(amount)}" for part, amount in parts.items() if amount)
    return money_text(sum(parts.values())) + (f" ({detail})" if (detail := ", ".join(shown)) else "")
