"""What every kind of planner gives the commands, and the flags that more than one takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from droneplan.model.itinerary import Itinerary
    from droneplan.model.violation import Violation

Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Another method of the same planner, such as exact or a paper's baseline."
    ),
]
Depot = Annotated[
    str | None, typer.Option(metavar="ID", help="Truck planners: the hub, where there are several.")
]
Customers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Use only the first N customers of a Solomon file.")
]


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
