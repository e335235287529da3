"""Give a command every planner's flags, and hand the chosen planner its own."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, get_args

from droneplan.model.errors import InputError
from droneplan.planners import registry

PlannerName = registry.PlannerName
PLANNERS = {
    name: import_module(f"{__package__}.{'fleet' if name in registry.FLEET_PLANNERS else name}")
    for name in registry.PLANNERS
}
"""The module that holds each planner's flags."""

_Command = TypeVar("_Command", bound=Callable[..., None])
_OPTIONS = {
    option.name: option.type
    for module in PLANNERS.values()
    for option in fields(module.Flags)
    if option.default is None
}


def with_planner_flags(*, but: tuple[str, ...] = ()) -> Callable[[_Command], _Command]:
    """Show Typer the flags in place of the command's ``**flags``."""

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        added = {name: kind for name, kind in _OPTIONS.items() if name not in but}
        more = (
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in added.items()
        )
        command.__signature__ = signature.replace(parameters=[*own, *more])  # type: ignore[attr-defined]
        command.__annotations__.update(added)
        return command

    return decorate


def flags_for(planner: str, given: Mapping[str, Any]) -> Any:
    """That planner's ``Flags``. Another planner's flag is refused, because it would do nothing."""
    known = {option.name for option in fields(PLANNERS[planner].Flags)}
    chosen = {name: value for name, value in given.items() if value is not None}
    if strange := sorted(chosen.keys() - known):
        raise InputError(f"--{strange[0].replace('_', '-')} does not apply to the planner {planner}.")
    return PLANNERS[planner].Flags(**chosen, **({"planner": planner} if "planner" in known else {}))


def settings_json(given: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that a plan records, so that ``check`` reads the scenario as the planner did."""
    return {name: value for name, value in given.items() if value is not None and not isinstance(value, Path)}


def recorded_settings(settings: object, name: str) -> dict[str, Any]:
    """A plan's own record of its flags, held to each flag's type and range. It can name no file."""
    from pydantic import TypeAdapter, ValidationError

    if not isinstance(settings, dict):
        raise InputError(f"{name}: 'settings' must be an object.")
    values = {}
    for key, raw in settings.items():
        try:
            kind, option = get_args(_OPTIONS[key])
            value = values[key] = TypeAdapter(kind).validate_python(raw)
            too_low = option.min is not None and not value >= option.min
            too_high = option.max is not None and not value <= option.max
        except (KeyError, TypeError, ValidationError):
            too_low = too_high = True
        if too_low or too_high or isinstance(values[key], Path):
            raise InputError(f"{name}: the setting {key[:80]!r} is not a flag with a valid value.")
    return values
