"""The outbox: one operator's sheets and missions for each deal, and the desk's status."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from droneplan.files.exports.bundle import export_files
from droneplan.files.exports.missions import Autopilot
from droneplan.files.folders import file_stems, replace_results, write_files
from droneplan.model.warnings import collect_warnings
from dronepool.desk.standing import Standing
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View
from dronepool.rounds.outcome_table import flight_rows, outcomes_csv
from dronepool.web.views import Tiles, plan_report

OUTBOX, STATUS_FILE, OUTCOMES_FILE = "outbox", "status.json", "outcomes.csv"
STATUS_FORMAT = 1


def folder_of(desk: Path, standing: Standing) -> Path:
    return desk / OUTBOX / (f"{standing.date}-" * bool(standing.date) + f"round-{standing.round.number}")


def write_sheets(folder: Path, view: View, deal: Deal, operator: str, autopilot: Autopilot) -> list[str]:
    """Flights under a grounding get no mission. Returns the warnings about this operator's missions."""
    itinerary = view.itinerary(deal)
    if (until_s := deal.grounded_from_s) is not None:
        itinerary = replace(
            itinerary,
            trips=tuple(trip for trip in itinerary.trips if trip.depart_s < until_s),
            transfers=tuple(one for one in itinerary.transfers if one.due_s < until_s),
        )
    with collect_warnings() as warnings:
        everybodys = export_files(itinerary, autopilot, warned=operator)
    stem = file_stems(itinerary.operators)[operator]
    own = ("plan.geojson", f"dispatch/{stem}.csv", f"lists/{stem}/", f"missions/{stem}/")
    files = {name: text for name, text in everybodys.items() if name.startswith(own)}
    title = f"Round {deal.round}, deal {deal.number}"
    files["report.html"] = plan_report(title, itinerary, {}, tiles=Tiles.from_environment())
    replace_results(folder, files)
    return warnings


def write_outcomes(folder: Path, view: View, deal: Deal, operator: str) -> None:
    """Its outcomes are empty, so a copy that nobody filled in reports nothing."""
    rows = [row for row in flight_rows(view, deal, operator) if not row["reported"]]
    text = outcomes_csv([row | {"outcome": None, "missed": []} for row in rows])
    with suppress(OSError):
        if (folder / OUTCOMES_FILE).read_text(encoding="utf-8-sig") == text:
            return
    write_files(folder, {OUTCOMES_FILE: text})


def write_status(desk: Path, status: dict[str, object]) -> None:
    text = json.dumps({"format": STATUS_FORMAT, **status}, indent=1) + "\n"
    write_files(desk / OUTBOX, {STATUS_FILE: text})


def rounds_in_status(desk: Path) -> Iterable[int]:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return [int(one["round"]) for one in json.loads((desk / OUTBOX / STATUS_FILE).read_bytes())["rounds"]]
    return []
