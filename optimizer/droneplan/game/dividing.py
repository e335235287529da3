"""From coalition costs to groups, shares and a verdict on their stability."""

from collections.abc import Mapping, Sequence

from droneplan.files.games import GameFile
from droneplan.game.coalitions import MAX_ENUMERATED, Game, pick, singles
from droneplan.game.division import Division
from droneplan.game.formation import merge_and_split
from droneplan.game.rules import RULES, apply_rule
from droneplan.game.shapley import Queue
from droneplan.game.stability import assess, combine
from droneplan.game.workings import Part
from droneplan.model.errors import InputError

FORMATIONS = ("grand", "merge-split")


def require_known(rule: str, formation: str) -> None:
    if rule not in RULES:
        raise InputError(f"{rule!r} is not a rule. Use {', '.join(RULES)}.")
    if formation not in FORMATIONS:
        raise InputError(f"{formation!r} is not a formation. Use {' or '.join(FORMATIONS)}.")


def divide_file(stated: GameFile, *, rule: str = "stable", formation: str = "grand") -> Division:
    """Divide a game as it is stated. A game of value is divided as one of negative costs."""
    require_known(rule, formation)
    if rule == "dual":
        raise InputError("The dual rule prices orders and drones, so it needs a scenario, not a game file.")
    if formation == "merge-split" and len(stated.players) > MAX_ENUMERATED:
        raise InputError(f"Merge-and-split takes a game file of up to {MAX_ENUMERATED} players.")
    sign = -1 if stated.kind == "value" else 1
    game = Game(stated.players, {coalition: sign * amount for coalition, amount in stated.amounts.items()})
    notes = []
    if formation == "grand" and game.total > sum(game.standalone):
        notes.append("The players do worse together than apart, so some must end up worse off than alone.")
    return divide(game, [game.everyone], rule, formation, {}, notes)


def divide(
    game: Game,
    parts: Sequence[int],
    rule: str,
    formation: str,
    queues: Mapping[int, Sequence[Queue]],
    notes: Sequence[str],
    settled: Sequence[int] = (),
) -> Division:
    """Each of the ``parts`` is a game of its own. ``queues`` has the samples of those that were sampled.

    ``settled`` are the coalitions that form, where that is already decided.
    """
    blocks, verdicts, applied = [], [], []
    shares: dict[str, int] = {}
    methods: dict[str, str] = {}
    errors: dict[str, int] = {}
    for part in parts:
        own = game.among(part)
        formed = [_within(part, block) for block in settled if block & part] or _form(own, rule, formation)
        for block in formed:
            members = pick(own.players, block)
            applied.append(Part(own.among(block), queues.get(part, ()) if block == own.everyone else ()))
            found = apply_rule(applied[-1].game, rule, applied[-1].queues)
            blocks.append(tuple(sorted(members)))
            shares.update(zip(members, found.amounts, strict=True))
            errors.update(zip(members, found.errors, strict=False))
            methods.update(dict.fromkeys(members, found.method))
        verdicts.append(assess(own, [shares[player] for player in own.players], formed))
    named = {tuple(sorted(pick(game.players, mask))): cost for mask, cost in game.costs.items()}
    return Division(
        rule=rule,
        formation=formation,
        blocks=(tuple(sorted(game.players)),) if formation == "grand" else tuple(sorted(blocks)),
        shares={player: shares[player] for player in game.players},
        standalone=dict(zip(game.players, game.standalone, strict=True)),
        coalitions={members: named[members] for members in sorted(named, key=lambda m: (len(m), m))},
        stability=combine(verdicts),
        methods=methods,
        standard_errors=errors,
        notes=(*notes, *_substitutions(rule, set(methods.values()))),
        parts=tuple(applied),
    )


def _within(part: int, block: int) -> int:
    """A block's mask among the players of the part that holds it."""
    return sum(1 << place for place, player in enumerate(singles(part)) if player & block)


def _form(game: Game, rule: str, formation: str) -> list[int]:
    if formation == "grand":
        return [game.everyone]
    if game.is_complete:
        return merge_and_split(game, rule)
    # All gain by merging at once, and no way of parting them that is known costs less.
    return [game.everyone] if game.total < sum(game.standalone) else singles(game.everyone)


def _substitutions(rule: str, methods: set[str]) -> list[str]:
    """Say where the shares are not quite what the rule's name promises."""
    said = {
        "sampled-shapley": "Shapley shares were sampled. Their standard errors cover the sampling alone.",
        "sampled-nucleolus": "The nucleolus is that of the coalitions sampled, not of all.",
        "sampled-equal-profit": "The equal-profit shares heed the coalitions sampled, not all.",
    }
    if rule == "stable":
        said["nucleolus"] = "Shapley shares are not in the core, so the nucleolus was used."
        said["dual"] = f"With more than {MAX_ENUMERATED} operators in a group, stable falls back to dual."
    if rule != "proportional":
        said["proportional"] = "The planner found no dual prices in the time, so shares are proportional."
    return [sentence for method, sentence in said.items() if method in methods]
