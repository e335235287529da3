"""Tables and charts of a simulation's JSON. The terminal shows the same tables."""

from collections.abc import Callable, Mapping
from typing import Any

from markupsafe import Markup

from dronepool.web.views.charts import line_chart
from dronepool.web.views.layout import table

_Json = Mapping[str, Any]
_Table = tuple[list[str], list[list[str]]]


def simulation_facts(document: _Json) -> dict[str, str]:
    cheapest = min(document["levels"], key=lambda level: level["cost"])
    dearest = max(document["levels"], key=lambda level: level["cost"])
    return {
        "Dearest": f"{_money(dearest['cost'])} ({level_label(document, dearest)})",
        "Cheapest": f"{_money(cheapest['cost'])} ({level_label(document, cheapest)})",
        "Rule": document["rule"],
    }


def simulation_sections(document: _Json) -> dict[str, Markup]:
    """The views of a simulation, by heading."""
    levels = document["levels"]
    if document["vary"]:
        costs = _by_value(document, "Cost", lambda level: level["cost"])
        savings = _by_value(document, "Joint saving", lambda level: level["saving"])
    else:
        names = [level["level"] for level in levels]
        saved: dict[str, list[float]] = {}
        for entry in (entry for level in levels for entry in level["operators"]):
            saved.setdefault(entry["operator"], []).append(entry["saving"])
        costs = line_chart("Cost by sharing level", names, {"cost": [level["cost"] for level in levels]})
        savings = line_chart("Each operator's saving by sharing level", names, saved)
    sections = {
        "Cost": costs + table("Costs", *cost_table(document)),
        "Saving against flying alone": savings + table("Savings", *saving_table(document)),
        "Addresses that a rival would see": table("Addresses seen", *address_table(document)),
    }
    if said := remarks(document):
        sections["Notes"] = Markup().join(Markup("<p>{}</p>").format(remark) for remark in said)
    return sections


def level_label(document: _Json, level: _Json) -> str:
    return f"{level['level']}" + (f" at {document['vary']} {level['value']:g}" if document["vary"] else "")


def cost_table(document: _Json) -> _Table:
    levels = document["levels"]
    parts = ["cost", "battery", "travel", "carrier"]
    parts += [part for part in ("fixed", "transfer") if any(level[part] for level in levels)]
    header = [*_key_header(document), *parts, "drones", "land away", "flown by others", "status"]
    rows = [
        [
            *_key_cells(level),
            *(_money(level[part]) for part in parts),
            str(level["drones_used"]),
            f"{level['landing_away_pct']:.0f}%",
            f"{level['flown_by_others_pct']:.0f}%",
            level["status"],
        ]
        for level in levels
    ]
    if "shortest" in levels[0]:
        header.append("ignoring wear")
        for row, level in zip(rows, levels, strict=True):
            row.append(_money(level["shortest"]["cost"]))
    return header, rows


def saving_table(document: _Json) -> _Table:
    levels = document["levels"]
    operators = [entry["operator"] for entry in levels[0]["operators"]]
    rows = [
        [
            *_key_cells(level),
            *(_money(entry["saving"]) for entry in (*level["operators"], level)),
            {True: "yes", False: "no", None: "not known"}[level["in_core"]],
        ]
        for level in levels
    ]
    return [*_key_header(document), *operators, "all", "in the core"], rows


def address_table(document: _Json) -> _Table:
    """What a sealed round shows of each operator's addresses at each level, and what an open one shows."""
    levels = document["levels"]
    everyone = levels[0]["operators"]
    rows = [
        [*_key_cells(level), *(str(entry["addresses_seen"]) for entry in level["operators"])]
        for level in levels
    ]
    label = ["any", "open round"] if document["vary"] else ["open round"]
    rows.append([*label, *(str(entry["addresses"]) for entry in everyone)])
    return [*_key_header(document), *(entry["operator"] for entry in everyone)], rows


def remarks(document: _Json) -> list[str]:
    """Each note once, after the levels that it is about."""
    about: dict[str, list[str]] = {}
    for level in document["levels"]:
        for note in level["notes"]:
            about.setdefault(note, []).append(level_label(document, level))
    said = [f"{'; '.join(labels)}: {note}" for note, labels in about.items()]
    if document.get("sharing", "full") != "full":
        said.insert(0, f"No level shares more than {document['sharing']}.")
    return said


def _by_value(document: _Json, what: str, figure: Callable[[_Json], float]) -> Markup:
    series: dict[str, list[float]] = {}
    for level in document["levels"]:
        series.setdefault(level["level"], []).append(figure(level))
    values = dict.fromkeys(level["value"] for level in document["levels"])
    return line_chart(f"{what} by {document['vary']}", [f"{value:g}" for value in values], series)


def _key_header(document: _Json) -> list[str]:
    return [document["vary"], "level"] if document["vary"] else ["level"]


def _key_cells(level: _Json) -> list[str]:
    return [f"{level['value']:g}", level["level"]] if "value" in level else [level["level"]]


def _money(amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f}"
