"""Would any group of a deal's members do better on its own?"""

from collections.abc import Mapping
from typing import NamedTuple

from markupsafe import Markup

from droneplan.model.errors import InputError
from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import money_text
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View
from dronepool.web.jobs.work import Coalitions
from dronepool.web.pages.frame import money
from dronepool.web.views import table

GROUPS_SHOWN = 6


class Stability(NamedTuple):
    """``groups`` is a table of those that gain least."""

    deal: int
    verdict: str
    groups: Markup | None
    is_checked: bool


def recorded_coalitions(view: View, deal: Deal) -> dict[tuple[str, ...], int]:
    """The costs that the proposer says that it split by. A custom deal has none."""
    from droneplan.game.coalitions import pick
    from droneplan.game.workings import Workings

    try:
        parts = Workings.from_bytes(basis, deal.members).parts if (basis := view.basis(deal)) else ()
    except (InputError, RefusedError):
        return {}
    return {pick(game.players, group): cost for game, _ in parts for group, cost in game.costs.items()}


def stability_of(
    deal: Deal, coalitions: Coalitions | None, recorded: Mapping[tuple[str, ...], int] = {}
) -> Stability:
    """``coalitions`` come from a split in this service. Until there is one, the proposer's word is shown."""
    members = set(deal.members)
    costs: dict[tuple[str, ...], int] = {(name,): deal.parties[name].standalone for name in members}
    for group, cost in (coalitions.costs if coalitions else recorded).items():
        costs[group] = min(cost, costs.get(group, cost))
    paid = {group: sum(deal.parties[n].share for n in group) for group in costs if set(group) < members}
    if not paid:
        return Stability(deal.number, "A deal of one operator has nobody to leave.", None, is_checked=True)
    ranked = sorted(paid, key=lambda group: (costs[group] - paid[group], len(group), group))
    least, gain = ranked[0], costs[ranked[0]] - paid[ranked[0]]
    possible = 2 ** len(members) - 2
    if gain < -PROOF_GAP:
        amount = money_text(-gain, 2 if gain <= -5000 else 6)
        verdict = f"Not stable: {' + '.join(least)} would pay {amount} less outside the deal."
    elif coalitions is None and len(members) == 2:
        verdict = "Stable: neither operator pays more than its stated cost alone."
    elif coalitions is None and len(paid) > len(members):
        verdict = (
            "By the costs that the proposer recorded, no group would do better. They are not checked yet."
        )
    elif coalitions is None:
        verdict = "No operator pays more than its stated cost alone. Larger groups are not checked yet."
    elif len(paid) == possible and coalitions.are_proven:
        verdict = f"Stable: none of the {possible:,} smaller groups could fly for less than it pays here."
    else:
        verdict = (
            "No group was found to do better on its own, but that is not proven: some of the "
            f"{possible:,} smaller groups were not planned to the optimum."
        )
    rows = [
        (" + ".join(group), money(costs[group]), money(paid[group]), money(costs[group] - paid[group]))
        for group in ranked[:GROUPS_SHOWN]
    ]
    groups = table("Groups that gain least", ("Groups that gain least", "On its own", "Pays", "Gain"), rows)
    return Stability(
        deal.number,
        verdict,
        groups if coalitions or recorded else None,
        is_checked=bool(coalitions) or len(members) == 2,
    )
