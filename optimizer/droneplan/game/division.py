"""The outcome of a split."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from droneplan.game.stability import Stability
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
    ``standard_errors`` has the shares that were sampled. ``notes`` are sentences for the user.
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

    @property
    def in_core(self) -> bool | None:
        return self.stability.in_core


@dataclass(frozen=True, kw_only=True)
class Split(Division):
    """A division with the plans behind it. ``solution`` is every group's plan, side by side.

    ``solves`` coalitions were planned, and ``unproven`` of those listed have a cost that may be too high.
    """

    groups: tuple[Group, ...]
    solution: Solution
    solves: int
    unproven: int
    seconds: float
