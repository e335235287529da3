"""Hosted nodes carry an API key in their URL. This keeps it out of files, messages and logs."""

import logging
import re
from urllib.parse import quote, unquote, urlsplit

HIDDEN = "[hidden]"
SHORTEST_KEY = 8
_LOGGERS_OF_URLS = ("web3.providers.HTTPProvider", "urllib3.connectionpool", "urllib3.connection")


def may_hold_a_key(url: str) -> bool:
    """Whether a URL has more than a host and a port. A Dronepool relay's ``/rpc`` is no secret."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return True
    return bool("@" in parts.netloc or parts.path not in ("", "/", "/rpc") or parts.query or parts.fragment)


class Redactor(logging.Filter):
    """Hides the secret parts of one URL, and an access token."""

    def __init__(self, url: str, access_token: str | None) -> None:
        super().__init__()
        secrets = {access_token or ""}
        if may_hold_a_key(url):
            parts = urlsplit(url)
            wholes = (parts.netloc.rpartition("@")[0], parts.path, parts.query, parts.fragment)
            pieces = re.split("[/&=:]", "/".join(wholes))
            secrets.update(wholes, (piece for piece in pieces if len(piece) >= SHORTEST_KEY))
        spellings = {form(secret) for secret in secrets - {"", "/"} for form in (str, quote, unquote)}
        self._secrets = sorted(spellings, key=len, reverse=True)

    def redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return text

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.redact(record.getMessage()), None
        return True

    def guard_logs(self) -> None:
        """web3.py and urllib3 log the URL of every request at the debug level."""
        for name in _LOGGERS_OF_URLS:
            logging.getLogger(name).addFilter(self)

    def release_logs(self) -> None:
        for name in _LOGGERS_OF_URLS:
            logging.getLogger(name).removeFilter(self)
