"""``dronepool account``: keys and money."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.errors import InputError
from droneplan.model.units import money_text, to_currency
from dronepool.cli import options
from dronepool.cli.access import Access, Keystore, iso_time, unlock, with_access
from dronepool.cli.output import print_json, say
from dronepool.cli.results import print_facts
from dronepool.errors import ConfigError
from dronepool.rounds.amounts import parse_money

if TYPE_CHECKING:
    from dronepool.ledger.records import StatementLine
    from dronepool.ledger.view import View

app = options.command_group("Make a key, and move money in and out.", "dronepool account deposit 250")

Whose = Annotated[str | None, typer.Argument(metavar="NAME", help="A member. By default, the key's own.")]
_STATEMENT = (
    *("line", "time", "kind", "round", "deal", "borne", "share", "miss_fees", "amount", "balance"),
    *("unspent", "share_cut"),
)


@app.command()
def new(
    keystore: Annotated[Path, typer.Argument(metavar="FILE", help="The encrypted keystore to write.")],
    sandbox: Annotated[
        bool,
        typer.Option("--sandbox", help="A key for trials, which real networks refuse. It unlocks at once."),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Make a key and print its address. The password is DRONEPOOL_PASSWORD, or is asked for.

    \b
    Example:
      dronepool account new keys/heron.json
    """
    import secrets

    from dronepool.chain.keys import PASSWORD_VARIABLE, Signer

    if keystore.exists():
        raise ConfigError(f"{keystore} exists already, and a key is never overwritten.")
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None and not sys.stdin.isatty():
        raise ConfigError(f"The new keystore needs a password. Set {PASSWORD_VARIABLE}.")
    if password is None:
        password = typer.prompt("Password for the key", hide_input=True, confirmation_prompt=True, err=True)
    signer = Signer.sandbox(secrets.token_hex()) if sandbox else Signer.generate()
    signer.save(keystore, password)
    print_json({"address": signer.address, "sandbox": sandbox}) if as_json else say(signer.address)


@app.command()
def address(keystore: Keystore = None, as_json: options.Json = False) -> None:
    """Print a key's address, which the admin needs to admit it.

    \b
    Example:
      dronepool account address --keystore keys/heron.json
    """
    signer = unlock(keystore)
    print_json({"address": signer.address, "sandbox": signer.is_sandbox}) if as_json else say(signer.address)


@app.command()
@with_access
def show(access: Access, name: Whose = None) -> None:
    """Show a balance, and the part of it that deals have locked.

    \b
    Example:
      dronepool account show Heron
    """
    name = access.name_or_own(name)
    amounts = _amounts(access.pool.view(), name)
    if access.as_json:
        print_json({"name": name, **{label: to_currency(amount) for label, amount in amounts.items()}})
    else:
        print_facts({"Member": name, **{label.title(): money_text(n, 6) for label, n in amounts.items()}})


@app.command()
@with_access
def deposit(
    access: Access,
    amount: Annotated[str, typer.Argument(metavar="AMOUNT", help="In the pool's token.")],
    up_to: Annotated[
        bool, typer.Option("--up-to", help="Deposit only what the free balance lacks of AMOUNT.")
    ] = False,
) -> None:
    """Move tokens from the key's wallet into the vault, as collateral. Play money is minted as needed.

    \b
    Example:
      dronepool account deposit 250 --keystore keys/heron.json
    """
    wanted, operator = parse_money(amount), access.operator()
    request = ("deposit", wanted, up_to)
    with access.resuming(request, lambda: access.pool.view().account(operator.address).lines) as line:
        if up_to:
            wanted -= access.pool.view().account(operator.address).free
        if wanted > 0:
            operator.deposit(wanted, since_line=line)
        _say_balance(access, operator.name)


@app.command()
@with_access
def withdraw(
    access: Access,
    amount: Annotated[
        str, typer.Argument(metavar="AMOUNT", help="In the pool's token, or all that is free: all.")
    ],
) -> None:
    """Move tokens that no deal has locked to the key's wallet.

    \b
    Example:
      dronepool account withdraw all --keystore keys/heron.json
    """
    wanted, operator = None if amount == "all" else parse_money(amount), access.operator()
    request = ("withdraw", wanted)
    with access.resuming(request, lambda: access.pool.view().account(operator.address).lines) as line:
        if wanted := wanted or access.pool.view().account(operator.address).free:
            operator.withdraw(wanted, since_line=line)
        _say_balance(access, operator.name)


@app.command()
@with_access
def statement(
    access: Access,
    name: Whose = None,
    first: Annotated[
        int, typer.Option("--from-line", metavar="N", help="Leave out the lines before it.")
    ] = 0,
) -> None:
    """Print every deposit, withdrawal and settlement as CSV.

    \b
    Example:
      dronepool account statement Heron > statement.csv
    """
    from droneplan.files.sheets import csv_text

    if not 0 <= first < 2**63:
        raise InputError(f"Lines are counted from 0, so there is no line {first}.")
    name, view = access.name_or_own(name), access.pool.view()
    lines = [_line(view, name, line) for line in view.statement(name, first)]
    if access.as_json:
        print_json({"name": name, "lines": lines})
    else:
        sys.stdout.write(csv_text(_STATEMENT, (list(line.values()) for line in lines)))


def _line(view: "View", name: str, line: "StatementLine") -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(_STATEMENT)
    row.update(line=line.line, time=iso_time(line.time_s), kind=line.kind, deal=line.deal)
    amounts = {"amount": line.amount, "balance": line.balance}
    if line.deal:
        deal = view.deal(line.deal)
        row["round"], party = deal.round, deal.parties[name]
        amounts.update(borne=party.borne, share=party.share, miss_fees=party.miss_fees)
        amounts.update(unspent=party.unspent, share_cut=party.share_cut)
    return row | {column: to_currency(amount) for column, amount in amounts.items()}


def _amounts(view: "View", name: str) -> dict[str, int]:
    account, wallet = view.account(name), view.wallet(view.member(name).address)
    return {"balance": account.balance, "locked": account.locked, "free": account.free, "wallet": wallet}


def _say_balance(access: Access, name: str) -> None:
    amounts = _amounts(access.pool.view(), name)
    balance, free = money_text(amounts["balance"]), money_text(amounts["free"])
    text = f"{name} has {balance} in the vault, of which {free} is free."
    access.done(text, {"name": name, **{label: to_currency(amount) for label, amount in amounts.items()}})
