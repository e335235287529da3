"""``dronepool check``."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from droneplan.model.violation import Violation
from dronepool.cli.options import Json, Scenario
from dronepool.cli.output import print_json, say
from dronepool.cli.planners.registry import (
    PLANNERS,
    PlannerName,
    flags_for,
    recorded_settings,
    settings_json,
    with_planner_flags,
)

_TOLERANCE = 0.0001


@with_planner_flags(but=("method", "objective"))
def check(
    scenario: Scenario,
    plan: Annotated[Path, typer.Argument(metavar="PLAN.json", help="A plan as `plan --json` writes it.")],
    planner: Annotated[
        PlannerName | None,
        typer.Option(help="Whose rules apply. By default, the planner that the plan names."),
    ] = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Audit a plan from anywhere, and name each broken rule.

    The exit status is 1 if a rule is broken. A flag given here overrides the one that the plan records.

    \b
    Example:
      dronepool check city results/plan.json
    """
    from droneplan.files.plans import read_plan_document

    document = read_plan_document(plan)
    named = str(document.get("planner"))
    chosen = planner or (named if named in PLANNERS else "auto")
    settings = recorded_settings(document.get("settings", {}), plan.name)
    settings.update((name, value) for name, value in flags.items() if value is not None)
    found, figures = PLANNERS[chosen].check(scenario, flags_for(chosen, settings), document, plan.name)
    violations = [*found, *_misstated(document, figures)]
    if as_json:
        broken = [violation._asdict() for violation in violations]
        print_json(
            {"valid": not violations, **figures, "violations": broken, "settings": settings_json(settings)}
        )
    else:
        for name, value in settings.items():
            say(f"Checked with --{name.replace('_', '-')} {value}.")
        for violation in violations:
            say(f"{violation.rule}: {violation.message}")
        if not violations:
            say("The plan is valid: " + ", ".join(f"{key} {value}" for key, value in figures.items()) + ".")
    if violations:
        raise typer.Exit(1)


def _misstated(document: Mapping[str, Any], figures: Mapping[str, float]) -> Iterator[Violation]:
    for key, real in figures.items():
        stated = document.get(key)
        if isinstance(stated, int | Decimal) and abs(float(Decimal(stated)) - real) > _TOLERANCE:
            yield Violation("misstated", f"The plan states its {key} as {stated}, but it is {real}.")
