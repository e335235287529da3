"""A plan's headline figures on the terminal, and its files in ``--out DIR``."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from droneplan.model.errors import InputError
from dronepool.cli.output import json_text, say, warn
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


def write_plan(
    folder: Path,
    outcome: Outcome,
    *,
    title: str,
    altitude_m: int,
    shares: Sequence[tuple[str, int, int, int]] = (),
) -> None:
    """``shares`` are each operator's name, cost alone, share and net payment, after a round."""
    from droneplan.files.exports.bundle import export_files
    from droneplan.files.folders import replace_results
    from dronepool.web import views

    itinerary = outcome.itinerary
    operators = [*(site.operator for site in itinerary.sites), *(trip.operator for trip in itinerary.trips)]
    palette = views.Palette(operators)
    sections = {"Shares": views.share_view([views.Share(*row) for row in shares], palette)} if shares else {}
    page = views.report(title, outcome.facts, sections | views.plan_sections(itinerary, palette))
    files = {"plan.json": json_text(outcome.document), "report.html": page}
    replace_results(folder, {**files, **export_files(itinerary, altitude_m), **outcome.files})
    if itinerary.has_units and itinerary.origin is None:
        warn("GeoJSON and missions need lat and lon, or origin_lat and origin_lon in terms.toml.")
