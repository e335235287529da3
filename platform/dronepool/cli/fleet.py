"""``dronepool fleet``: an operator's depots, drones and batteries."""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.units import BATTERY_LIFE
from dronepool.cli import options
from dronepool.cli.access import Access, iso_time, with_access
from dronepool.cli.output import print_json, print_table

if TYPE_CHECKING:
    from dronepool.ledger.records import DroneRecord

app = options.command_group("Record depots, drones and batteries.", "dronepool fleet register city")

DroneId = Annotated[str, typer.Argument(metavar="DRONE", help="The drone's id.")]


@app.command()
@with_access
def register(
    access: Access,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="A folder with the depots and drones tables.")
    ] = None,
    from_pool: Annotated[
        Path | None,
        typer.Option(metavar="OLD", help="Carry drones and their battery life over from this pool's folder."),
    ] = None,
) -> None:
    """Record this operator's rows of the depots and drones tables, or its fleet in another pool.

    \b
    Example:
      dronepool fleet register city --keystore keys/heron.json
    """
    from dronepool.rounds.pool import Pool

    if from_pool is not None:
        with Pool.open(from_pool) as old:
            written = (operator := access.operator()).register_from(old, folder)
    elif folder is not None:
        written = (operator := access.operator()).register_tables(folder)
    else:
        raise typer.BadParameter("Give a folder of tables, or --from-pool, or both.")
    view = access.pool.view()
    depots, drones = len(view.depots(operator.name)), len(view.drones(operator.name))
    access.done(
        f"{operator.name}: wrote {len(written.depots)} of its {depots} depots and "
        f"{len(written.drones)} of its "
        f"{drones} drones.",
        {"operator": operator.name, "depots_written": written.depots, "drones_written": written.drones},
    )


app.command(
    "update",
    help="""Write what has changed in the tables. It removes nothing, and leaves each battery's wear as it is.

    \b
    Example:
      dronepool fleet update city --keystore keys/heron.json
    """,
)(register)


@app.command()
@with_access
def show(
    access: Access,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="An operator. By default, all of the pool's drones.")
    ] = None,
) -> None:
    """Show where each drone is, and its battery's cycles, life used, and flights left at its usual depth.

    \b
    Example:
      dronepool fleet show Heron
    """
    records = access.pool.view().drones(name)
    if access.as_json:
        print_json({"drones": [_drone_json(record) for record in records]})
        return
    rows = (
        (
            record.drone.key.id,
            record.drone.key.operator,
            record.drone.depot.id if record.drone.depot == record.home else f"{record.drone.depot} (away)",
            record.service.replace("_", " ") + (f", in deal {record.held_by}" if record.held_by else ""),
            record.cycles,
            f"{record.drone.life_used / BATTERY_LIFE:.3%}",
            "-" if record.usual_depth is None else f"{record.usual_depth:.0%}",
            "-" if record.flights_left is None else f"{record.flights_left:,}",
        )
        for record in records
    )
    print_table(
        ("drone", "owner", "depot", "state", "cycles", "life used", "usual depth", "flights left"), rows
    )


@app.command()
@with_access
def history(
    access: Access,
    drone: DroneId,
    owner: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the key's own.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=10**6, help="The latest so many.")] = 50,
) -> None:
    """Show a drone's reported flights and battery changes, newest first.

    \b
    Example:
      dronepool fleet history heron-1 --owner Heron
    """
    view = access.pool.view()
    record = view.drone(Key(access.name_or_own(owner), drone))
    events = [
        {
            "time": iso_time(event.time_s),
            "event": event.kind,
            "deal": event.deal,
            "airborne_s": event.airborne_s,
            "depth_pct": round(100 * event.depth, 2),
            "life_used_pct": _pct(event.wear),
        }
        for event in islice(view.battery_history(record), limit)
    ]
    if access.as_json:
        print_json({**_drone_json(record), "events": events})
    else:
        rows = ([value or "-" for value in event.values()] for event in events)
        print_table(("time", "event", "deal", "airborne s", "depth %", "life used %"), rows)


@app.command("replace-battery")
@with_access
def replace_battery(
    access: Access,
    drone: DroneId,
    used_pct: Annotated[float, typer.Option(metavar="PERCENT", help="For a battery that is not new.")] = 0,
) -> None:
    """Record that a drone has another battery.

    \b
    Example:
      dronepool fleet replace-battery heron-1 --keystore keys/heron.json
    """
    if not 0 <= used_pct <= 100:
        raise InputError(f"--used-pct must be from 0 to 100, not {used_pct}.")
    access.operator().replace_battery(drone, life_used=round(used_pct * BATTERY_LIFE / 100))
    _done(access, drone, f"has a battery with {used_pct:g}% of its life used")


@app.command()
@with_access
def retire(access: Access, drone: DroneId) -> None:
    """Keep a drone out of new deals.

    \b
    Example:
      dronepool fleet retire heron-1 --keystore keys/heron.json
    """
    access.operator().retire(drone)
    _done(access, drone, "is retired")


@app.command()
@with_access
def restore(access: Access, drone: DroneId) -> None:
    """Put a retired or repaired drone back in service.

    \b
    Example:
      dronepool fleet restore heron-1 --keystore keys/heron.json
    """
    access.operator().restore(drone)
    _done(access, drone, "is in service")


@app.command()
@with_access
def recall(access: Access, drone: DroneId) -> None:
    """Record that a drone which landed away has been fetched home.

    \b
    Example:
      dronepool fleet recall heron-1 --keystore keys/heron.json
    """
    access.operator().recall(drone)
    _done(access, drone, "is at its home depot")


def _done(access: Access, drone: str, state: str) -> None:
    record = access.pool.view().drone(Key(access.name_or_own(None), drone))
    access.done(f"Drone {drone} {state}.", _drone_json(record))


def _pct(life: int) -> float:
    return life / (BATTERY_LIFE // 100)


def _drone_json(record: "DroneRecord") -> dict[str, Any]:
    drone = record.drone
    return {
        "drone": drone.key.id,
        "operator": drone.key.operator,
        "home": record.home.id,
        "depot": drone.depot.id,
        "host": drone.depot.operator,
        "service": record.service,
        "held_by": record.held_by,
        "holds": [
            {"deal": hold.deal, "from": iso_time(hold.from_s), "until": iso_time(hold.until_s)}
            for hold in record.holds
        ],
        "shared": drone.shared,
        "battery_serial": record.battery_serial,
        "cycles": record.cycles,
        "life_used_pct": _pct(drone.life_used),
        "usual_depth_pct": None if record.usual_depth is None else round(100 * record.usual_depth, 2),
        "flights_left": record.flights_left,
        **record.outcomes._asdict(),
    }
