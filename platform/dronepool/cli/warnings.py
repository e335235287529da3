"""A command's warnings: on standard error, under ``warnings`` in its JSON, and refused under ``--strict``."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from droneplan.model.errors import InputError
from droneplan.model.warnings import collect_warnings


@dataclass
class _Run:
    found: list[str] = field(default_factory=list)
    is_strict: bool = False
    reads_scenario: bool = False


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextmanager
def showing_warnings(show: Callable[[str], None]) -> Iterator[None]:
    """Wraps one command."""
    run = _Run()

    def on_new(messages: Sequence[str]) -> None:
        if run.is_strict:
            raise InputError("\n".join([*messages, "Refused, because --strict allows no warning."]))
        for message in messages:
            show(f"Warning: {message}")

    token = _run.set(run)
    try:
        with collect_warnings(on_new) as run.found:
            yield
    finally:
        _run.reset(token)


def with_warnings(document: object) -> object:
    """Add the warnings so far. The key is always there for a command that takes a scenario."""
    run = _run.get()
    if run is None or not isinstance(document, dict) or not (run.found or run.reads_scenario):
        return document
    return {**document, "warnings": list(dict.fromkeys([*document.get("warnings", ()), *run.found]))}


class StrictGroup(TyperGroup):
    """Gives each of its commands the flag ``--strict``."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        holder = typer.Typer(add_completion=False)
        holder.command()(_takes_strict)
        flag = typer.main.get_command(holder).params[0]
        for command in self.commands.values():
            if not isinstance(command, TyperGroup):
                command.params.append(flag)


def _note_strict(context: typer.Context, value: bool) -> None:
    if (run := _run.get()) is not None:
        run.is_strict = value
        run.reads_scenario = any(param.name in ("scenario", "source") for param in context.command.params)


def _takes_strict(
    strict: Annotated[
        bool,
        typer.Option("--strict", callback=_note_strict, expose_value=False, help="Refuse on any warning."),
    ] = False,
) -> None:
    """Only its parameter is used."""
