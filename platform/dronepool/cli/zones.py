"""What the commands say about no-fly zones."""

from pathlib import Path
from typing import TYPE_CHECKING

from dronepool.cli.output import warn

if TYPE_CHECKING:
    from droneplan.model.airspace import Airspace
    from droneplan.model.problem import Problem


def read_and_count(scenario: Path, airspace: Path | None) -> "Problem":
    """Read a scenario, and say on standard error how many zones block."""
    from droneplan.files.scenario import read_scenario

    problem = read_scenario(scenario, airspace=airspace)
    if problem.airspace is not None:
        warn(f"Zones: {zones_text(problem.airspace)}.")
    return problem


def zones_text(airspace: "Airspace") -> str:
    blocking = airspace.blocking_ids
    near = {zone.id for zone in airspace.dormant if airspace.area is None or zone.may_meet(airspace.area)}
    text = f"{len(blocking):,} {'blocks' if len(blocking) == 1 else 'block'} flights within the drones' reach"
    spared = len(near.difference(blocking))
    return f"{text}, {spared:,} permitted, inactive or too high" if spared else text
