"""A plan's headline figures on the terminal, and its files in ``--out DIR``."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from droneplan.model.errors import InputError
from droneplan.model.units import MONEY, money_text
from droneplan.model.warnings import warn as warn_of
from dronepool.cli.output import json_text, say, warn
from dronepool.cli.planners.common import Outcome

if TYPE_CHECKING:
    from droneplan.files.exports.missions import Autopilot
    from droneplan.model.itinerary import Itinerary


def print_facts(facts: Mapping[str, str]) -> None:
    width = max(map(len, facts)) + 1
    for label, text in facts.items():
        say(f"{label + ':':{width}} {text}")


def prepare_folder(folder: Path | None) -> None:
    """Find out before a long search, not after it, that its results could not be kept."""
    if folder is None:
        return
    from dronepool.web.views import Tiles

    Tiles.from_environment()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None


def write_plan(
    folder: Path,
    outcome: Outcome,
    *,
    title: str,
    altitude_m: int | None,
    autopilot: "Autopilot",
    shares: Sequence[tuple[str, int, int, int]] = (),
    notes: Sequence[str] = (),
    documents: Mapping[str, object] = {},
) -> None:
    """Call this before printing the result, so that the result holds the exports' warnings.

    After a round, ``shares`` are each operator's name, cost alone, share and net payment, ``notes`` are
    sentences for the report, and ``documents`` are more JSON files, by name.
    """
    from droneplan.files.exports.bundle import export_files
    from droneplan.files.folders import replace_results
    from dronepool.web import views

    itinerary = _at_height(outcome.itinerary, altitude_m)
    files = export_files(itinerary, autopilot)
    files |= {name: json_text(value) for name, value in {"plan.json": outcome.document, **documents}.items()}
    files["report.html"] = views.plan_report(
        title,
        itinerary,
        {label: text for label, text in outcome.facts.items() if label != "Status"},
        shares=[views.Share(*row) for row in shares],
        notes=[*_how_good(outcome.document), *notes],
        tiles=views.Tiles.from_environment(),
    )
    replace_results(folder, {**files, **outcome.files})
    if itinerary.has_units and itinerary.origin is None:
        warn("GeoJSON and missions need lat and lon, or origin_lat and origin_lon in terms.toml.")


def _at_height(itinerary: "Itinerary", altitude_m: int | None) -> "Itinerary":
    if altitude_m is None:
        return itinerary
    if not itinerary.depends_on_heights:
        return itinerary.at_height(altitude_m)
    warn_of(
        "--altitude is not used, because zones and separation were checked at the plan's own heights. "
        "Set altitudes_m in the terms instead."
    )
    return itinerary


def _how_good(document: Mapping[str, Any]) -> list[str]:
    """A plan's ``status`` and ``lower_bound``, in a dispatcher's words."""
    objective, bound = document.get("objective", "both"), document.get("lower_bound")
    left_out = {"travel": ", leaving out battery wear", "battery": ", leaving out travel"}.get(objective, "")
    if document["status"] == "optimal":
        return [f"It is proven that no better plan exists{left_out}."]
    if not bound:
        return []
    floor = money_text(round(bound * MONEY))
    return [f"This is the best plan found in the time. No plan can cost less than {floor}{left_out}."]
