"""A split as JSON."""

from typing import Any

from droneplan.game.division import Division, Split
from droneplan.model.units import to_currency

SPLIT_FORMAT = 1


def split_json(split: Division, kind: str = "cost") -> dict[str, Any]:
    """A game of ``kind`` "value" was divided as negative costs, and gets its own signs back."""
    sign = -1 if kind == "value" else 1

    def money(amount: int) -> float:
        return to_currency(sign * amount)

    stability = split.stability
    document = {
        "format": SPLIT_FORMAT,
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
        "operators": [
            {
                "operator": operator,
                "standalone": money(split.standalone[operator]),
                "share": money(share),
                "saving": to_currency(split.standalone[operator] - share),
                "method": split.methods[operator],
            }
            | (
                {"standard_error": to_currency(split.standard_errors[operator])}
                if operator in split.standard_errors
                else {}
            )
            for operator, share in split.shares.items()
        ],
        "notes": list(split.notes),
    }
    if isinstance(split, Split):
        document |= {"solves": split.solves, "unproven": split.unproven, "seconds": round(split.seconds, 3)}
    return document
