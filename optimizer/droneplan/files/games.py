"""Cooperative games as JSON: what every coalition costs, or is worth."""

from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, NamedTuple

from droneplan.files.plans import field
from droneplan.files.text import read_json
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_ROUND_OPERATORS, require_id
from droneplan.model.units import MONEY

GAME_FORMAT = 1
"""The ``format`` key of a split's JSON, which is also a game file. One without the key is format 1."""

_LARGEST = 10**12
_KINDS: dict[str, Literal["cost", "value"]] = {"cost": "cost", "value": "value", "gain": "value"}


class GameFile(NamedTuple):
    """``amounts`` are in millionths, by coalition: a mask with one bit for each player, lowest first."""

    kind: Literal["cost", "value"]
    players: tuple[str, ...]
    amounts: Mapping[int, int]


def read_game(path: Path) -> GameFile:
    document, name = read_json(path), path.name
    if not isinstance(document, dict):
        raise InputError(f"{name} is not a game: it holds no JSON object.")
    if document.get("format", GAME_FORMAT) != GAME_FORMAT:
        raise InputError(f"{name} is in a game format that this version does not know. Upgrade Dronepool.")
    stated: dict[str, Any] = field(document, "coalitions", dict, name)
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f'{name}: "kind" must be "cost", or "value" for a game of gain.')
    players = _players(document, stated, name)
    bits = {player: 1 << number for number, player in enumerate(players)}

    amounts: dict[int, int] = {}
    for key, amount in stated.items():
        where, members = f"{name}, coalition {key[:200]!r}", _members(key)
        if strangers := [member for member in members if member not in bits]:
            raise InputError(f"{where}: {strangers[0][:80]!r} is not one of the players.")
        if len(set(members)) < len(members):
            raise InputError(f"{where}: a player is named twice.")
        if (coalition := sum(bits[member] for member in members)) in amounts:
            raise InputError(f"{where}: these players are listed already, in another order.")
        if type(amount) not in (int, Decimal) or not -_LARGEST <= amount <= _LARGEST:
            raise InputError(f"{where}: its {kind} must be a number from {-_LARGEST:,} to {_LARGEST:,}.")
        amounts[coalition] = round(amount * MONEY)
    if amounts.pop(0, 0):
        raise InputError(f"{name}: the {kind} of the empty coalition must be 0.")
    if missing := [coalition for coalition in range(1, 1 << len(players)) if coalition not in amounts]:
        first = ",".join(player for player in players if bits[player] & missing[0])
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(f"{name} lacks the coalition {first!r}{more}. A game must list every one.")
    return GameFile(_KINDS[kind], players, amounts)


def _players(document: Mapping[str, Any], stated: Mapping[str, Any], name: str) -> tuple[str, ...]:
    if "players" in document:
        listed = field(document, "players", list, name)
    else:
        listed = sorted({member for key in stated for member in _members(key)})
    if not 1 <= len(listed) <= MAX_ROUND_OPERATORS:
        raise InputError(f"{name} has {len(listed):,} players, and a game takes 1 to {MAX_ROUND_OPERATORS}.")
    if not all(type(player) in (str, int) and "," not in str(player) for player in listed):
        raise InputError(f"{name}: each player must be a name without a comma.")
    players = tuple(str(player).strip() for player in listed)
    try:
        for player in players:
            require_id(player)
    except InputError as error:
        raise InputError(f"{name}, players: {error}") from None
    if len(set(players)) < len(players):
        raise InputError(f"{name} lists a player twice.")
    return players


def _members(key: str) -> list[str]:
    return [member.strip() for member in key.split(",")] if key.strip() else []
