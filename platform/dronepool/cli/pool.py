"""``dronepool pool``: setting a pool up, and the admin's steps."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from droneplan.model.units import money_text, to_currency
from droneplan.model.warnings import warn
from dronepool.cli import options
from dronepool.cli.access import Access, Keystore, iso_time, parse_duration, unlock, with_access
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.results import print_facts
from dronepool.errors import RefusedError

if TYPE_CHECKING:
    from dronepool.rounds.pool import Pool

app = options.command_group("Set up a lasting pool, and admit its members.", "dronepool pool init pool")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The member's name.")]


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where pool.toml goes.")],
    rpc: Annotated[
        str | None, typer.Option(metavar="URL", help="Deploy to this EVM network, not to an embedded chain.")
    ] = None,
    token: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="An ERC-20 of six decimals. By default, play money.")
    ] = None,
    origin: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON", help="The city's centre. By default, that of the first depots table."
        ),
    ] = None,
    keystore: Keystore = None,
    as_json: options.Json = False,
) -> None:
    """Deploy a pool. The key that signs becomes its admin.

    \b
    Example:
      dronepool pool init pool --keystore keys/admin.json
    """
    from dronepool.rounds.config import PRIVATE_RPC_FILE
    from dronepool.rounds.pool import Pool

    centre = None if origin is None else _parse_origin(origin)
    with Pool.create(folder, unlock(keystore), rpc=rpc, token=token, origin=centre) as pool:
        if as_json:
            print_json(_document(pool))
        else:
            say(f"The pool in {folder} is on chain {pool.config.chain_id}. Its admin is {pool.view().admin}.")
            if (private := folder / PRIVATE_RPC_FILE).exists():
                say(
                    f"The node's URL may hold an API key, so it is in {private}. Give members "
                    "pool.toml alone: each names a node of its own with --rpc."
                )


@app.command()
@with_access
def admit(
    access: Access,
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="As in the operator column of its depots table.")
    ],
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="The address of its key.")],
    coordinator: Annotated[
        bool, typer.Option("--coordinator", help="It opens rounds and proposes deals, and has no fleet.")
    ] = False,
) -> None:
    """Admit an operator or a coordinator.

    \b
    Example:
      dronepool pool admit Heron 0x52908400098527886E0F7030069857D2E4169EE7 --keystore keys/admin.json
    """
    access.admin().admit(name, address, coordinator=coordinator)
    member = access.pool.view().member(address)
    text = f"{member.name} is a member of the pool, as {'a' if coordinator else 'an'} {member.role}."
    access.done(text, {"name": member.name, "address": member.address, "role": member.role})


@app.command()
@with_access
def suspend(access: Access, name: Name) -> None:
    """Keep a member out of new rounds and deals. It still finishes its deals and withdraws its money.

    \b
    Example:
      dronepool pool suspend Heron --keystore keys/admin.json
    """
    access.admin().suspend(name)
    access.done(f"{name} is suspended.", {"name": name, "suspended": True})


@app.command()
@with_access
def reinstate(access: Access, name: Name) -> None:
    """End a member's suspension.

    \b
    Example:
      dronepool pool reinstate Heron --keystore keys/admin.json
    """
    access.admin().reinstate(name)
    access.done(f"{name} is in good standing.", {"name": name, "suspended": False})


@app.command()
@with_access
def show(access: Access) -> None:
    """Show the pool's members and balances.

    \b
    Example:
      dronepool pool show --pool pool
    """
    _warn_of_an_exposed_key(access)
    if access.as_json:
        print_json(_document(access.pool))
        return
    view, config = access.pool.view(), access.pool.config
    rows = []
    for member in view.members:
        account, role = (
            view.account(member.address),
            member.role + (", suspended" if member.suspended else ""),
        )
        rows.append(
            (member.name, role, member.address, money_text(account.balance), money_text(account.locked))
        )
    print_table(("member", "role", "address", "balance", "locked"), rows)
    say()
    unfinished = ", ".join(map(str, view.unfinished_rounds())) or "none"
    print_facts(
        {
            "Chain": f"{config.chain_id}, at block {view.block}",
            "Admin": view.admin,
            "Token": config.addresses.token + (" (play money)" if config.play_money else ""),
            "Origin": f"{view.origin.lat}, {view.origin.lon}" if view.origin else "none",
            "Rounds": f"{view.round_count}; unfinished: {unfinished}",
            "Saved": money_text(view.total_saved),
        }
    )


@app.command()
@with_access
def verify(access: Access) -> None:
    """Check that the pool's contracts were deployed from released code. Do so before the first deposit.

    \b
    Example:
      dronepool pool verify --pool pool
    """
    access.pool.verify()
    _warn_of_an_exposed_key(access)
    if access.as_json:
        print_json({"verified": True, "contracts": access.pool.config.addresses._asdict()})
    else:
        say(
            "The contracts are Dronepool's, as released. They settle in the token "
            f"{access.pool.config.addresses.token}."
        )


@app.command("publish-key")
@with_access
def publish_key(access: Access) -> None:
    """Publish your encryption key for sealed rounds. A planner does so once; joining does it for an operator.

    \b
    Example:
      dronepool pool publish-key --keystore keys/planner.json
    """
    role = access.coordinator()
    role.publish_key()
    view = role.view()
    key = (view.public_key(role.address) or b"").hex()
    access.done(
        f"The encryption key of {view.name_of(role.address)} is {key}.", {"address": role.address, "key": key}
    )


@app.command()
@with_access
def advance(
    access: Access, time: Annotated[str, typer.Argument(metavar="TIME", help="Such as 30m, 12h or 2d.")]
) -> None:
    """Move chain time on, to rehearse a missed deadline. For the admin of a test pool with play money.

    \b
    Example:
      dronepool pool advance 2d --keystore keys/admin.json
    """
    seconds, pool = parse_duration(time), access.pool
    if seconds > 365 * 86_400:
        raise InputError("Time moves on by at most 365 days at once.")
    if not (pool.chain.is_sandbox and pool.config.play_money and access.signer.address == pool.view().admin):
        raise RefusedError("Only the admin moves time on, and only on a test chain with play money.")
    pool.chain.advance(seconds)
    now = iso_time(pool.chain.now_s())
    print_json({"time": now}) if access.as_json else say(f"Chain time is now {now}.")


def _warn_of_an_exposed_key(access: Access) -> None:
    from dronepool.rounds.config import exposed_key_note

    if note := exposed_key_note(access.folder):
        warn(note)


def _parse_origin(text: str) -> LatLon:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not a latitude and a longitude, such as 52.09,5.12.") from None
    return LatLon(lat, lon)


def _document(pool: "Pool") -> dict[str, Any]:
    view = pool.view()
    return {
        "chain_id": pool.config.chain_id,
        "block": view.block,
        "time": iso_time(pool.chain.now_s()),
        "admin": view.admin,
        "contracts": pool.config.addresses._asdict(),
        "play_money": pool.config.play_money,
        "origin": view.origin._asdict() if view.origin else None,
        "rounds": view.round_count,
        "unfinished_rounds": view.unfinished_rounds(),
        "total_saved": to_currency(view.total_saved),
        "members": [
            {
                "name": member.name,
                "address": member.address,
                "role": member.role,
                "suspended": member.suspended,
                "balance": to_currency(view.account(member.address).balance),
                "locked": to_currency(view.account(member.address).locked),
            }
            for member in view.members
        ],
    }
