"""Splits and simulations as JSON and CSV."""

from typing import Any

from droneplan.files.games import GAME_FORMAT
from droneplan.files.sheets import csv_text
from droneplan.game.division import Division, Split
from droneplan.game.simulating import Simulation, Trial
from droneplan.model.units import to_currency

SIMULATION_FORMAT = 1
_COSTS = ("battery", "travel", "carrier", "fixed", "transfer")


def split_json(split: Division, kind: str = "cost") -> dict[str, Any]:
    """A game of ``kind`` "value" was divided as negative costs, and gets its own signs back."""
    sign = -1 if kind == "value" else 1

    def money(amount: int) -> float:
        return to_currency(sign * amount)

    stability = split.stability
    document = {
        "format": GAME_FORMAT,
        "kind": kind,
        "rule": split.rule,
        "formation": split.formation,
        "in_core": split.in_core,
        "stability": {
            "least_satisfied": list(stability.coalition),
            "excess": to_currency(stability.excess),
            "uncertainty": to_currency(stability.uncertainty),
            "proven": stability.proven,
        },
        "coalitions": {",".join(members): money(cost) for members, cost in split.coalitions.items()},
        "groups": [
            {"members": list(block), kind: money(sum(split.shares[member] for member in block))}
            for block in split.blocks
        ],
        "operators": _operators_json(split, sign),
        "notes": list(split.notes),
    }
    if isinstance(split, Split):
        document |= {"solves": split.solves, "unproven": split.unproven, "seconds": round(split.seconds, 3)}
    return document


def simulation_json(simulation: Simulation) -> dict[str, Any]:
    return {
        "format": SIMULATION_FORMAT,
        "rule": simulation.rule,
        "vary": simulation.vary,
        "seconds": round(simulation.seconds, 3),
        "levels": [_trial_json(trial) for trial in simulation.trials],
    }


def simulation_csv(simulation: Simulation) -> str:
    """One row for each level, with columns for each operator's saving and the addresses that rivals see."""
    rows = []
    for trial in simulation.trials:
        row = _trial_json(trial)
        operators = row.pop("operators")
        own = {
            f"{key}_{entry['operator']}": entry[key]
            for key in ("saving", "addresses_seen")
            for entry in operators
        }
        shortest = {f"shortest_{key}": value for key, value in row.pop("shortest", {}).items()}
        del row["notes"]
        rows.append(row | shortest | own)
    header = [(simulation.vary or key) if key == "value" else key for key in rows[0]]
    return csv_text(header, (list(row.values()) for row in rows))


def _trial_json(trial: Trial) -> dict[str, Any]:
    split, solution = trial.split, trial.split.solution
    plan = solution.plan
    orders = len(plan.outsourced) + sum(len(flight.orders) for flight in plan.flights)
    document: dict[str, Any] = {
        "level": trial.level,
        **({} if trial.value is None else {"value": trial.value}),
        "status": solution.status,
        "cost": to_currency(solution.cost),
        "lower_bound": to_currency(solution.lower_bound),
        **{part: to_currency(getattr(solution.costs, part)) for part in _COSTS},
        "saving": to_currency(sum(split.standalone.values()) - solution.cost),
        "drones_used": len(plan.duties()),
        "flights": len(plan.flights),
        "outsourced": len(plan.outsourced),
        "landing_away_pct": round(100 * trial.landing_away / max(1, len(plan.flights)), 3),
        "flown_by_others_pct": round(100 * trial.flown_by_others / max(1, orders), 3),
        "in_core": split.in_core,
        "notes": list(split.notes),
        "operators": [
            {
                **entry,
                "addresses": trial.addresses.get(entry["operator"], 0),
                "addresses_seen": trial.addresses_seen.get(entry["operator"], 0),
            }
            for entry in _operators_json(split, 1)
        ],
    }
    if shortest := trial.shortest:
        amounts = {"cost": shortest.cost, "battery": shortest.costs.battery, "travel": shortest.costs.travel}
        document["shortest"] = {part: to_currency(amount) for part, amount in amounts.items()}
    return document


def _operators_json(split: Division, sign: int) -> list[dict[str, Any]]:
    entries = []
    for operator, share in split.shares.items():
        entry = {
            "operator": operator,
            "standalone": to_currency(sign * split.standalone[operator]),
            "share": to_currency(sign * share),
            "saving": to_currency(split.standalone[operator] - share),
            "method": split.methods[operator],
        }
        if operator in split.standard_errors:
            entry["standard_error"] = to_currency(split.standard_errors[operator])
        entries.append(entry)
    return entries
