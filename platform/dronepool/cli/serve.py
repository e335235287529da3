"""``dronepool serve`` and ``dronepool sign-in``."""

import logging
import os
import secrets
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dronepool.cli import access, options
from dronepool.cli.output import print_json, say, warn
from dronepool.cli.progress import showing_progress
from dronepool.errors import ConfigError

if TYPE_CHECKING:
    from dronepool.web.schedule import Schedule

TOKEN_VARIABLE = "DRONEPOOL_ACCESS_TOKEN"
LOOPBACK_RATE, NETWORK_RATE = 60_000, 6_000


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def serve(
    pool: access.PoolFolder = Path(),
    rpc: access.Rpc = None,
    keystore: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A coordinator's key, to propose deals with.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Serve a sandbox that holds a few rounds.")] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Off loopback, reads need a sign-in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    public_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Where members reach it, such as a proxy's https://HOST."),
    ] = None,
    coordinate: Annotated[
        bool, typer.Option("--coordinate", help="Close, propose and settle rounds as they fall due.")
    ] = False,
    patience: Annotated[
        int | None,
        typer.Option(
            metavar="SECONDS",
            min=1,
            help="Then propose without hold-outs. By default, a third of the time left.",
        ),
    ] = None,
    rule: options.Rule = "stable",
    workers: Annotated[int, typer.Option(metavar="N", min=1, max=64, help="Jobs that run at once.")] = 1,
    queue_size: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="Jobs that may wait.")] = 16,
    job_time_limit: Annotated[
        int, typer.Option(metavar="SECONDS", min=1, max=86_400, help="The most that a job may ask for.")
    ] = 300,
    rate_limit: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=100, help="Requests a minute from one address: 6,000, or on loopback 60,000."
        ),
    ] = None,
    tiles: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Street tiles for maps, with {z}, {x} and {y}. By default, none."),
    ] = None,
    daily: Annotated[
        Path | None, _option("TERMS", "Open a round each day on this terms.toml, or its folder's.")
    ] = None,
    time_zone: Annotated[str | None, _option("ZONE", "Whose clock counts, such as Europe/Amsterdam.")] = None,
    starts_at: Annotated[
        str | None, _option("HH:MM", "When flying starts. By default, as in the terms.")
    ] = None,
    opens_at: Annotated[str | None, _option("HH:MM", "When a round opens. By default, a day ahead.")] = None,
    join_by: Annotated[str | None, _option("HH:MM", "When joining ends. By default, an hour ahead.")] = None,
    days: Annotated[
        str | None, _option("DAYS", "The days that fly, such as mon-fri. By default, all.")
    ] = None,
    sealed: Annotated[bool, typer.Option("--sealed", help="Seal each daily round to this key.")] = False,
    airspace: Annotated[
        Path | None, _option("FILE", "No-fly zones. By default, the file beside the terms.")
    ] = None,
    report_within: Annotated[str | None, _option("TIME", "Time after the horizon to report: 1d.")] = None,
    dispute_within: Annotated[str | None, _option("TIME", "Time after that to dispute: 1d.")] = None,
    rule_within: Annotated[str | None, _option("TIME", "Time after that for the admin to rule: 2d.")] = None,
) -> None:
    """Serve a pool's API, dashboard and relay. The access token is DRONEPOOL_ACCESS_TOKEN, or a new one.

    \b
    Example:
      dronepool serve --demo
      dronepool serve --coordinate --keystore keys/planner.json --daily city --time-zone Europe/Amsterdam
    """
    from dronepool.chain import Signer
    from dronepool.rounds.pool import Pool
    from dronepool.web.demo import build_demo
    from dronepool.web.server import listen, make_server, tune_for_latency, url_of
    from dronepool.web.service import Service
    from dronepool.web.settings import Settings, is_loopback
    from dronepool.web.views import Tiles

    if demo and (rpc or keystore):
        raise ConfigError("--demo makes its own chain and keys, so it takes neither --rpc nor --keystore.")
    timing = {"time_zone": time_zone, "starts_at": starts_at, "opens_at": opens_at, "join_by": join_by}
    windows = {"report_within": report_within, "dispute_within": dispute_within, "rule_within": rule_within}
    schedule = _schedule(daily, {**timing, "days": days, "sealed": sealed, "airspace": airspace, **windows})
    # Taken out of the environment, or the chain client would present it to the pool's node.
    given_token = os.environ.pop(TOKEN_VARIABLE, None)
    settings = Settings(
        access_token=given_token or secrets.token_urlsafe(24),
        host=host,
        public_url=public_url,
        requests_per_minute=rate_limit
        or (LOOPBACK_RATE if is_loopback(host) and not public_url else NETWORK_RATE),
        workers=workers,
        queue_size=queue_size,
        job_time_limit_s=job_time_limit,
        coordinate=coordinate,
        patience_s=patience,
        rule=rule,
        tiles=Tiles.from_environment(tiles),
        schedule=schedule,
    )
    # Uvicorn passes the signal on after it has stopped. By default that would skip the clean-up below.
    earlier_handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signer: Signer | None
    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, earlier_handler)
        listener = stack.enter_context(listen(host, port))
        if demo:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dronepool-demo-")))
            with showing_progress() as progress:
                signer, splits = build_demo(folder, progress)
            warn(
                f"The demo pool is in {folder} until the service stops. Anybody can derive its members' keys."
            )
        else:
            folder, splits = pool, []
            signer = access.unlock(keystore) if keystore or coordinate else None
        connections = [stack.enter_context(Pool.open(folder, rpc=rpc)) for _ in range(2)]
        service = Service(connections[0], connections[1], settings, signer)
        for split in splits:
            service.tasks.remember(split)
        server = make_server(service)
        tune_for_latency()
        logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING)
        logging.getLogger("dronepool").setLevel(logging.INFO)
        url = (public_url or url_of(listener)).rstrip("/")
        say(f"Serving on {url_of(listener)}")
        if not given_token:
            say(f"Sign in at {url}/sign-in#token={settings.access_token}")
        sys.stdout.flush()
        server.run([listener])


def _schedule(terms: Path | None, flags: dict[str, Any]) -> "Schedule | None":
    from dronepool.rounds.windows import Windows
    from dronepool.web.schedule import Schedule, parse_clock, parse_weekdays, parse_zone, start_of

    given = {name: value for name, value in flags.items() if value not in (None, False)}
    if terms is None:
        if given:
            raise ConfigError(
                f"--{next(iter(given)).replace('_', '-')} is for daily rounds. Add --daily TERMS."
            )
        return None
    if "time_zone" not in given:
        raise ConfigError("Daily rounds need a --time-zone, such as Europe/Amsterdam or UTC.")
    zone = parse_zone(given["time_zone"])
    clocks = {
        name: parse_clock(given[name]) for name in ("starts_at", "opens_at", "join_by") if name in given
    }
    windows = {
        name.replace("within", "s"): access.parse_duration(text)
        for name, text in given.items()
        if name.endswith("_within")
    }
    return Schedule(
        terms=terms,
        zone=zone,
        starts_at=clocks["starts_at"] if "starts_at" in clocks else start_of(terms, zone),
        opens_at=clocks.get("opens_at"),
        join_by=clocks.get("join_by"),
        weekdays=parse_weekdays(given.get("days", "mon-sun")),
        sealed="sealed" in given,
        airspace=given.get("airspace"),
        windows=Windows(**windows),
    )


def sign_in(
    url: Annotated[str, typer.Argument(metavar="URL", help="The service's address.")],
    keystore: access.Keystore = None,
    as_json: options.Json = False,
) -> None:
    """Sign in to a service with a member's key, and print a token that lasts 12 hours.

    \b
    Example:
      export DRONEPOOL_ACCESS_TOKEN=$(dronepool sign-in http://127.0.0.1:8000 --keystore keys/heron.json)
    """
    from dronepool.web.access import client

    session = client.sign_in(url, access.unlock(keystore))
    if as_json:
        print_json(session)
    else:
        say(session["token"])
