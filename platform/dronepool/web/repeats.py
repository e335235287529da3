"""Answer a repeated read from memory, without routing it or leaving the event loop."""

import asyncio
import time
from collections.abc import Callable, Hashable

from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dronepool.errors import ChainError

# Their answers depend only on the URL, the state, chain time, and whether the reader is signed in.
REPEATABLE = ("/v1/pool", "/v1/operators", "/v1/drones", "/v1/rounds", "/v1/deals", "/rounds/", "/fleet")
MOST_BYTES = 32_000_000


class Repeats:
    """ASGI middleware. An answer is kept while ``state()`` stays the same, and for a second at most."""

    def __init__(self, app: ASGIApp, *, state: Callable[[], Hashable]) -> None:
        self._app = app
        self._state = state
        self._asking = asyncio.Lock()
        self._asks = 0
        self._kept_for: Hashable = None
        self._kept: dict[Hashable, list[Message]] = {}
        self._kept_bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_read = scope["type"] == "http" and scope["method"] == "GET"
        if not is_read or not (scope["path"] == "/" or scope["path"].startswith(REPEATABLE)):
            return await self._app(scope, receive, send)
        await self._catch_up()
        kept, key = self._kept, (scope["path"], scope["query_string"], scope["state"]["caller"] is None)
        if (messages := kept.get(key)) is None:
            answer: list[Message] = []

            async def note(message: Message) -> None:
                answer.append(message)

            await self._app(scope, receive, note)
            messages = answer
            # If the state has moved meanwhile, `kept` is a table that nobody will read again.
            if answer[0]["status"] == 200 and self._kept_bytes < MOST_BYTES:
                kept[key] = answer
                self._kept_bytes += sum(len(message.get("body", b"")) for message in answer)
        for message in messages:
            await send(dict(message))
        return None

    async def _catch_up(self) -> None:
        """Readers who arrive together share one look at the state, but never one begun before they came."""
        asks_before = self._asks
        async with self._asking:
            if self._asks == asks_before:
                self._asks += 1
                try:
                    state: Hashable = (await run_in_threadpool(self._state), int(time.time()))
                except ChainError:
                    state = object()  # The route will meet the same failure, and report it.
                if state != self._kept_for:
                    self._kept_for, self._kept, self._kept_bytes = state, {}, 0
