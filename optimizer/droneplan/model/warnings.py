"""Doubts that do not stop the work: an ignored column, a guessed unit, a rule that a planner leaves out."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from droneplan.model.errors import InputError

_Listener = Callable[[Sequence[str]], None]
_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


class InputWarning(UserWarning):
    """Something in the input was ignored, or was read in a way that its author may not have meant."""


def warn(*messages: str) -> None:
    """Tell the user, in sentences. Under ``--strict`` this raises ``InputError``, so warn before acting.

    Call it in the caller's own thread and process. With no listener, each message is a Python warning.
    """
    if (listener := _listener.get()) is not None:
        listener(messages)
        return
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def collect_warnings(on_new: _Listener | None = None) -> Iterator[list[str]]:
    """Gather the block's warnings in a list, each once, and pass none on. Other threads are not affected.

    ``on_new`` hears of them as they come, and may raise to stop the work.
    """
    found: list[str] = []

    def listen(messages: Sequence[str]) -> None:
        new = [message for message in dict.fromkeys(messages) if message not in found]
        found.extend(new)
        if new and on_new is not None:
            on_new(new)

    token = _listener.set(listen)
    try:
        yield found
    finally:
        _listener.reset(token)


@contextmanager
def warnings_together() -> Iterator[None]:
    """Hold the block's warnings until it ends, so that ``--strict`` names them all and hides no error."""
    try:
        with collect_warnings() as found:
            yield
    except InputError:
        with suppress(InputError):
            warn(*found)
        raise
    warn(*found)
