"""What a deal's shares were worked out from, so that each member can work them out again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

from droneplan.files.text import untrusted_json
from droneplan.game.coalitions import MAX_ENUMERATED, Game, singles
from droneplan.game.rules import RULES, apply_rule
from droneplan.game.shapley import Queue
from droneplan.model.errors import DroneplanError, InputError
from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import money_text

_FORMAT = 1
_MAX_BYTES = 100_000
_MAX_AMOUNT = 10**19
_NEEDS_EVERY_COALITION = ("stable", "shapley", "nucleolus", "equal-profit")


class Part(NamedTuple):
    """Members that the rule was applied to together, and the orders of joining that were sampled."""

    game: Game
    queues: Sequence[Queue] = ()


@dataclass(frozen=True, slots=True)
class Workings:
    """The rule, and the coalition costs and prices that it used.

    There is more than one part where some of a deal's members can do nothing for the others.
    """

    rule: str
    parts: tuple[Part, ...]

    def shares(self) -> dict[str, int]:
        return {
            player: amount
            for game, queues in self.parts
            for player, amount in zip(game.players, apply_rule(game, self.rule, queues).amounts, strict=True)
        }

    def fault(self, shares: Mapping[str, int], standalone: Mapping[str, int]) -> str | None:
        """A sentence that says how these shares and costs alone depart from the workings, if they do."""
        alone = {
            player: cost
            for game, _ in self.parts
            for player, cost in zip(game.players, game.standalone, strict=True)
        }
        if alone != dict(standalone):
            return "The costs alone are not those that the shares were worked out from."
        if sum(game.total for game, _ in self.parts) != sum(shares.values()):
            return "The shares do not sum to the joint cost that they were worked out from."
        for game, queues in self.parts:
            if lack := _lack(game, queues, self.rule):
                return f"The {self.rule} rule needs {lack}, which the proposal leaves out."
        try:
            due = self.shares()
        except DroneplanError as error:
            return f"The {self.rule} rule cannot be applied to the recorded costs. {error}"
        for member, share in shares.items():
            # Linear programs may round differently on another machine.
            if abs(share - due[member]) > PROOF_GAP:
                return (
                    f"The {self.rule} rule gives {member} a share of {money_text(due[member], 6)}, "
                    f"not {money_text(share, 6)}."
                )
        return None

    def to_bytes(self) -> bytes:
        """Compact JSON. A member is its place among the sorted names, and a coalition is a bit mask."""
        members = sorted(player for game, _ in self.parts for player in game.players)
        parts = [
            {
                "members": [members.index(player) for player in game.players],
                "costs": sorted(game.costs.items()),
                "prices": [int(prices[player]) for player in game.players] if prices else [],
                "queues": [list(queue) for queue in queues],
            }
            for game, queues in self.parts
            for prices in [game.prices.get(game.everyone)]
        ]
        document = {"format": _FORMAT, "rule": self.rule, "parts": parts}
        return json.dumps(document, separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, data: bytes, members: Sequence[str]) -> "Workings":
        """Read what a proposer recorded, trusting none of it."""
        names = sorted(members)
        try:
            _require(len(data) <= _MAX_BYTES, "it is too long")
            document = untrusted_json(data)
            _require(document["format"] == _FORMAT, "its format is unknown")
            _require(document["rule"] in RULES, "its rule is unknown")
            places = [place for part in document["parts"] for place in _integers(part["members"])]
            _require(sorted(places) == list(range(len(names))), "it does not name each member once")
            return cls(document["rule"], tuple(_read_part(part, names) for part in document["parts"]))
        except (ValueError, TypeError, LookupError) as error:
            cause = error if isinstance(error, _UnsoundError) else "it is malformed"
            raise InputError(f"The record of how the shares were worked out is unsound: {cause}.") from None


class _UnsoundError(ValueError):
    pass


def _lack(game: Game, queues: Sequence[Queue], rule: str) -> str | None:
    """Without these, a proposer could make the rule fall back on another that suits it better."""
    if game.is_complete or rule not in _NEEDS_EVERY_COALITION:
        return None
    if game.size <= MAX_ENUMERATED:
        return "the cost of every coalition"
    return None if queues or rule == "stable" else "sampled orders of joining"


def _read_part(part: Any, names: Sequence[str]) -> Part:
    players = tuple(names[place] for place in part["members"])
    everyone = (1 << len(players)) - 1
    costs = {pair[0]: pair[1] for pair in map(_integers, part["costs"])}
    _require(all(0 < mask <= everyone and cost >= 0 for mask, cost in costs.items()), "a cost is impossible")

    queues = [_integers(queue) for queue in part["queues"]]
    is_order = [sorted(queue) == list(range(len(players))) for queue in queues]
    _require(all(is_order) and len(queues) != 1, "its samples are not orders of joining")
    needed = {everyone, *singles(everyone)}
    for way in (*queues, *(queue[::-1] for queue in queues)):
        needed.update(accumulate(1 << player for player in way))
    _require(needed <= costs.keys(), "a coalition's cost is missing")

    prices = {everyone: dict(zip(players, _integers(part["prices"]), strict=True))} if part["prices"] else {}
    return Part(Game(players, costs, prices=prices), queues)


def _integers(values: Any) -> list[int]:
    is_sound = type(values) is list and all(type(v) is int and abs(v) <= _MAX_AMOUNT for v in values)
    _require(is_sound, "it holds something other than amounts")
    return list(values)


def _require(holds: bool, cause: str) -> None:
    if not holds:
        raise _UnsoundError(cause)
