"""How a service is set up, and the limits that it states."""

import ipaddress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from dronepool.errors import ConfigError
from dronepool.web.schedule import Schedule
from dronepool.web.views.tiles import Tiles

MAX_BODY_BYTES = 20_000_000
MAX_ANONYMOUS_BODY_BYTES = 64_000
MAX_BATCH = 100
MAX_PAGE = 200
MAX_LEVELS = 12
SIGN_INS_PER_MINUTE = 30
# Each block moves the embedded chain's clock at least a second. Any faster, and a flood of transactions
# could bring a deadline forward.
TRANSACTIONS_PER_MINUTE = 60
TRANSACTION_BURST = 600
SHORTEST_TOKEN = 16


@dataclass(frozen=True, kw_only=True)
class Settings:
    """``patience_s`` is the coordinator's wait for an approval: by default, a third of the time left."""

    access_token: str = field(repr=False)
    host: str = "127.0.0.1"
    public_url: str | None = None
    requests_per_minute: int = 60_000
    workers: int = 1
    queue_size: int = 16
    jobs_per_caller: int = 4
    job_time_limit_s: float = 300
    coordinate: bool = False
    patience_s: float | None = None
    rule: str = "stable"
    tiles: Tiles | None = None
    schedule: Schedule | None = None

    def __post_init__(self) -> None:
        token = self.access_token
        if len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable()) or " " in token:
            raise ConfigError(
                f"An access token needs {SHORTEST_TOKEN} or more ASCII characters, and no space."
            )
        if self.schedule is not None and not self.coordinate:
            raise ConfigError("Only a service that coordinates opens rounds. Add --coordinate.")
        if self.public_url is not None:
            try:
                url = urlsplit(self.public_url)
                is_sound = url.scheme in ("http", "https") and url.hostname and url.port != 0
            except ValueError:
                is_sound = False
            if not is_sound or url.path.strip("/"):
                raise ConfigError("The public URL must look like https://HOST or https://HOST:PORT.")

    @property
    def is_private(self) -> bool:
        """Whether only this machine can reach the service."""
        return self.public_url is None and is_loopback(self.host)

    @property
    def public_domain(self) -> str | None:
        return None if self.public_url is None else urlsplit(self.public_url).netloc.lower()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
