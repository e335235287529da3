"""Post each notice to the operator's webhook, at least once."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests

from droneplan.files.folders import write_files
from dronepool.desk.inbox import MEMORY
from dronepool.desk.notices import Notice

TIMEOUT_S = 5
FIRST_PAUSE_S, LONGEST_PAUSE_S = 5.0, 300.0
KEPT_IDS = 1000

_log = logging.getLogger(__name__)


class Webhook:
    """The ids that were posted are kept in the desk's folder, so a restart repeats none."""

    def __init__(self, desk: Path, operator: str) -> None:
        self.failure: str | None = None
        self._file, self._operator = desk / MEMORY / "posted", operator
        self._pause_s = self._retry_at_s = 0.0
        self._posted: dict[str, None] = {}
        with suppress(OSError, ValueError):
            self._posted = dict.fromkeys(self._file.read_text().split())

    def post(self, url: str | None, notices: Sequence[Notice]) -> None:
        if url is None:
            self.failure, self._retry_at_s = None, 0
            return
        for notice in notices:
            if notice.id in self._posted or time.monotonic() < self._retry_at_s:
                continue
            self.failure = _send(url, {"operator": self._operator, **notice.to_json()})
            if self.failure:
                self._pause_s = min(max(2 * self._pause_s, FIRST_PAUSE_S), LONGEST_PAUSE_S)
                self._retry_at_s = time.monotonic() + self._pause_s
                _log.warning("%s It is tried again in %g s.", self.failure, self._pause_s)
                return
            self._pause_s = 0
            self._posted = dict.fromkeys([*self._posted, notice.id][-KEPT_IDS:])
            write_files(self._file.parent, {self._file.name: "\n".join(self._posted)})


def _send(url: str, document: dict[str, Any]) -> str | None:
    """A failure never names the URL, which often holds a secret."""
    try:
        with requests.post(url, json=document, timeout=TIMEOUT_S, allow_redirects=False, stream=True) as sent:
            return None if 200 <= sent.status_code < 300 else f"The webhook answered {sent.status_code}."
    except (requests.RequestException, ValueError):
        return "The webhook cannot be reached."
