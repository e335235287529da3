"""``dronepool desk``."""

import logging
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from dronepool.cli import access
from dronepool.cli.output import say


def desk(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Holds desk.toml, the inbox and the outbox.")
    ] = Path("desk"),
    pool: access.PoolFolder = Path(),
    rpc: access.Rpc = None,
    keystore: access.Keystore = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8100,
    once: Annotated[bool, typer.Option("--once", help="Do what is due and stop, with no console.")] = False,
) -> None:
    """Carry one operator through each round: an agent that works from a folder, and a console in the browser.

    \b
    Example:
      dronepool desk desk --pool pool --keystore keys/heron.json
    """
    from dronepool.desk.agent import Agent, only_desk_in
    from dronepool.desk.planning import InAWorker
    from dronepool.rounds.pool import Pool

    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(0)))
        opened, signer = stack.enter_context(Pool.open(pool, rpc=rpc)), access.unlock(keystore)
        stack.enter_context(only_desk_in(folder))
        agent = Agent(folder, opened, signer, InAWorker(pool, rpc, signer))
        if once:
            logging.getLogger("dronepool.desk.agent").setLevel(logging.ERROR)
            agent.step()
            for notice in agent.notices:
                say(notice.text)
        else:
            logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING)
            logging.getLogger("dronepool").setLevel(logging.INFO)
            agent.run()
