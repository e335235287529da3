"""Sign-In with Ethereum (EIP-4361): the message that a member signs."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from eth_utils.address import is_checksum_address

STATEMENT = "Sign in to Dronepool. This sends no transaction and moves no money."

_GRAMMAR = re.compile(
    r"(?:(?P<scheme>[a-zA-Z][a-zA-Z0-9+.-]*)://)?"
    r"(?P<domain>[^\s/]+) wants you to sign in with your Ethereum account:\n"
    r"(?P<address>0x[0-9a-fA-F]{40})\n\n"
    r"(?:[^\n]+\n)?\n"
    r"URI: (?P<uri>\S+)\n"
    r"Version: 1\n"
    r"Chain ID: (?P<chain_id>[0-9]{1,20})\n"
    r"Nonce: (?P<nonce>[a-zA-Z0-9]{8,})\n"
    r"Issued At: (?P<issued_at>\S+)"
    r"(?:\nExpiration Time: (?P<expires_at>\S+))?"
    r"(?:\nNot Before: (?P<not_before>\S+))?"
    r"(?:\nRequest ID: \S*)?"
    r"(?:\nResources:(?:\n- \S+)*)?"
)


@dataclass(frozen=True, kw_only=True)
class SignInMessage:
    domain: str
    address: str
    uri: str
    chain_id: int
    nonce: str
    issued_at: datetime
    expires_at: datetime | None = None
    not_before: datetime | None = None
    scheme: str | None = None

    def __str__(self) -> str:
        times = {
            "Issued At": self.issued_at,
            "Expiration Time": self.expires_at,
            "Not Before": self.not_before,
        }
        return "\n".join(
            (
                (f"{self.scheme}://" if self.scheme else "")
                + f"{self.domain} wants you to sign in with your Ethereum account:",
                f"{self.address}\n\n{STATEMENT}\n",
                f"URI: {self.uri}\nVersion: 1\nChain ID: {self.chain_id}\nNonce: {self.nonce}",
                *(f"{name}: {at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" for name, at in times.items() if at),
            )
        )

    @classmethod
    def parse(cls, text: str) -> "SignInMessage":
        """Raises ``ValueError`` for any text outside the standard's grammar."""
        match = _GRAMMAR.fullmatch(text)
        if match is None or not is_checksum_address(match["address"]):
            raise ValueError("not an EIP-4361 message")
        return cls(
            scheme=match["scheme"] and match["scheme"].lower(),
            domain=match["domain"].lower(),
            address=match["address"],
            uri=match["uri"],
            chain_id=int(match["chain_id"]),
            nonce=match["nonce"],
            issued_at=_moment(match["issued_at"]),
            expires_at=_moment(match["expires_at"]) if match["expires_at"] else None,
            not_before=_moment(match["not_before"]) if match["not_before"] else None,
        )


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        raise ValueError("a time needs its offset")
    return moment
