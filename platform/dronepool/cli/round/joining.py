"""Opening, joining, closing and cancelling a round."""

from pathlib import Path
from typing import Annotated

import typer

from droneplan.model.warnings import warn
from dronepool.cli import options, output
from dronepool.cli.access import Access, parse_duration
from dronepool.cli.round.choosing import RoundNumber
from dronepool.cli.round.showing import round_json, step_done, zone_ids


def _window(what: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="TIME", help=f"Time {what}.")
    return option


def open_round(
    access: Access,
    terms: Annotated[
        Path | None,
        typer.Argument(metavar="TERMS", help="A terms.toml, or its folder. By default, the usual terms."),
    ] = None,
    join_within: Annotated[str, _window("to join, such as 90m, 12h or 2d")] = "1d",
    approve_within: Annotated[str, _window("after that to agree on a deal")] = "1d",
    report_within: Annotated[str, _window("after the horizon to report")] = "1d",
    dispute_within: Annotated[str, _window("after that to confirm or dispute")] = "1d",
    rule_within: Annotated[str, _window("after that for the admin to rule")] = "2d",
    guest: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these operators may join. Repeat it.")
    ] = None,
    airspace: options.Airspace = None,
    sealed: Annotated[
        str | None,
        typer.Option(
            metavar="PLANNER", help="Encrypt all orders to this coordinator, who alone plans the round."
        ),
    ] = None,
) -> None:
    """Open a round with terms, no-fly zones and deadlines. Joining and approving end by the start.

    \b
    Example:
      dronepool round open city --join-within 12h --keystore keys/heron.json
    """
    from droneplan.files.airspace import find_airspace
    from droneplan.files.terms import read_terms
    from droneplan.model.problem import Terms
    from dronepool.rounds.windows import Windows, early_report_note

    stated = Terms() if terms is None else read_terms(terms).terms
    if airspace is None and terms is not None:
        airspace = find_airspace(terms)
    if airspace is None and stated.permitted_zones:
        warn("The terms have permitted_zones, but there is no file of zones, so flights avoid none.")
    windows = Windows(
        join_s=parse_duration(join_within),
        approve_s=parse_duration(approve_within),
        report_s=parse_duration(report_within),
        dispute_s=parse_duration(dispute_within),
        rule_s=parse_duration(rule_within),
    )
    opener, pool = access.coordinator(), access.pool
    with access.resuming(
        ("open", stated, windows, guest, airspace, sealed), lambda: pool.view().round_count
    ) as before:
        view = pool.view()
        since = () if before is None else map(view.round, range(before + 1, view.round_count + 1))
        own = [one.number for one in since if one.opener == opener.address and one.phase == "open"]
        number = (
            own[0]
            if own
            else opener.open_round(stated, windows, guests=guest or (), airspace=airspace, sealed_to=sealed)
        )
        record = pool.view().round(number)
        if note := early_report_note(record):
            output.warn(note)
        zones = zone_ids(pool.view(), number)
        text = f"Round {number} is open" + (f", with {len(zones)} no-fly zones." if zones else ".")
        if record.planner:
            text += f" It is sealed to {record.planner}."
            if not view.public_key(view.admin) and opener.address != view.admin:
                output.warn("The admin can see no disputed order until it runs `dronepool pool publish-key`.")
        step_done(access, number, text, {**round_json(record), "zones": zones})


def join(
    access: Access,
    round: RoundNumber,
    orders: Annotated[
        Path | None, typer.Argument(metavar="ORDERS", help="A table of orders, or a scenario folder.")
    ] = None,
    sharing: Annotated[
        str,
        typer.Option(metavar="LEVEL", help="none, drones, orders, full or 40%: this operator's own flags."),
    ] = "full",
    no_orders: Annotated[bool, typer.Option("--no-orders", help="Bring only drones and depots.")] = False,
    add: Annotated[bool, typer.Option("--add", help="Keep the orders posted so far, and add these.")] = False,
    sealed: Annotated[
        str | None,
        typer.Option(metavar="PLANNER", help="Send nothing unless the round is sealed to this one."),
    ] = None,
) -> None:
    """Join a round with this operator's orders and drones. Without --add, joining again replaces them.

    \b
    Example:
      dronepool round join 1 city --sharing 60% --keystore keys/heron.json
    """
    if (orders is None) != no_orders:
        raise typer.BadParameter("Give either a table of orders or --no-orders.")
    operator = access.operator()
    joined = operator.join(round, orders or (), sharing=sharing, add=add, sealed_to=sealed)
    view = operator.view()
    posted = view.orders(round, operator.name)
    shared = sum(order.shared for order in posted)
    text = f"{operator.name} is in round {round} with {len(posted)} orders, {shared} of them shared."
    if planner := view.round(round).planner:
        text += f" They are sealed to {planner}, {view.member(planner).address}."
    if joined.dropped:
        text += f" It dropped {len(joined.dropped)} that it had posted before; --add would have kept them."
    elif add:
        text += f" It added {len(joined.added)}."
    counts = {"orders": len(posted), "orders_shared": shared}
    changes = {"orders_added": len(joined.added), "orders_dropped": len(joined.dropped)}
    step_done(access, round, text, {"operator": operator.name, **counts, **changes})


def close(access: Access, round: RoundNumber) -> None:
    """Fix a round's operators and orders. Its opener may do so early.

    \b
    Example:
      dronepool round close 1 --keystore keys/heron.json
    """
    access.coordinator().close(round)
    _say_phase(access, round)


def cancel(access: Access, round: RoundNumber) -> None:
    """End a round in which no deal is binding.

    \b
    Example:
      dronepool round cancel 1 --keystore keys/admin.json
    """
    access.coordinator().cancel(round)
    _say_phase(access, round)


def _say_phase(access: Access, round: int) -> None:
    step_done(access, round, f"Round {round} is {access.pool.view().round(round).phase}.", {})
