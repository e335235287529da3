"""The scenarios that ``dronepool example`` can write, by name."""

import re
from collections.abc import Callable
from pathlib import Path

from droneplan.files.scenario_writer import scenario_files
from droneplan.model.errors import InputError
from droneplan.recipes.city import city_day
from droneplan.recipes.crowd import FOUR_TOWNS, ONE_TOWN, crowd_files, town_files
from droneplan.recipes.gadop import gadop_files
from droneplan.recipes.pooled import single_flights, whole_day

EXAMPLE = Path(__file__).with_name("example")
"""The bundled scenario: invented operators and orders in Utrecht."""

# N stands for a number. Each writer takes those numbers, then the seed, and gives the files' texts by name.
_WRITERS: dict[str, Callable[..., dict[str, str]]] = {
    "AN-N": lambda *numbers: scenario_files(single_flights(*numbers)),
    "day-N-N": lambda *numbers: scenario_files(whole_day(*numbers)),
    "city-N-N": lambda *numbers: scenario_files(city_day(*numbers)),
    "crowd-N-N": crowd_files,
    "crowd-N-N-town-N": lambda *numbers: town_files(ONE_TOWN, *numbers),
    "crowd-N-N-towns-N": lambda *numbers: town_files(FOUR_TOWNS, *numbers),
    "gadop-N": gadop_files,
}


def recipe_files(recipe: str | None, seed: int = 0) -> dict[str, str]:
    """The text of each file of a generated scenario, or with no recipe, of the bundled one."""
    if recipe is None:
        return {path.name: path.read_text(encoding="utf-8") for path in sorted(EXAMPLE.iterdir())}
    for form, writer in _WRITERS.items():
        if match := re.fullmatch(form.replace("N", "([0-9]{1,6})"), recipe, re.IGNORECASE):
            return writer(*map(int, match.groups()), seed)
    raise InputError(
        f"{recipe!r} is not a recipe. With N for a number, the recipes are {', '.join(_WRITERS)}."
    )
