"""How long steps tell their caller where they are."""

from collections.abc import Callable
from typing import NamedTuple


class Step(NamedTuple):
    """``done`` of ``total``, where the work can be counted."""

    message: str
    done: int | None = None
    total: int | None = None


Progress = Callable[[Step], None]


def silent(_: Step) -> None:
    """The progress callback that shows nothing."""
