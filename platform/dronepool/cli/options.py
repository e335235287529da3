"""Arguments and flags that several commands take."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from droneplan.planners.registry import FleetPlannerName
from dronepool.cli.warnings import StrictGroup


def command_group(summary: str, example: str) -> typer.Typer:
    """Plain help, because Rich takes longer to load than everything else in ``--help``.

    A command's docstring ends with its own example, after a line that holds only ``\\b``.
    """
    return typer.Typer(
        help=f"{summary}\n\n\b\nExample:\n  {example}",
        cls=StrictGroup,
        rich_markup_mode=None,
        add_completion=False,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a number of seconds.")
    return value


Scenario = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A folder of depots, drones and orders.")]
Airspace = Annotated[
    Path | None,
    typer.Option(
        "--airspace",
        metavar="FILE",
        help="No-fly zones in ED-269, ED-318 or GeoJSON, instead of the folder's.",
    ),
]
FleetPlanner = Annotated[
    FleetPlannerName,
    typer.Option(
        "--planner", help="drpbfs flies each drone once; codd plans whole days; auto goes by the terms."
    ),
]
Sharing = Annotated[
    str,
    typer.Option(
        "--sharing", metavar="LEVEL", help="none, drones, orders, full, 40%, or by operator: A=20%,B=full."
    ),
]
Rule = Annotated[
    Literal["stable", "shapley", "nucleolus", "equal-profit", "proportional", "dual"],
    typer.Option(
        "--rule", help="How to split the cost. stable is Shapley if in the core, else the nucleolus."
    ),
]
Formation = Annotated[
    Literal["grand", "merge-split"],
    typer.Option("--formation", help="One group of all operators, or groups that neither merge nor split."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Solve coalitions on this Dask cluster."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option("--time-limit", metavar="SECONDS", min=0, callback=_finite, help="For all of the planning."),
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, max=2**31 - 1, help="Seeds every random choice.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", file_okay=False, help="Write the JSON, report.html and more here."),
]
Altitude = Annotated[
    int | None,
    typer.Option(
        "--altitude",
        metavar="METRES",
        min=1,
        max=1000,
        help="Cruise height in missions, where no zones or separation fix it. By default, the plan's.",
    ),
]
Autopilot = Annotated[
    Literal["ardupilot", "px4"],
    typer.Option(
        "--autopilot", help="Whose rules missions follow. On PX4, a drone that lands gets one a leg."
    ),
]
