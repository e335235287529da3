"""``dronepool run``."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.units import money_text, to_currency
from dronepool.cli import options
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.planners import fleet
from dronepool.cli.progress import showing_progress
from dronepool.cli.results import prepare_folder, print_facts, write_plan
from dronepool.cli.split import stability_text
from dronepool.cli.zones import read_and_count

if TYPE_CHECKING:
    from dronepool.rounds.sandbox import SandboxRound

_FAIRNESS = {
    True: "No group of operators was found that would pay less by leaving the pool.",
    False: "Some operators would pay less by leaving the pool together.",
    None: "A longer search might find operators that would pay less by leaving the pool together.",
}


def run(
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", help="A scenario folder. By default, the bundled example."),
    ] = None,
    planner: options.FleetPlanner = "auto",
    sharing: options.Sharing = "full",
    rule: options.Rule = "stable",
    formation: options.Formation = "grand",
    sealed: Annotated[
        bool,
        typer.Option("--sealed", help="Encrypt the orders to a planner, so that rivals cannot read them."),
    ] = False,
    airspace: options.Airspace = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    out: options.Out = None,
    altitude: options.Altitude = None,
    autopilot: options.Autopilot = "ardupilot",
) -> None:
    """Run a whole round in a fresh sandbox pool, from registration to settlement.

    \b
    Example:
      dronepool run city --sharing 60% --out results
    """
    from droneplan.recipes.catalogue import EXAMPLE

    problem = read_and_count(scenario or EXAMPLE, airspace)
    prepare_folder(out)

    # Bad input has been refused by now, before the wait for the solvers and the chain to load.
    from droneplan.game import connect
    from droneplan.game.workers import spare_worker

    spare = nullcontext() if scheduler else spare_worker(problem, planner)
    with spare, showing_progress() as progress, connect(scheduler) as executor:
        from dronepool.rounds.sandbox import run_round

        played = run_round(
            problem,
            sharing=sharing,
            rule=rule,
            formation=formation,
            planner=planner,
            time_limit_s=time_limit,
            seed=seed,
            progress=progress,
            executor=executor,
            sealed=sealed,
        )
    outcome = fleet.outcome(played.problem, played.split.solution)
    facts = {**outcome.facts, **_round_facts(played)}
    if sealed:
        facts["Sealed"] = _sealed_text(played)
    document = {**_document(played, outcome.document), "sealed": sealed}
    shares = [
        (name, played.split.standalone[name], played.split.shares[name], net)
        for name, net in played.net.items()
    ]
    if out is not None:
        write_plan(
            out,
            outcome,
            title=f"Round for {scenario.resolve().name if scenario else 'the example'}",
            altitude_m=altitude,
            autopilot=autopilot,
            shares=shares,
            notes=_notes(played),
            documents={"round.json": document},
        )
    if as_json:
        print_json(document)
    else:
        _print_shares(shares)
        print_facts(facts)
        for note in played.split.notes:
            say(note)


def _document(played: "SandboxRound", plan: dict[str, Any]) -> dict[str, Any]:
    from droneplan.game import split_json

    document = split_json(played.split)
    for line in document["operators"]:
        name = line["operator"]
        line.update(borne=to_currency(played.borne[name]), net=to_currency(played.net[name]))
    return {**document, "plan": plan, "gas": played.gas, "gas_by_step": played.gas_by_step}


def _round_facts(played: "SandboxRound") -> dict[str, str]:
    split = played.split
    facts = {"Shares": f"{' and '.join(sorted(set(split.methods.values())))}, {stability_text(split)}"}
    if len(split.blocks) > 1:
        facts["Deals"] = "; ".join(" + ".join(block) for block in split.blocks)
    facts["Gas"] = f"{played.gas:,} in {len(played.transactions)} transactions, deployment included"
    return facts


def _sealed_text(played: "SandboxRound") -> str:
    flights = played.split.solution.plan.flights
    shown = sum(key.operator != flight.origin.operator for flight in flights for key in flight.orders)
    return f"rivals saw {shown} of {len(played.problem.orders)} orders, each only those that it flies"


def _notes(played: "SandboxRound") -> list[str]:
    groups = [" with ".join(block) for block in played.split.blocks]
    apart = [f"The operators fly in separate groups: {'; '.join(groups)}."] if len(groups) > 1 else []
    return [*apart, _FAIRNESS[played.split.in_core]]


def _print_shares(shares: list[tuple[str, int, int, int]]) -> None:
    def row(name: str, alone: int, share: int, net: int) -> tuple[str, ...]:
        fraction = f"{(alone - share) / alone:.0%}" if alone else "-"
        payment = ("+" if net > 0 else "") + money_text(net)
        return name, money_text(alone), money_text(share), money_text(alone - share), fraction, payment

    _, *amounts = zip(*shares, strict=True)
    rows = [*(row(*line) for line in shares), row("all", *map(sum, amounts))]
    print_table(("operator", "alone", "share", "saving", "of alone", "net payment"), rows)
    say()
