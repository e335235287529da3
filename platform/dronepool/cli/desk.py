"""``dronepool desk``."""

import logging
import signal
import sys
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronepool.cli import access
from dronepool.cli.output import say, warn
from dronepool.cli.progress import showing_progress
from dronepool.errors import ConfigError

if TYPE_CHECKING:
    from socket import socket

    from dronepool.desk.agent import Agent
    from dronepool.desk.connection import Connection
    from dronepool.desk.demo import Demo

STOPPING_S = 5


def desk(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="FOLDER", help="Holds desk.toml, the inbox and the outbox. By default, desk."),
    ] = None,
    pool: access.PoolFolder = Path(),
    rpc: access.Rpc = None,
    keystore: access.Keystore = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8100,
    once: Annotated[bool, typer.Option("--once", help="Do what is due and stop, with no console.")] = False,
    demo: Annotated[bool, typer.Option("--demo", help="Play a day against two automatic rivals.")] = False,
) -> None:
    """Carry one operator through each round, from a folder and from a console in the browser.

    \b
    Example:
      dronepool desk --demo
    """
    from dronepool.desk.connection import Connection
    from dronepool.rounds.config import read_config
    from dronepool.web.server import listen
    from dronepool.web.views import Tiles

    if demo and (folder or rpc or keystore or once):
        raise ConfigError("--demo makes its own folder, chain and keys, and takes only --port.")
    Tiles.from_environment()
    with ExitStack() as stack:
        # Uvicorn passes the signal on after it has stopped. By default that would skip the clean-up.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(0)))
        listener = None if once else stack.enter_context(listen("127.0.0.1", port))
        if demo:
            played = _start_demo(stack)
            agent = played.player
        else:
            read_config(pool)  # A wrong folder is named before a password is asked for.
            connection = Connection(pool, rpc, access.unlock(keystore))
            agent, played = _start_agent(stack, folder or Path("desk"), connection, waits=not once), None
        if listener is None:
            agent.step()
            for notice in agent.notices:
                say(notice.text)
        else:
            _serve(agent, listener, played)


def _start_agent(stack: ExitStack, folder: Path, connection: "Connection", *, waits: bool) -> "Agent":
    from dronepool.desk.agent import Agent, only_desk_in
    from dronepool.desk.connection import once_reachable
    from dronepool.desk.planning import InAWorker

    def start() -> Agent:
        with ExitStack() as attempt:
            pool = attempt.enter_context(connection.open())
            attempt.enter_context(only_desk_in(folder))
            agent = Agent(folder, pool, connection.signer, InAWorker(connection))
            stack.enter_context(attempt.pop_all())
        return agent

    return once_reachable(start, warn) if waits else start()


def _start_demo(stack: ExitStack) -> "Demo":
    from dronepool.desk.demo import running_demo

    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dronepool-desk-")))
    with showing_progress() as progress:
        demo = stack.enter_context(running_demo(folder, progress))
    player = demo.player.desk
    say(f"You are {player.operator.name}. Your folder is {player.folder}, until the demo stops.")
    return demo


def _serve(agent: "Agent", listener: "socket", demo: "Demo | None") -> None:
    from dronepool.desk.console.app import create_console
    from dronepool.desk.console.gate import Access
    from dronepool.desk.console.state import Console
    from dronepool.web.server import server_of, tune_for_latency
    from dronepool.web.views import Tiles

    console = Console(agent, Access(listener.getsockname()[1]), Tiles.from_environment(), demo)
    server = server_of(create_console(console))
    tune_for_latency()
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING)
    logging.getLogger("dronepool").setLevel(logging.ERROR if demo else logging.INFO)
    say(f"Sign in at {console.access.link}")
    sys.stdout.flush()
    thread = threading.Thread(target=agent.run, name="agent", daemon=True)
    thread.start()
    try:
        server.run([listener])
    finally:
        agent.stop()
        thread.join(STOPPING_S)
