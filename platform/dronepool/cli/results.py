"""A plan's headline figures on the terminal, and its files in ``--out DIR``."""

from collections.abc import Mapping
from pathlib import Path

from droneplan.model.errors import InputError
from dronepool.cli.output import json_text, say
from dronepool.cli.planners.common import Outcome


def print_facts(facts: Mapping[str, str]) -> None:
    width = max(map(len, facts)) + 1
    for label, text in facts.items():
        say(f"{label + ':':{width}} {text}")


def prepare_folder(folder: Path | None) -> None:
    """Find out before a long search, not after it, that its results could not be kept."""
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None


def write_plan(folder: Path, outcome: Outcome, *, title: str, altitude_m: int) -> None:
    from droneplan.files.folders import write_files

    write_files(folder, {"plan.json": json_text(outcome.document), **outcome.files})
