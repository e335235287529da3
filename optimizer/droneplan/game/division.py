"""The outcome of a split."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from droneplan.game.stability import Stability
from droneplan.game.workings import Part, Workings
from droneplan.model.solution import Solution


class Group(NamedTuple):
    """One deal. The shares sum to the plan's cost, none exceeds the cost alone, and one may be negative."""

    members: tuple[str, ...]
    solution: Solution
    shares: Mapping[str, int]
    standalone: Mapping[str, int]


@dataclass(frozen=True, kw_only=True)
class Division:
    """Who joins whom, and who pays what, in millionths.

    ``rule`` is the rule that was asked for, and ``methods`` says what gave each operator's share.
    ``standard_errors`` has the shares that were sampled. ``notes`` are sentences for the user. ``parts``
    are the games that the rule was applied to.
    """

    rule: str
    formation: str
    blocks: tuple[tuple[str, ...], ...]
    shares: Mapping[str, int]
    standalone: Mapping[str, int]
    coalitions: Mapping[tuple[str, ...], int]
    stability: Stability
    methods: Mapping[str, str]
    standard_errors: Mapping[str, int]
    notes: tuple[str, ...]
    parts: tuple[Part, ...]

    @property
    def in_core(self) -> bool | None:
        return self.stability.in_core


@dataclass(frozen=True, kw_only=True)
class Split(Division):
    """A division with the plans behind it. ``solution`` is every group's plan, side by side.

    ``solves`` coalitions were planned, and ``unproven`` of those listed have a cost that may be too high.
    ``alone`` is the best plan found for each operator by itself.
    """

    groups: tuple[Group, ...]
    solution: Solution
    alone: Mapping[str, Solution]
    solves: int
    unproven: int
    seconds: float

    def workings(self, group: Group) -> Workings:
        """What that group's shares were worked out from."""
        return Workings(self.rule, tuple(p for p in self.parts if p.game.players[0] in group.members))
