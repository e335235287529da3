"""The commands, and how a failure becomes a sentence and an exit status."""

import io
import os
import sys
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import typer

from droneplan.model.errors import DroneplanError, InputError
from dronepool.cli import (
    account,
    check,
    desk,
    example,
    fleet,
    inspect,
    plan,
    pool,
    round,
    serve,
    simulate,
    split,
)
from dronepool.cli.options import command_group
from dronepool.cli.output import warn
from dronepool.cli.run import run as run_round
from dronepool.cli.warnings import showing_warnings
from dronepool.errors import ConfigError, DronepoolError

app = command_group(
    "Pool delivery drones between operators: plan jointly, split the cost, and settle it on a contract.",
    "dronepool run",
)
app.command("run")(run_round)
app.command()(inspect.inspect)
app.command()(plan.plan)
app.command()(check.check)
app.command()(split.split)
app.command()(simulate.simulate)
app.command()(example.example)
app.add_typer(pool.app, name="pool")
app.add_typer(fleet.app, name="fleet")
app.add_typer(round.app, name="round")
app.add_typer(account.app, name="account")
app.command()(desk.desk)
app.command()(serve.serve)
app.command()(serve.sign_in)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dronepool {version('dronepool')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the terminal's encoding lacks must not stop a command.
            stream.reconfigure(errors="backslashreplace")


@cache
def _command() -> Any:
    """Typer would build every command again for each run."""
    return typer.main.get_command(app)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The exit status is 0 for done, 1 for refused or failed, and 2 for bad input."""
    try:
        with showing_warnings(warn):
            _command()(None if arguments is None else list(arguments), prog_name="dronepool")
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else int(leaving.code is not None)
    except (DroneplanError, DronepoolError) as error:
        warn(str(error))
        return 2 if isinstance(error, InputError | ConfigError) else 1
    except BrokenPipeError:
        # Python would complain again when it flushes standard output on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        warn(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
        return 1
    except MemoryError:
        warn("The machine ran out of memory.")
        return 1
    return 0
