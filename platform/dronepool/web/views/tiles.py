"""Street tiles behind a map, from a server that the user names. There is none by default."""

import os
import re
from dataclasses import dataclass

from dronepool.errors import ConfigError

URL_VARIABLE, CREDIT_VARIABLE = "DRONEPOOL_TILES", "DRONEPOOL_TILES_CREDIT"
_URL = re.compile(r"(https?://)(\{s\}\.)?([a-z0-9.-]+(?::[0-9]{1,5})?)(/\S*)", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True, slots=True)
class Tiles:
    """``url`` is a template of the usual kind. ``credit`` is the text that the tiles' licence asks for."""

    url: str
    credit: str = ""

    def __post_init__(self) -> None:
        match = _URL.fullmatch(self.url)
        fields = set(re.findall(r"\{(.*?)\}", match[4].replace("{-y}", "{y}"))) if match else set()
        if fields - {"r", "s"} != {"z", "x", "y"}:
            raise ConfigError(
                f"The street tiles' URL (--tiles or {URL_VARIABLE}) must look like "
                "https://HOST/{z}/{x}/{y}.png."
            )

    @classmethod
    def from_environment(cls, url: str | None = None) -> "Tiles | None":
        """``url`` is a flag's value, which comes before the variable's."""
        url = url or os.environ.get(URL_VARIABLE)
        return cls(url, os.environ.get(CREDIT_VARIABLE, "")) if url else None

    def allowed_in(self, policy: str) -> str:
        """The content security policy, with this one server added to its ``img-src``."""
        origin = _URL.sub(lambda match: f"{match[1]}{'*.' if match[2] else ''}{match[3]}", self.url)
        return policy.replace("img-src", f"img-src {origin}")
