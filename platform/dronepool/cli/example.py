"""``dronepool example``."""

from pathlib import Path
from typing import Annotated

import typer

from dronepool.cli.options import Json, Seed
from dronepool.cli.output import print_json, say


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", file_okay=False, help="Where to write the files.")],
    recipe: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="city-4-25, day-4-25 or A5-20 (operators, orders each), gadop-40, crowd-60-40.",
        ),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Write the bundled example, or a generated scenario.

    \b
    Example:
      dronepool example city --recipe A5-20 --seed 1
    """
    from droneplan.files.folders import write_files
    from droneplan.recipes.catalogue import recipe_files

    files = recipe_files(recipe, seed)
    write_files(folder, files, overwrite=False)
    if as_json:
        print_json({"folder": str(folder), "files": list(files)})
    else:
        say(f"Wrote {', '.join(files)} to {folder}.")
