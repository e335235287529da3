"""Proposing, verifying, approving and declining a deal."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.progress import silent
from droneplan.model.units import money_text, to_currency
from droneplan.model.warnings import warn
from dronepool.cli import options
from dronepool.cli.access import Access
from dronepool.cli.output import print_json, say
from dronepool.cli.progress import showing_progress
from dronepool.cli.results import print_facts
from dronepool.cli.round.choosing import DealNumber, RoundNumber, offered_deal
from dronepool.cli.round.showing import deal_json, print_deal, step_done

if TYPE_CHECKING:
    from dronepool.rounds.operator import Operator
    from dronepool.rounds.verification import Verification

Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="PERCENT",
        help="How far the stated stand-alone cost may lie above your own: 0 if yours is proven, else 2.",
    ),
]
OwnAirspace = Annotated[
    Path | None,
    typer.Option("--airspace", metavar="FILE", help="No-fly zones that your flights must also keep out of."),
]


def propose(
    access: Access,
    round: RoundNumber,
    without: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Leave out a hold-out. Repeat it for several.")
    ] = None,
    planner: options.FleetPlanner = "auto",
    sharing: options.Sharing = "full",
    rule: options.Rule = "stable",
    formation: options.Formation = "grand",
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
) -> None:
    """Plan a closed round from the ledger, split its cost, and propose the deal.

    \b
    Example:
      dronepool round propose 1 --time-limit 10 --keystore keys/heron.json
    """
    from droneplan.game import connect
    from dronepool.cli.split import stability_text
    from dronepool.rounds.next_steps import live_proposals

    proposer, pool, left_out = access.coordinator(), access.pool, without or []
    request = ("propose", round, left_out, planner, sharing, rule, formation, time_limit, seed)
    with access.resuming(request, lambda: pool.view().deal_count) as before:
        view, notes = pool.view(), list[str]()
        since = [deal for deal in view.deals(round) if before is not None and deal.number > before]
        deals = [
            deal
            for deal in live_proposals(view, since)
            if deal.proposer == view.name_of(proposer.address) and not deal.replaces
        ]
        served = [name for deal in deals for name in deal.members]
        if set(proposer.problem_to_propose(round, left_out).operators) - set(served):
            with showing_progress() as progress, connect(scheduler) as executor:
                proposal = proposer.propose(
                    round,
                    without=[*left_out, *served],
                    sharing=sharing,
                    rule=rule,
                    formation=formation,
                    planner=planner,
                    time_limit_s=time_limit,
                    seed=seed,
                    progress=progress,
                    executor=executor,
                )
            deals += map(pool.view().deal, proposal.deals)
            status, shares = proposal.split.solution.status, stability_text(proposal.split)
            notes = [
                f"The plan is {status}. The shares are {shares}.",
                *proposal.split.notes,
                *proposal.notes,
            ]
        if not access.as_json:
            for deal in deals:
                print_deal(proposer.view(), deal)
        text = " ".join([*(f"Deal {deal.number} is on offer." for deal in deals), *notes])
        step_done(
            access,
            round,
            text,
            {"deals": [deal_json(proposer.view(), deal) for deal in deals], "notes": notes},
        )


def verify(
    access: Access,
    round: RoundNumber,
    deal: DealNumber = None,
    planner: options.FleetPlanner = "auto",
    tolerance: Tolerance = None,
    airspace: OwnAirspace = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
) -> None:
    """Audit a deal, and compare your share with plans and a split of your own. It signs nothing.

    \b
    Example:
      dronepool round verify 1 --keystore keys/swift.json
    """
    operator = access.operator()
    number = offered_deal(operator.view(), round, operator.name, deal).number
    found = _verify(operator, number, planner, tolerance, airspace, time_limit, seed)
    if access.as_json:
        print_json({"round": round, **_verification_json(found)})
    else:
        _print_verification(found)
        say(f"Deal {number} is sound for {operator.name}.")


def approve(
    access: Access,
    round: RoundNumber,
    deal: DealNumber = None,
    planner: options.FleetPlanner = "auto",
    tolerance: Tolerance = None,
    airspace: OwnAirspace = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
) -> None:
    """Verify a deal and sign it. The last member's approval binds it. With --strict, a warning stops it.

    \b
    Example:
      dronepool round approve 1 --keystore keys/swift.json
    """
    operator = access.operator()
    record = offered_deal(operator.view(), round, operator.name, deal)
    party, document = record.parties.get(operator.name), {"deal": record.number}
    if party is None or not party.approved or record.stage == "declined":
        found = _verify(operator, record.number, planner, tolerance, airspace, time_limit, seed)
        if not access.as_json:
            _print_verification(found)
            sys.stdout.flush()
        operator.approve(found)
        document = _verification_json(found)
    stage = access.pool.view().deal(record.number).stage
    text = f"{operator.name} has approved deal {record.number}" + (
        "." if stage == "proposed" else f", which is {stage}."
    )
    step_done(access, round, text, {**document, "stage": stage})


def decline(access: Access, round: RoundNumber, deal: DealNumber = None) -> None:
    """End a deal that has not bound yet, even after approving it.

    \b
    Example:
      dronepool round decline 1 --deal 2 --keystore keys/swift.json
    """
    operator = access.operator()
    number = offered_deal(operator.view(), round, operator.name, deal).number
    operator.decline(number)
    step_done(access, round, f"Deal {number} is declined.", {"deal": number, "stage": "declined"})


def _verify(
    operator: "Operator",
    deal: int,
    planner: str,
    tolerance: float | None,
    airspace: Path | None,
    time_limit: float | None,
    seed: int,
) -> "Verification":
    # Nothing is planned to verify a replan, and the display would load the planners' compiler.
    with nullcontext(silent) if operator.view().deal(deal).replaces else showing_progress() as progress:
        found = operator.verify(
            deal,
            planner=planner,
            time_limit_s=time_limit,
            seed=seed,
            tolerance_pct=tolerance,
            airspace=airspace,
            progress=progress,
        )
    warn(*found.notes)
    return found


def _print_verification(found: "Verification") -> None:
    party = found.deal.parties[found.operator]
    short = f" (deposit {money_text(found.to_deposit, 6)} first)" if found.to_deposit else ""
    if found.replaces:
        was = found.replaces.parties[found.operator].share
        facts = {
            "Replaces": f"deal {found.replaces.number}",
            "Share": f"{money_text(party.share)}, against {money_text(was)} so far",
        }
    else:
        assert found.alone is not None
        alone = (
            f"{money_text(found.alone.cost)} ({found.alone.status}; stated {money_text(party.standalone)})"
        )
        facts = {
            "Alone": alone,
            "Share": f"{money_text(party.share)}, which saves {money_text(found.saving)}",
        }
        facts |= {"Rule": found.rule} if found.rule else {}
    facts["Net payment"] = f"{money_text(party.borne - party.share)} if all goes to plan"
    print_facts({**facts, "Worst-case debt": money_text(party.worst_debt) + short})


def _verification_json(found: "Verification") -> dict[str, Any]:
    party = found.deal.parties[found.operator]
    amounts = {
        "standalone": party.standalone,
        "share": party.share,
        "saving": found.saving,
        "worst_debt": party.worst_debt,
        "to_deposit": found.to_deposit,
    }
    return {
        "deal": found.deal.number,
        "operator": found.operator,
        "rule": found.rule,
        "replaces": found.deal.replaces,
        "alone_status": found.alone.status if found.alone else None,
        "alone": to_currency(found.alone.cost) if found.alone else None,
        **{key: to_currency(amount) for key, amount in amounts.items()},
        "notes": found.notes,
    }
