"""What any audit reports."""

from typing import NamedTuple


class Violation(NamedTuple):
    """A broken rule: a stable code, and a sentence that names what broke it."""

    rule: str
    message: str
